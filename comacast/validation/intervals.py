"""Scores and paired differences with 95% intervals, from a table of held-out predictions."""

import math
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from comacast.dsp.signals import Floats
from comacast.scoring import POOLED, compute_scores
from comacast.validation.bootstrap import FALSE_POSITIVE_RATE, SENSITIVITY, draw_weights, score_resamples

_TAIL = 0.025
_DIFFERENCE_COLUMNS = ["method", "reference", "hours", "score", "value", "low", "high"]

_Scored = dict[str, tuple[float, Floats]]


def score_predictions(
    predictions: pd.DataFrame, *, resamples: int, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores, pooled and by hospital, and each pair of methods' pooled differences.

    Every method and horizon must hold the same patients. All are scored on the same resamples.
    """
    patients = predictions.drop_duplicates("patient").set_index("patient").sort_index()
    hospital = patients["hospital"].to_numpy(str)
    weights = draw_weights(hospital, resamples=resamples, seed=seed)
    scores, differences = [], []
    for hours, at_horizon in predictions.groupby("hours", dropna=False):
        pooled = {}
        for method, rows in at_horizon.groupby("method", sort=False):
            rows = rows.set_index("patient").loc[patients.index]
            pooled[method] = _score(rows, weights)
            named = {"method": method, "hours": hours}
            scores += _tabulate(named | {"hospital": POOLED}, rows, pooled[method])
            for name in sorted(set(hospital.tolist())):
                part = rows[hospital == name]
                scores += _tabulate(
                    named | {"hospital": name}, part, _score(part, weights[:, hospital == name])
                )
        for method, reference in combinations(pooled, 2):
            for score, (value, draws) in pooled[method].items():
                other, other_draws = pooled[reference][score]
                interval = _find_percentiles(draws - other_draws)
                differences.append([method, reference, hours, score, value - other, *interval])
    return pd.DataFrame(scores), pd.DataFrame(differences, columns=_DIFFERENCE_COLUMNS)


def _score(rows: pd.DataFrame, weights: Floats) -> _Scored:
    """Each score's value on the patients as they are, and in each resample."""
    draws = score_resamples(rows, np.vstack([np.ones(len(rows)), weights]))
    official = compute_scores(
        outcome=rows["true_outcome"] == "Poor",
        cpc=rows["true_cpc"],
        hospital=rows["hospital"],
        predicted_outcome=rows["outcome"] == "Poor",
        probability=rows["probability"],
        predicted_cpc=rows["cpc"],
    )
    return {name: (official.get(name, float(values[0])), values[1:]) for name, values in draws.items()}


def _tabulate(named: dict[str, object], rows: pd.DataFrame, scored: _Scored) -> list[dict[str, object]]:
    poor, called = rows["true_outcome"] == "Poor", rows["outcome"] == "Poor"
    counts = {"patients": len(rows), "poor": int(poor.sum()), "with_eeg": int(rows["used_eeg"].sum())}
    # No false positive among a few patients would bootstrap to "0 to 0", which is a dangerous thing to print.
    exact = {
        name: find_exact_interval(int((side & called).sum()), int(side.sum()))
        for name, side in [(SENSITIVITY, poor), (FALSE_POSITIVE_RATE, ~poor)]
    }
    table = []
    for score, (value, draws) in scored.items():
        low, high = exact.get(score) or _find_percentiles(draws)
        table.append(named | counts | {"score": score, "value": value, "low": low, "high": high})
    return table


def _find_percentiles(draws: Floats) -> tuple[float, float]:
    """The percentile interval of the resamples in which the score is defined, if that is most of them.

    An interval of no width, as when a few patients are all ranked rightly, would claim certainty: it is NaN.
    """
    defined = draws[~np.isnan(draws)]
    if 2 * len(defined) <= len(draws):
        return math.nan, math.nan
    low, high = np.quantile(defined, [_TAIL, 1 - _TAIL])
    return (float(low), float(high)) if high - low > 1e-9 else (math.nan, math.nan)


def find_exact_interval(events: int, trials: int) -> tuple[float, float]:
    """The Clopper-Pearson 95% interval of a proportion."""
    if not trials:
        return math.nan, math.nan
    low = betaincinv(events, trials - events + 1, _TAIL) if events else 0
    high = betaincinv(events + 1, trials - events, 1 - _TAIL) if events < trials else 1
    return float(low), float(high)
