"""Feature selection by repeated, cross-validated elastic nets."""

import math

import numpy as np
from numpy.typing import NDArray

from comacast.dsp.signals import Flags, Floats

_FOLDS = 5
_PENALTIES = np.geomspace(0.99, 0.05, 20)  # as shares of the weakest penalty that selects nothing
_FULL_SIZE = 150  # patients; the paper's smallest training set has 186


def count_repeats(repeats: int, patients: int) -> int:
    """All the repeats for a cohort of the paper's size, and far fewer for a trial run on a small one."""
    return math.ceil(repeats * min(patients / _FULL_SIZE, 1) ** 4)


def select_features(
    table: Floats, outcome: NDArray[np.integer], *, l1_share: float, repeats: int, seed: int
) -> Flags:
    """The columns of (patients, features) that any repeat keeps. NaN counts as the column's mean.

    A repeat draws new folds and takes the strongest penalty whose held-out squared error is within one
    standard error of the least. Only that choice differs between repeats, so the net of all patients is
    fitted once. No column is kept only if none varies with the outcome.
    """
    values = _standardise(table)
    strongest = np.abs((outcome - outcome.mean()) @ values).max() / (len(values) * l1_share)
    if strongest < 1e-9:
        return np.zeros(table.shape[1], bool)
    penalties = strongest * _PENALTIES

    rng, chosen = np.random.default_rng(seed), {0}
    for _ in range(repeats):
        folds = rng.permutation(len(values)) % _FOLDS
        errors = np.empty((folds.max() + 1, len(penalties)))
        for fold in range(len(errors)):
            held = folds == fold
            weights, offsets = _fit_path(values[~held], outcome[~held], penalties, l1_share)
            errors[fold] = np.square(values[held] @ weights + offsets - outcome[held, None]).mean(axis=0)
        mean, standard_error = errors.mean(axis=0), errors.std(axis=0, ddof=1) / math.sqrt(len(errors))
        chosen.add(int(np.argmax(mean <= mean.min() + standard_error[mean.argmin()])))
    weights, _ = _fit_path(values, outcome, penalties, l1_share, tolerance=1e-6)
    return np.count_nonzero(weights[:, sorted(chosen)], axis=1) > 0


def _standardise(table: Floats) -> Floats:
    known = np.isfinite(table)
    means = np.where(known, table, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, table - means, 0)
    spread = centred.std(axis=0)
    return centred / np.where(spread > 1e-9 * np.abs(means), spread, np.inf)


def _fit_path(
    values: Floats, outcome: NDArray[np.integer], penalties: Floats, l1_share: float, tolerance: float = 1e-2
) -> tuple[Floats, Floats]:
    """The weights, (features, penalties), and the intercepts."""
    from sklearn.linear_model import enet_path

    means = values.mean(axis=0)
    _, weights, _ = enet_path(
        np.asfortranarray(values - means),
        outcome - outcome.mean(),
        l1_ratio=l1_share,
        alphas=penalties,
        precompute=False,
        check_input=False,
        tol=tolerance,
    )
    return weights, outcome.mean() - means @ weights
