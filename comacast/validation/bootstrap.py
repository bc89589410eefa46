"""The scores of many resamples at once. A resample is a row of weights: how often each patient was drawn."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from comacast.dsp.signals import Flags, Floats
from comacast.scoring import CHALLENGE_SCORES, STRICT_SCORE

FALSE_POSITIVE_RATE = "False-Positive Rate"
SENSITIVITY = "Sensitivity"
SENSITIVITY_AT_FULL_SPECIFICITY = "Sensitivity at 100% Specificity"

_MAX_FALSE_POSITIVE_RATE = 0.05


def draw_weights(hospital: ArrayLike, *, resamples: int, seed: int) -> Floats:
    """(resamples, patients): patients drawn with replacement within each hospital."""
    hospital, rng = np.asarray(hospital, str), np.random.default_rng([seed, 1])
    weights = np.zeros((resamples, len(hospital)))
    for name in np.unique(hospital):
        count = int(np.sum(hospital == name))
        weights[:, hospital == name] = rng.multinomial(count, np.full(count, 1 / count), resamples)
    return weights


def score_resamples(predictions: pd.DataFrame, weights: Floats) -> dict[str, Floats]:
    """Each score by resample, NaN where undefined. The first eight are those of `compute_scores`."""
    poor = (predictions["true_outcome"] == "Poor").to_numpy()
    called = (predictions["outcome"] == "Poor").to_numpy()
    probability, hospital = predictions["probability"].to_numpy(float), predictions["hospital"].to_numpy(str)
    error = (predictions["cpc"] - predictions["true_cpc"]).to_numpy(float)

    def total(values: Flags | Floats) -> Floats:
        return (weights * values).sum(axis=1)

    true, false = _count_called_poor(poor, probability, weights)
    n_poor, n_good = true[:, -1], false[:, -1]
    precision = true[:, 1:] / np.maximum(true[:, 1:] + false[:, 1:], 1)
    f_measures = np.array(
        [_divide(2 * total(a & b), total(a) + total(b)) for a, b in [(poor, called), (~poor, ~called)]]
    )
    found, found_strictly = _count_found(poor, probability, hospital, weights)
    with_cpc, error = total(~np.isnan(error)), np.nan_to_num(error)
    seven = [
        _divide(found, n_poor),
        _divide(np.asarray(np.trapezoid(true, false, axis=1)), n_poor * n_good),
        _divide((np.diff(true) * precision).sum(axis=1), n_poor),
        total(poor == called) / (n_poor + n_good),
        np.nanmean(f_measures, axis=0),
        _divide(total(error**2), with_cpc),
        _divide(total(np.abs(error)), with_cpc),
    ]
    return dict(zip(CHALLENGE_SCORES, seven, strict=True)) | {
        STRICT_SCORE: _divide(found_strictly, n_poor),
        SENSITIVITY_AT_FULL_SPECIFICITY: _divide((true * (false == 0)).max(axis=1), n_poor * (n_good > 0)),
        SENSITIVITY: _divide(total(poor & called), n_poor),
        FALSE_POSITIVE_RATE: _divide(total(~poor & called), n_good),
    }


def _count_called_poor(poor: Flags, probability: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """True and false positives, (resamples, thresholds), as the threshold falls from above everybody."""
    order = np.argsort(-probability, kind="stable")
    ends_of_ties = np.flatnonzero(np.diff(probability[order], append=-np.inf))
    true, false = (
        np.pad((weights * side)[:, order].cumsum(axis=1)[:, ends_of_ties], ((0, 0), (1, 0)))
        for side in (poor, ~poor)
    )
    return true, false


def _count_found(poor: Flags, probability: Floats, hospital: NDArray[np.str_], weights: Floats) -> Floats:
    """(2, resamples): the Poor patients found within the scorer's limit, and within the written rule's."""
    found = np.zeros((2, len(weights)))
    for name in np.unique(hospital):
        here = hospital == name
        true, false = _count_called_poor(poor[here], probability[here], weights[:, here])
        for row, base in enumerate([true[:, -1:], false[:, -1:]]):
            found[row] += (true * (false / np.maximum(base, 1) <= _MAX_FALSE_POSITIVE_RATE)).max(axis=1)
    return found


def _divide(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator > 0, denominator, np.nan)
