"""Stratified folds of patients."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def deal_out(strata: ArrayLike, folds: int, *, seed: int) -> NDArray[np.intp]:
    """Each patient's fold, dealt like cards in order of stratum. Unlike StratifiedKFold it takes tiny strata."""
    keys = np.asarray(strata)
    return np.argsort(np.lexsort([np.random.default_rng(seed).random(len(keys)), keys])) % folds
