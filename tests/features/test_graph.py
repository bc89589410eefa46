import numpy as np
import pytest

from comacast.features.graph import average_by_channel, keep_strongest, measure_graph


def matrix_of(size, links):
    matrix = np.zeros((size, size))
    for (first, second), weight in links.items():
        matrix[first, second] = matrix[second, first] = weight
    return matrix


def random_matrix(seed):
    upper = np.triu(np.random.default_rng(seed).random((18, 18)), 1)
    return upper + upper.T


def test_triangle_with_a_tail_and_a_lone_node():
    graph = measure_graph(matrix_of(5, {(0, 1): 0.5, (1, 2): 0.5, (0, 2): 0.5, (2, 3): 0.25}), density=1)
    # Lengths are 2 within the triangle and 4 along the tail, so the six distances are 2, 2, 2, 4, 6, 6.
    assert graph.overall["path_length"] == pytest.approx(22 / 6)
    assert graph.overall["efficiency"] == pytest.approx((3 / 2 + 1 / 4 + 2 / 6) / 6)
    assert graph.overall["max_degree"] == 3
    assert graph.overall["clustering"] == pytest.approx((1 + 1 + 1 / 3) / 5)
    assert graph.betweenness.tolist() == [0, 0, 2, 0, 0]
    assert graph.average_connectivity.tolist() == [5 / 4, 5 / 4, 5 / 4, 3 / 4, 0]
    assert graph.overall["average_connectivity"] == pytest.approx(9 / 10)


def test_star_hubs_two_cliques_and_weighted_clustering():
    star = measure_graph(matrix_of(5, {(0, leaf): 1 for leaf in range(1, 5)}), density=1)
    assert star.hub_score == pytest.approx([1, 0.5, 0.5, 0.5, 0.5])
    cliques = matrix_of(6, dict.fromkeys([(0, 1), (1, 2), (0, 2), (3, 4), (4, 5), (3, 5)], 1))
    assert measure_graph(cliques, density=1).overall["modularity"] == pytest.approx(0.5)
    uneven = matrix_of(3, {(0, 1): 0.8, (1, 2): 0.8, (0, 2): 0.1})
    assert measure_graph(uneven, density=1).overall["clustering"] == pytest.approx(0.5)
    assert measure_graph(np.ones((5, 5)), density=1).average_connectivity.tolist() == [4] * 5


def test_the_strongest_fifth_of_the_usable_links_is_kept():
    matrix = random_matrix(0)
    kept = keep_strongest(matrix)
    assert np.count_nonzero(np.triu(kept)) == 31
    assert kept[kept > 0].min() > matrix[kept == 0].max()
    matrix[3] = matrix[:, 3] = np.nan
    assert np.count_nonzero(np.triu(keep_strongest(matrix))) == 27
    graph = measure_graph(matrix)
    for values in (
        graph.hub_score,
        graph.betweenness,
        graph.average_connectivity,
        average_by_channel(matrix),
    ):
        assert np.flatnonzero(np.isnan(values)).tolist() == [3]


@pytest.mark.parametrize("seed", range(3))
def test_measures_are_repeatable_and_follow_a_reordering(seed):
    matrix, order = random_matrix(seed), np.random.default_rng(seed).permutation(18)
    graph, reordered = (
        measure_graph(matrix, density=0.1),
        measure_graph(matrix[np.ix_(order, order)], density=0.1),
    )
    assert measure_graph(matrix, density=0.1).hub_score.tolist() == graph.hub_score.tolist()
    assert reordered.overall == pytest.approx(graph.overall)
    assert reordered.hub_score == pytest.approx(graph.hub_score[order])
