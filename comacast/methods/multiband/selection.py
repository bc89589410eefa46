"""Feature selection by repeated, cross-validated elastic nets."""

import math

import numpy as np
from numpy.typing import NDArray

from comacast.dsp.signals import Floats

_FOLDS = 5
_PENALTIES = np.geomspace(0.99, 0.05, 20)  # as shares of the weakest penalty that selects nothing
_SCOUTS = 10  # repeats that try every penalty
_PAST_LEAST = 2  # penalties that the others try beyond the weakest that has had the least error
_FULL_SIZE = 150  # patients; the paper's smallest training set has 186


def count_repeats(repeats: int, patients: int) -> int:
    """All the repeats for a cohort of the paper's size, and far fewer for a trial run on a small one."""
    return math.ceil(repeats * min(patients / _FULL_SIZE, 1) ** 4)


def select_features(
    table: Floats, outcome: NDArray[np.integer], *, l1_share: float, repeats: int, seed: int
) -> Floats:
    """The share of the repeats that keep each column of (patients, features). NaN counts as the column's mean.

    A repeat draws new folds and takes the strongest penalty whose held-out squared error is within one
    standard error of the least. Only that choice differs between repeats, so the net of all patients is
    fitted once. No column is kept only if none varies with the outcome.
    """
    values = _standardise(table)
    strongest = np.abs((outcome - outcome.mean()) @ values).max() / (len(values) * l1_share)
    if strongest < 1e-9:
        return np.zeros(table.shape[1])
    penalties = strongest * _PENALTIES

    # The folds' time goes into moving the table through memory, which single precision halves.
    by_feature = np.ascontiguousarray(values.T, np.float32)
    rng, chosen, deepest = np.random.default_rng(seed), [], 0
    for repeat in range(repeats):
        folds = rng.permutation(len(values)) % _FOLDS
        # The weak penalties cost most, and past the least error they only overfit more.
        depth = len(penalties) if repeat < _SCOUTS else deepest + 1 + _PAST_LEAST
        errors = _cross_validate(by_feature, outcome, folds, penalties[:depth], l1_share)
        if depth < len(penalties) and errors.mean(axis=0).argmin() > deepest:
            errors = _cross_validate(by_feature, outcome, folds, penalties, l1_share)
        mean, standard_error = errors.mean(axis=0), errors.std(axis=0, ddof=1) / math.sqrt(len(errors))
        chosen.append(int(np.argmax(mean <= mean.min() + standard_error[mean.argmin()])))
        deepest = max(deepest, int(mean.argmin()))
    kept = _fit_path(values.T.copy(), outcome, penalties[: max(chosen) + 1], l1_share, tolerance=1e-6)[0] != 0
    return np.maximum(kept[:, chosen].mean(axis=1), kept[:, 0] / repeats)


def _cross_validate(
    by_feature: Floats,
    outcome: NDArray[np.integer],
    folds: NDArray[np.integer],
    penalties: Floats,
    l1_share: float,
) -> Floats:
    """The held-out squared error, (folds, penalties)."""
    errors = np.empty((folds.max() + 1, len(penalties)))
    for fold in range(len(errors)):
        held = folds == fold
        weights, offsets = _fit_path(by_feature.compress(~held, axis=1), outcome[~held], penalties, l1_share)
        used = weights.any(axis=1)
        predicted = by_feature[used][:, held].T @ weights[used] + offsets
        errors[fold] = np.square(predicted - outcome[held, None]).mean(axis=0)
    return errors


def _standardise(table: Floats) -> Floats:
    known = np.isfinite(table)
    means = np.where(known, table, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, table - means, 0)
    spread = centred.std(axis=0)
    return centred / np.where(spread > 1e-9 * np.abs(means), spread, np.inf)


def _fit_path(
    by_feature: Floats,
    outcome: NDArray[np.integer],
    penalties: Floats,
    l1_share: float,
    tolerance: float = 1e-2,
) -> tuple[Floats, Floats]:
    """The weights, (features, penalties), and the intercepts. Overwrites `by_feature`, (features, patients)."""
    from sklearn.linear_model import enet_path

    means = by_feature.mean(axis=1)
    by_feature -= means[:, None]
    _, weights, _ = enet_path(
        by_feature.T,
        (outcome - outcome.mean()).astype(by_feature.dtype),
        l1_ratio=l1_share,
        alphas=penalties,
        precompute=False,
        copy_X=False,
        check_input=False,
        tol=tolerance,
    )
    return weights, outcome.mean() - means @ weights
