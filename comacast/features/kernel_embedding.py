"""Unsupervised multiple-kernel embedding of items that each have several views.

Each view v gives a Gaussian kernel K_v, and their mean is the affinity W. An item's coordinates are
y = A' sum_v beta_v k_v(item). A and the weights beta > 0 are found in turn so that
sum_ij W_ij |y_i - y_j|^2 is least for a given spread of y. That takes cubic time and square memory, so it is
solved for a sample of landmarks; the same formula then places every item, in linear time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.optimize import minimize

from comacast.dsp.signals import Floats

MIN_ITEMS = 3

_DIMENSIONS = 2
_RIDGE = 1e-3  # without it A could fit the landmarks with any weights, and would place other items badly
_LEAST_WEIGHT = 0.5  # of an equal share; left free, one or two views take all the weight
_MAX_ROUNDS = 10
_WEIGHT_TOLERANCE = 1e-3
_ITEMS_PER_BLOCK = 1000


@dataclass(frozen=True)
class Embedding:
    """`coordinates` is (items, 2), centred and with an SD of 1 among the landmarks; `weights` sum to 1."""

    coordinates: Floats
    weights: Floats


def embed_views(views: Sequence[Floats], *, landmarks: int = 1000, seed: int = 0) -> Embedding:
    """Embed `MIN_ITEMS` or more items, given as one finite (items, values) array per view.

    A view in which all landmarks are equal gets no weight. If all views are such, every item lies at 0.
    """
    count = len(views[0])
    chosen = np.sort(np.random.default_rng(seed).permutation(count)[:landmarks])
    weights = np.zeros(len(views))
    used = [index for index, view in enumerate(views) if np.ptp(view[chosen], axis=0).any()]
    if not used:
        return Embedding(np.zeros((count, _DIMENSIONS)), weights)
    kernels = [_Kernel.around(views[index][chosen]) for index in used]
    projection, weights[used] = _solve(np.stack([kernel.compare(kernel.landmarks) for kernel in kernels]))

    coordinates = np.zeros((count, _DIMENSIONS))
    for start in range(0, count, _ITEMS_PER_BLOCK):
        block = slice(start, start + _ITEMS_PER_BLOCK)
        for index, kernel in zip(used, kernels, strict=True):
            coordinates[block] += weights[index] * (kernel.compare(views[index][block]) @ projection)
    coordinates -= coordinates[chosen].mean(axis=0)
    spread = coordinates[chosen].std(axis=0)
    # An eigenvector's sign is arbitrary; pointing the longer tail up makes it the same everywhere.
    signs = np.where((coordinates[chosen] ** 3).sum(axis=0) < 0, -1, 1)
    return Embedding(coordinates * signs / np.where(spread > 1e-6 * spread.max(), spread, np.inf), weights)


@dataclass(frozen=True)
class _Kernel:
    """exp(-d^2 / `width`), where the width is the median squared distance of unequal landmarks."""

    landmarks: Floats
    width: float

    @classmethod
    def around(cls, landmarks: Floats) -> "_Kernel":
        distinct = np.unique(landmarks, axis=0)
        squares = _square_distances(distinct, distinct)[np.triu_indices(len(distinct), 1)]
        return cls(landmarks, float(np.median(squares)))

    def compare(self, items: Floats) -> Floats:
        return np.exp(_square_distances(items, self.landmarks) / -self.width)


def _square_distances(items: Floats, landmarks: Floats) -> Floats:
    centre = landmarks.mean(axis=0, dtype=float)
    items, landmarks = items - centre, landmarks - centre
    norms = np.square(items).sum(axis=1)[:, None] + np.square(landmarks).sum(axis=1)
    return np.maximum(norms - 2 * (items @ landmarks.T), 0)


def _solve(kernels: Floats) -> tuple[Floats, Floats]:
    """A, (landmarks, 2), and beta for `kernels` of (views, landmarks, landmarks)."""
    affinity = kernels.mean(axis=0)
    np.fill_diagonal(affinity, 0)
    affinity /= affinity.sum()
    degrees = affinity.sum(axis=1)
    # y' roughness y is sum_ij W_ij (y_i - y_j)^2 / 2, and y' spread y the variance of y weighted by degree.
    roughness, spread = np.diag(degrees) - affinity, np.diag(degrees) - np.outer(degrees, degrees)

    weights = np.full(len(kernels), 1 / len(kernels))
    projection = _find_projection(np.tensordot(weights, kernels, 1), roughness, spread)
    for _ in range(_MAX_ROUNDS):
        previous, weights = weights, _find_weights(kernels @ projection, roughness, spread, weights)
        projection = _find_projection(np.tensordot(weights, kernels, 1), roughness, spread)
        if np.abs(weights - previous).max() < _WEIGHT_TOLERANCE:
            break
    return projection, weights


def _find_projection(kernel: Floats, roughness: Floats, spread: Floats) -> Floats:
    """The generalised eigenvectors with the most spread for their roughness, best first."""
    gain, cost = kernel @ spread @ kernel, kernel @ roughness @ kernel
    cost[np.diag_indices_from(cost)] += _RIDGE * np.trace(gain)
    _, vectors = linalg.eigh(gain, cost, subset_by_index=(len(cost) - _DIMENSIONS, len(cost) - 1))
    return vectors[:, ::-1]


def _find_weights(by_view: Floats, roughness: Floats, spread: Floats, start: Floats) -> Floats:
    """The weights that mix `by_view`, (views, landmarks, 2), with the least roughness for their spread."""
    cost, gain = (np.einsum("uid,vid->uv", by_view, matrix @ by_view) for matrix in (roughness, spread))

    def measure_ratio(weights: Floats) -> tuple[float, Floats]:
        total = max(float(weights @ gain @ weights), 1e-12)
        ratio = float(weights @ cost @ weights) / total
        return ratio, 2 * (cost - ratio * gain) @ weights / total

    sum_to_one = {"type": "eq", "fun": lambda weights: weights.sum() - 1}
    bounds = [(_LEAST_WEIGHT / len(start), 1)] * len(start)
    found = minimize(measure_ratio, start, jac=True, bounds=bounds, constraints=sum_to_one, method="SLSQP")
    return found.x / found.x.sum()
