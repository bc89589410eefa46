"""The scores of many resamples at once. A resample is a row of weights: how often each patient was drawn."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from comacast.dsp.signals import Flags, Floats
from comacast.scoring import (
    CHALLENGE_SCORES,
    FALSE_POSITIVE_RATE,
    MAX_FALSE_POSITIVE_RATE,
    SENSITIVITY,
    STRICT_SCORE,
)

WITHIN_HOSPITAL_AUROC = "Within-Hospital AUROC"
SENSITIVITY_AT_FULL_SPECIFICITY = "Sensitivity at 100% Specificity"
SENSITIVITY_FOR_GOOD = "Sensitivity for Good at 95% Specificity"
BRIER_SCORE = "Brier Score"


def draw_weights(hospital: ArrayLike, *, resamples: int, seed: int) -> Floats:
    """(resamples, patients): patients drawn with replacement within each hospital."""
    hospital, rng = np.asarray(hospital, str), np.random.default_rng([seed, 1])
    weights = np.zeros((resamples, len(hospital)))
    for name in np.unique(hospital):
        count = int(np.sum(hospital == name))
        weights[:, hospital == name] = rng.multinomial(count, np.full(count, 1 / count), resamples)
    return weights


def score_resamples(predictions: pd.DataFrame, weights: Floats) -> dict[str, Floats]:
    """Each score by resample, NaN where undefined. Those of `compute_scores` are among them."""
    poor = (predictions["true_outcome"] == "Poor").to_numpy()
    called = (predictions["outcome"] == "Poor").to_numpy()
    probability = predictions["probability"].to_numpy(float)
    error = (predictions["cpc"] - predictions["true_cpc"]).to_numpy(float)

    def total(values: Flags | Floats) -> Floats:
        return (weights * values).sum(axis=1)

    n_poor, n_good = total(poor), total(~poor)
    f_measures = np.array(
        [_divide(2 * total(a & b), total(a) + total(b)) for a, b in [(poor, called), (~poor, ~called)]]
    )
    with_cpc, error = total(~np.isnan(error)), np.nan_to_num(error)
    scores = score_rankings(predictions, probability, weights) | {
        "Outcome Accuracy": total(poor == called) / (n_poor + n_good),
        "Outcome F-measure": np.nanmean(f_measures, axis=0),
        "CPC MSE": _divide(total(error**2), with_cpc),
        "CPC MAE": _divide(total(np.abs(error)), with_cpc),
        SENSITIVITY: _divide(total(poor & called), n_poor),
        FALSE_POSITIVE_RATE: _divide(total(~poor & called), n_good),
        BRIER_SCORE: total((probability - poor) ** 2) / (n_poor + n_good),
    }
    return {name: scores[name] for name in (WITHIN_HOSPITAL_AUROC, *CHALLENGE_SCORES)} | scores


def score_rankings(patients: pd.DataFrame, risk: Floats, weights: Floats) -> dict[str, Floats]:
    """The scores that depend only on the order into which `risk` puts the patients."""
    poor, hospital = (patients["true_outcome"] == "Poor").to_numpy(), patients["hospital"].to_numpy(str)
    true, false = _count_called_poor(poor, risk, weights)
    n_poor, n_good = true[:, -1], false[:, -1]
    precision = true[:, 1:] / np.maximum(true[:, 1:] + false[:, 1:], 1)
    missed = (n_poor[:, None] - true) / np.maximum(n_poor[:, None], 1)
    spared = ((n_good[:, None] - false) * (missed <= MAX_FALSE_POSITIVE_RATE)).max(axis=1)
    found, found_strictly, ordered_pairs, pairs = _count_within_hospitals(poor, risk, hospital, weights)
    return {
        WITHIN_HOSPITAL_AUROC: _divide(ordered_pairs, pairs),
        "Challenge Score": _divide(found, n_poor),
        "Outcome AUROC": _divide(np.asarray(np.trapezoid(true, false, axis=1)), n_poor * n_good),
        "Outcome AUPRC": _divide((np.diff(true) * precision).sum(axis=1), n_poor),
        STRICT_SCORE: _divide(found_strictly, n_poor),
        SENSITIVITY_AT_FULL_SPECIFICITY: _divide((true * (false == 0)).max(axis=1), n_poor * (n_good > 0)),
        SENSITIVITY_FOR_GOOD: _divide(spared, n_good * (n_poor > 0)),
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


def _count_within_hospitals(poor: Flags, risk: Floats, hospital: NDArray[np.str_], weights: Floats) -> Floats:
    """(4, resamples): the Poor patients found within the scorer's limit and within the written rule's, then
    the pairs of a Poor and a Good patient that are in the right order (a tie is half) and all such pairs."""
    counts = np.zeros((4, len(weights)))
    for name in np.unique(hospital):
        here = hospital == name
        true, false = _count_called_poor(poor[here], risk[here], weights[:, here])
        for row, base in enumerate([true[:, -1:], false[:, -1:]]):
            counts[row] += (true * (false / np.maximum(base, 1) <= MAX_FALSE_POSITIVE_RATE)).max(axis=1)
        counts[2] += np.trapezoid(true, false, axis=1)
        counts[3] += true[:, -1] * false[:, -1]
    return counts


def _divide(numerator: Floats, denominator: Floats) -> Floats:
    return numerator / np.where(denominator > 0, denominator, np.nan)
