"""The Challenge's seven scores, and the strict score that its written rule describes."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

CHALLENGE_SCORES = (
    "Challenge Score",
    "Outcome AUROC",
    "Outcome AUPRC",
    "Outcome Accuracy",
    "Outcome F-measure",
    "CPC MSE",
    "CPC MAE",
)
STRICT_SCORE = "Strict Score"
SENSITIVITY = "Sensitivity"
FALSE_POSITIVE_RATE = "False-Positive Rate"
POOLED = "all"

MAX_FALSE_POSITIVE_RATE = 0.05


def round_as_written(value: float) -> float:
    """The Challenge scores the three decimals of its output files, with the ties that these make."""
    return float(f"{value:.3f}")


def count_called_poor(
    poor: NDArray[np.bool_], probability: ArrayLike
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """True and false positives as the threshold falls through the distinct probabilities, from nobody on."""
    levels, ranks = np.unique(-np.asarray(probability, float), return_inverse=True)
    true, false = (np.bincount(ranks[side] + 1, minlength=len(levels) + 1).cumsum() for side in (poor, ~poor))
    return true, false


def compute_challenge_score(
    outcome: ArrayLike, probability: ArrayLike, hospital: ArrayLike, *, strict: bool = False
) -> float:
    """The share of Poor patients found, with each hospital's threshold as low as its false positives allow.

    The organisers' scorer limits false positives to 5% of the hospital's Poor patients; with `strict`
    they are limited to 5% of its Good patients, as the Challenge's rule is written.
    """
    poor, probability, hospital = np.ravel(outcome) == 1, np.ravel(probability), np.ravel(hospital)
    if not len(poor) == len(probability) == len(hospital):
        raise ValueError("outcomes, probabilities and hospitals must have one length")
    if not poor.any():
        return math.nan
    found = 0
    for name in set(hospital.tolist()):
        here = hospital == name
        true, false = count_called_poor(poor[here], probability[here])
        allowed = false / max(false[-1] if strict else true[-1], 1) <= MAX_FALSE_POSITIVE_RATE
        found += true[allowed].max()
    return float(found / poor.sum())


def compute_chance_level(outcome: ArrayLike, hospital: ArrayLike, *, strict: bool = False) -> float:
    """The mean Challenge Score, or strict one, of all the orders in which these patients could be ranked.

    The Good patients cut a random order into equal parts, and each false positive allowed wins one more part.
    """
    poor, hospital = np.ravel(outcome) == 1, np.ravel(hospital)
    found = 0.0
    for name in np.unique(hospital):
        n_poor, n_good = (int(side[hospital == name].sum()) for side in (poor, ~poor))
        rates = np.arange(n_good + 1) / max(n_good if strict else n_poor, 1)
        found += n_poor * float(np.mean(rates <= MAX_FALSE_POSITIVE_RATE))
    return found / int(poor.sum()) if poor.any() else math.nan


def compute_scores(
    *,
    outcome: ArrayLike,
    cpc: ArrayLike,
    hospital: ArrayLike,
    predicted_outcome: ArrayLike,
    probability: ArrayLike,
    predicted_cpc: ArrayLike,
) -> dict[str, float]:
    """`CHALLENGE_SCORES` and `STRICT_SCORE`. Outcomes are 0 or 1. An undefined score is NaN.

    Plain NumPy rather than scikit-learn, whose input checks would dominate a bootstrap.
    """
    poor, called_poor = np.asarray(outcome) == 1, np.asarray(predicted_outcome) == 1
    true, false = count_called_poor(poor, probability)
    auroc = auprc = math.nan
    if true[-1]:
        auprc = np.sum(np.diff(true) * true[1:] / (true[1:] + false[1:])) / true[-1]
        if false[-1]:
            auroc = np.trapezoid(true, false) / (true[-1] * false[-1])
    classes = [(poor, called_poor), (~poor, ~called_poor)]
    f_measures = [2 * (a & b).sum() / (a.sum() + b.sum()) for a, b in classes if a.any() or b.any()]
    errors = np.asarray(predicted_cpc, float) - np.asarray(cpc, float)
    errors = errors[~np.isnan(np.asarray(cpc, float))]
    values = [
        compute_challenge_score(poor, probability, hospital),
        auroc,
        auprc,
        _mean(poor == called_poor),
        _mean(f_measures),
        _mean(errors**2),
        _mean(np.abs(errors)),
    ]
    scores = dict(zip(CHALLENGE_SCORES, map(float, values), strict=True))
    return scores | {STRICT_SCORE: compute_challenge_score(poor, probability, hospital, strict=True)}


def _mean(values: ArrayLike) -> float:
    return float(np.mean(np.asarray(values))) if np.size(values) else math.nan


def score_by_hospital(labels: pd.DataFrame, predictions: pd.DataFrame) -> pd.DataFrame:
    """A row of scores for all patients, then one per hospital, from a label and a prediction table."""
    predicted = predictions.set_index("patient").loc[labels.index]
    rows = []
    for name, part in [(POOLED, labels), *labels.groupby("hospital")]:
        poor = part["outcome"].to_numpy() == 1
        labelled_poor = predicted.loc[part.index, "outcome"].to_numpy() == "Poor"
        scores = compute_scores(
            outcome=poor,
            cpc=part["cpc"],
            hospital=part["hospital"],
            predicted_outcome=labelled_poor,
            probability=predicted.loc[part.index, "probability"],
            predicted_cpc=predicted.loc[part.index, "cpc"],
        )
        rates = {SENSITIVITY: _mean(labelled_poor[poor]), FALSE_POSITIVE_RATE: _mean(labelled_poor[~poor])}
        rows.append({"hospital": name, "patients": len(part), "poor": int(poor.sum()), **scores, **rates})
    return pd.DataFrame(rows)
