import numpy as np
import pytest
from scipy import linalg
from scipy.spatial.distance import pdist, squareform
from scipy.stats import spearmanr

from comacast.features.kernel_embedding import embed_views


@pytest.fixture(scope="module")
def planted():
    """A hidden position on a line, three noisy views of it, and one view of noise alone."""
    rng = np.random.default_rng(0)
    position = rng.uniform(-1, 1, 1200)
    views = [np.outer(position, rng.normal(size=20)) + rng.normal(0, 0.2, (1200, 20)) for _ in range(3)]
    return position, [*views, rng.normal(size=(1200, 20))]


def test_few_landmarks_recover_the_hidden_position_of_every_item(planted):
    position, views = planted
    embedding = embed_views(views, landmarks=80)
    assert abs(spearmanr(embedding.coordinates[:, 0], position).statistic) > 0.97
    assert embedding.weights.sum() == pytest.approx(1)
    assert embedding.weights[3] < embedding.weights[:3].mean() / 2


def test_it_agrees_with_exact_laplacian_eigenmaps_of_the_mean_kernel(planted):
    views = [view[:300] for view in planted[1]]
    squares = [pdist(view, "sqeuclidean") for view in views]
    affinity = squareform(np.mean([np.exp(-square / np.median(square)) for square in squares], axis=0))
    degrees = np.diag(affinity.sum(axis=1))
    exact = linalg.eigh(degrees - affinity, degrees, subset_by_index=(1, 2))[1]
    for landmarks, least in ((300, 0.99), (100, 0.9)):
        found = embed_views(views, landmarks=landmarks).coordinates
        assert min(abs(np.corrcoef(found[:, axis], exact[:, axis])[0, 1]) for axis in (0, 1)) > least


def test_units_and_the_order_of_items_do_not_matter(planted):
    views = [view[:60] for view in planted[1]]
    changed = [1000 * views[0][::-1] + 5, *(view[::-1] for view in views[1:])]
    np.testing.assert_allclose(
        embed_views(changed).coordinates[::-1], embed_views(views).coordinates, atol=1e-4
    )


def test_constant_views_and_copies_are_harmless(planted):
    constant, view = np.full((3, 1), 200.0), planted[1][0][[0, 0, 1]]
    embedding = embed_views([view, constant])
    assert embedding.weights.tolist() == [1, 0]
    np.testing.assert_allclose(embedding.coordinates[0], embedding.coordinates[1], atol=1e-6)
    assert abs(embedding.coordinates[2, 0] - embedding.coordinates[0, 0]) > 1
    assert not embed_views([constant]).coordinates.any()
