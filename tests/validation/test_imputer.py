import numpy as np
import pytest
from sklearn.impute import KNNImputer

from comacast.methods.learning.imputer import NeighbourImputer


def with_gaps(values, rng):
    return np.where(rng.random(values.shape) < 0.4, np.nan, values)


@pytest.mark.parametrize("donors", [3, 60])
def test_without_ties_it_is_scikit_learns(donors):
    rng = np.random.default_rng(0)
    train, test = (with_gaps(rng.normal(size=(rows, 5)), rng) for rows in (donors, 40))
    train[:, 2], test[0] = np.nan, np.nan
    expected = KNNImputer(keep_empty_features=True).fit(train).transform(test)
    np.testing.assert_allclose(NeighbourImputer().fit(train).transform(test), expected, atol=1e-12)


def test_tied_neighbours_share_the_places_that_are_left():
    train = [[50, 10], [49, 20], [51, 30], [51, 70], [60, 1000]]
    assert NeighbourImputer(2).fit(train).transform([[50, np.nan]])[0, 1] == pytest.approx((10 + 40) / 2)


def test_the_order_of_the_training_patients_decides_no_tie():
    rng = np.random.default_rng(1)
    table = with_gaps(rng.integers(0, 4, (80, 4)) / 10, rng)
    one, other = (NeighbourImputer().fit(rows).transform(table) for rows in (table, table[::-1]))
    np.testing.assert_allclose(one, other, atol=1e-12)
