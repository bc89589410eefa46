"""Three measures of many complete weighted networks at once; `graph.py` is for one thresholded network."""

import numpy as np

from comacast.dsp.signals import Floats
from comacast.features.segments import average_known


def cluster_onnela(weights: Floats) -> Floats:
    """C_i = sum_jk (w_ij w_jk w_ki)^(1/3) / (k_i (k_i - 1)) of (..., nodes, nodes), with weights over their maximum.

    This is Onnela's (2005). igraph's weighted transitivity is Barrat's, a different measure.
    """
    roots = np.cbrt(weights / np.maximum(weights.max(axis=(-2, -1), keepdims=True), np.finfo(float).tiny))
    degrees = np.count_nonzero(weights, axis=-1)
    return (roots @ roots * roots).sum(axis=-1) / np.maximum(degrees * (degrees - 1), 1)


def measure_weighted_graphs(matrices: Floats) -> dict[str, Floats]:
    """`clustering`, `path_length` and `efficiency` of symmetric (networks, nodes, nodes), one value each.

    NaN is no link, and a node with none is left out. Clustering is the mean of Onnela's. A link is
    1 / weight long; path length is the mean shortest distance and efficiency the mean of its inverse.
    """
    others = ~np.eye(matrices.shape[1], dtype=bool)
    weights = np.where((matrices > 0) & others, matrices, 0).astype(float)
    present = np.count_nonzero(weights, axis=2) > 0

    distances = np.divide(1, weights, out=np.full(weights.shape, np.inf), where=weights > 0)
    for via in range(len(others)):  # Floyd-Warshall
        np.minimum(distances, distances[:, :, via, None] + distances[:, None, via], out=distances)
    distances = np.where(present[:, :, None] & present[:, None] & others, distances, np.nan)
    return {
        "clustering": average_known(np.where(present, cluster_onnela(weights), np.nan), 1),
        "path_length": average_known(distances, (1, 2)),
        "efficiency": average_known(1 / distances, (1, 2)),
    }
