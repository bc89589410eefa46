"""Three measures of many complete weighted networks at once; `graph.py` is for one thresholded network."""

import numpy as np

from comacast.dsp.signals import Floats
from comacast.features.segments import average_known


def measure_weighted_graphs(matrices: Floats) -> dict[str, Floats]:
    """`clustering`, `path_length` and `efficiency` of symmetric (networks, nodes, nodes), one value each.

    NaN is no link, and a node with none is left out. Clustering is the mean of Onnela's
    C_i = sum_jk (w_ij w_jk w_ki)^(1/3) / (k_i (k_i - 1)), with weights over their maximum. A link is
    1 / weight long; path length is the mean shortest distance and efficiency the mean of its inverse.
    """
    others = ~np.eye(matrices.shape[1], dtype=bool)
    weights = np.where((matrices > 0) & others, matrices, 0).astype(float)
    degrees = np.count_nonzero(weights, axis=2)
    present = degrees > 0

    roots = np.cbrt(weights / np.maximum(weights.max(axis=(1, 2), keepdims=True), np.finfo(float).tiny))
    clustering = (roots @ roots * roots).sum(axis=2) / np.maximum(degrees * (degrees - 1), 1)

    distances = np.divide(1, weights, out=np.full(weights.shape, np.inf), where=weights > 0)
    for via in range(len(others)):  # Floyd-Warshall
        np.minimum(distances, distances[:, :, via, None] + distances[:, None, via], out=distances)
    distances = np.where(present[:, :, None] & present[:, None] & others, distances, np.nan)
    return {
        "clustering": average_known(np.where(present, clustering, np.nan), 1),
        "path_length": average_known(distances, (1, 2)),
        "efficiency": average_known(1 / distances, (1, 2)),
    }
