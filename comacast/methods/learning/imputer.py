"""A k-NN imputer that gives the same values on every processor."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin

from comacast.dsp.signals import Floats

_TIE = 1e-9  # distances that differ by a smaller share are equal but for rounding


class NeighbourImputer(TransformerMixin, BaseEstimator):
    """scikit-learn's `KNNImputer(keep_empty_features=True)`, except that tied neighbours share their places.

    Clinical values are whole numbers, so ties are the rule. `KNNImputer` leaves them to `argpartition`,
    which picks other patients with AVX-512 than with AVX2 or neither.
    """

    def __init__(self, n_neighbors: int = 5) -> None:
        self.n_neighbors = n_neighbors

    def fit(self, table: ArrayLike, target: object = None) -> Self:
        self.donors_ = np.array(table, float)
        return self

    def transform(self, table: ArrayLike) -> Floats:
        filled, known = np.array(table, float), ~np.isnan(self.donors_)
        donors, empty = np.where(known, self.donors_, 0), ~known.any(axis=0)
        for row in filled:
            gaps = np.isnan(row)
            if (wanted := gaps & ~empty).any():
                shared = known[:, ~gaps]
                squares = (((donors[:, ~gaps] - row[~gaps]) * shared) ** 2).sum(axis=1)
                distance = np.where(shared.any(axis=1), squares / np.maximum(shared.sum(axis=1), 1), np.inf)
                weights = self._weigh(distance, known[:, wanted])
                row[wanted] = (weights * donors[:, wanted]).sum(axis=0) / weights.sum(axis=0)
        filled[:, empty] = 0
        return filled

    def _weigh(self, distance: Floats, known: ArrayLike) -> Floats:
        """(donors, columns). Where no donor shares a value with the patient, all count alike."""
        usable = np.isfinite(distance)[:, None] & np.asarray(known)
        order = np.argsort(distance)
        places = np.minimum(usable.sum(axis=0), self.n_neighbors)
        last = distance[order][(usable[order].cumsum(axis=0) >= places).argmax(axis=0)]
        nearer = usable & (distance[:, None] < last * (1 - _TIE))
        tied = usable & ~nearer & (distance[:, None] <= last * (1 + _TIE))
        weights = nearer + tied * (places - nearer.sum(axis=0)) / np.maximum(tied.sum(axis=0), 1)
        return np.where(places > 0, weights, known)
