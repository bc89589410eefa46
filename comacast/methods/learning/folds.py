"""Folds of patients, stratified or by hospital."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

MIN_HOSPITALS = 3


def deal_in_order(*keys: ArrayLike, folds: int) -> NDArray[np.intp]:
    """Each patient's fold, dealt like cards after sorting by the keys, so that every fold gets its share.

    Unlike scikit-learn's StratifiedKFold, this takes strata smaller than the number of folds.
    """
    return np.argsort(np.lexsort([np.asarray(key) for key in reversed(keys)])) % folds


def deal_out(strata: ArrayLike, folds: int, *, seed: int) -> NDArray[np.intp]:
    return deal_in_order(strata, np.random.default_rng(seed).random(np.size(strata)), folds=folds)


def assign_folds(
    outcomes: NDArray[np.integer], hospitals: NDArray[np.str_], *, folds: int, seed: int
) -> tuple[NDArray[np.integer], str]:
    """Each patient's fold, and whether the folds are by `hospital` or by `patient`.

    Hospitals are kept whole if there are three or more, and no fold takes away all of one outcome
    or more than two thirds of the patients.
    """
    _, hospital, sizes = np.unique(hospitals, return_inverse=True, return_counts=True)
    fold_of_hospital, loads = np.zeros(len(sizes), int), np.zeros(folds, int)
    for largest in np.argsort(-sizes, kind="stable"):
        fold_of_hospital[largest] = loads.argmin()
        loads[loads.argmin()] += sizes[largest]
    fold = fold_of_hospital[hospital]
    teachable = all(len(np.unique(outcomes[fold != number])) == 2 for number in np.unique(fold))
    if len(sizes) >= MIN_HOSPITALS and teachable and 3 * loads.max() <= 2 * len(outcomes):
        return fold, "hospital"
    return deal_out(outcomes, folds, seed=seed), "patient"
