"""How often the calls were wrong, right or not made, from a table of held-out predictions."""

import math

import pandas as pd

from comacast.methods.interface.base import GOOD, INDETERMINATE, POOR
from comacast.model.calls import NO_EEG
from comacast.scoring import POOLED
from comacast.validation.intervals import find_exact_interval

FALSE_POOR, FALSE_GOOD, LEFT_INDETERMINATE = "Good called poor", "Poor called good", "Indeterminate"


def score_calls(predictions: pd.DataFrame) -> pd.DataFrame:
    """Each share as `count` of `patients`, with its exact 95% interval, pooled and by hospital.

    Patients without usable EEG are never called and would flatter the error rates, so they count only in
    the share left indeterminate.
    """
    table = []
    for hours, at_horizon in predictions.groupby("hours", dropna=False):
        for method, rows in at_horizon.groupby("method", sort=False):
            for hospital, part in [(POOLED, rows), *rows.groupby("hospital")]:
                named = {"method": method, "hours": hours, "hospital": hospital}
                table += [named | _measure(score, hits) for score, hits in _find_hits(part).items()]
    return pd.DataFrame(table)


def _find_hits(rows: pd.DataFrame) -> dict[str, pd.Series]:
    with_eeg = rows[rows["reason"] != NO_EEG]
    good, poor = (with_eeg.loc[with_eeg["true_outcome"] == name, "call"] for name in ("Good", "Poor"))
    return {
        FALSE_POOR: good == POOR,
        FALSE_GOOD: poor == GOOD,
        LEFT_INDETERMINATE: rows["call"] == INDETERMINATE,
        "Poor called poor": poor == POOR,
        "Good called good": good == GOOD,
    }


def _measure(score: str, hits: pd.Series) -> dict[str, object]:
    count, patients = int(hits.sum()), len(hits)
    low, high = find_exact_interval(count, patients)
    value = count / patients if patients else math.nan
    return {"score": score, "count": count, "patients": patients, "value": value, "low": low, "high": high}
