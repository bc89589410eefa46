"""The topology of a connectivity network, measured with igraph.

A matrix is symmetric (channels, channels). NaN is an unknown link, and a channel with no known link is unusable.
"""

import math
from dataclasses import dataclass
from itertools import combinations

import igraph
import numpy as np
from numpy.typing import NDArray

from comacast.dsp.signals import Floats
from comacast.features.weighted_graphs import cluster_onnela

GLOBAL_MEASURES = ("path_length", "efficiency", "max_degree", "clustering", "modularity")


@dataclass(frozen=True)
class GraphMeasures:
    """Three values per channel, NaN for an unusable one, and `GLOBAL_MEASURES` plus `average_connectivity`."""

    hub_score: Floats
    betweenness: Floats
    average_connectivity: Floats
    overall: dict[str, float]


def find_usable_channels(matrix: Floats) -> NDArray[np.intp]:
    return np.flatnonzero((np.isfinite(matrix) & ~np.eye(len(matrix), dtype=bool)).any(axis=1))


def average_by_channel(matrix: Floats) -> Floats:
    """Each channel's mean over its known links, without the diagonal."""
    known = np.isfinite(matrix) & ~np.eye(len(matrix), dtype=bool)
    counts = known.sum(axis=1)
    return np.where(counts > 0, np.where(known, matrix, 0).sum(axis=1) / np.maximum(counts, 1), np.nan)


def keep_strongest(matrix: Floats, *, density: float = 0.2) -> Floats:
    """The weights of the strongest `density` of the links between usable channels, and 0 elsewhere."""
    usable = find_usable_channels(matrix)
    rows, columns = (usable[side] for side in np.triu_indices(len(usable), 1))
    weights = np.nan_to_num(matrix[rows, columns], nan=0, posinf=0, neginf=0).clip(min=0)
    kept = np.argsort(-weights, kind="stable")[: max(1, math.floor(density * len(weights) + 0.5))]
    adjacency = np.zeros(matrix.shape)
    adjacency[rows[kept], columns[kept]] = weights[kept]
    return adjacency + adjacency.T


def measure_global_graph(matrix: Floats, *, density: float = 0.2) -> dict[str, float]:
    """`GLOBAL_MEASURES` of the thresholded network. The length of a link is 1 / weight."""
    usable = find_usable_channels(matrix)
    adjacency = keep_strongest(matrix, density=density)[np.ix_(usable, usable)]
    return _measure_globally(_build_graph(adjacency), adjacency)


def measure_graph(matrix: Floats, *, density: float = 0.2) -> GraphMeasures:
    """All the measures of Sampaio et al. (2023) on the thresholded network."""
    usable = find_usable_channels(matrix)
    adjacency = keep_strongest(matrix, density=density)[np.ix_(usable, usable)]
    graph = _build_graph(adjacency)
    hubs, betweenness, connectivity = np.full((3, len(matrix)), np.nan)
    if len(usable) > 1:
        hubs[usable] = _score_hubs(graph, adjacency)
        betweenness[usable] = graph.betweenness(weights="length" if graph.ecount() else None)
        connectivity[usable] = _count_disjoint_paths(graph).sum(axis=1) / (len(usable) - 1)
    overall = _measure_globally(graph, adjacency)
    overall["average_connectivity"] = float(connectivity[usable].mean()) if len(usable) else math.nan
    return GraphMeasures(hubs, betweenness, connectivity, overall)


def _build_graph(adjacency: Floats) -> igraph.Graph:
    links = np.argwhere(np.triu(adjacency) > 0)
    weights = adjacency[links[:, 0], links[:, 1]]
    attributes = {"weight": weights.tolist(), "length": (1 / weights).tolist()}
    return igraph.Graph(len(adjacency), links.tolist(), edge_attrs=attributes)


def _measure_globally(graph: igraph.Graph, adjacency: Floats) -> dict[str, float]:
    if not graph.ecount():
        return dict.fromkeys(GLOBAL_MEASURES, math.nan)
    # Of two components of one size the stronger counts, so that channel order does not matter.
    largest = max(graph.connected_components(), key=lambda nodes: (len(nodes), adjacency[nodes].sum()))
    distances = np.array(graph.distances(largest, largest, weights="length"))[
        np.triu_indices(len(largest), 1)
    ]
    partition = graph.community_fastgreedy(weights="weight").as_clustering()
    return {
        "path_length": float(distances.mean()),
        "efficiency": float((1 / distances).mean()),
        "max_degree": float(graph.maxdegree()),
        "clustering": float(cluster_onnela(adjacency).mean()),
        "modularity": float(graph.modularity(partition.membership, weights="weight")),
    }


def _score_hubs(graph: igraph.Graph, adjacency: Floats) -> Floats:
    """Kleinberg's hub score, which without directions is the leading eigenvector, scaled to a maximum of 1.

    igraph's solver starts from a random vector, so its last digits change between calls. LAPACK's do not.
    """
    scores = np.zeros(len(adjacency))
    if graph.ecount():
        spectra = [
            (nodes, np.linalg.eigh(adjacency[np.ix_(nodes, nodes)])) for nodes in graph.connected_components()
        ]
        nodes, (_, vectors) = max(spectra, key=lambda spectrum: spectrum[1].eigenvalues[-1])
        scores[nodes] = np.abs(vectors[:, -1]) / np.abs(vectors[:, -1]).max()
    return scores


def _count_disjoint_paths(graph: igraph.Graph) -> Floats:
    """The number of vertex-disjoint paths between each two channels (Beineke 2002)."""
    counts = np.zeros((graph.vcount(), graph.vcount()))
    for nodes in graph.connected_components():
        for first, second in combinations(nodes, 2):
            # igraph leaves out a direct link, which Beineke counts as one more path.
            indirect = graph.vertex_connectivity(first, second, neighbors="ignore")
            counts[first, second] = indirect + graph.are_adjacent(first, second)
    return counts + counts.T
