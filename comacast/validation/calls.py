"""How often the calls were wrong, right or not made, from a table of held-out predictions."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from comacast.dsp.signals import Flags
from comacast.methods.interface.base import GOOD, INDETERMINATE, POOR
from comacast.model.calls import NO_EEG
from comacast.scoring import POOLED
from comacast.validation.bounds import find_exact_interval
from comacast.validation.intervals import Row

FALSE_POOR, FALSE_GOOD, LEFT_INDETERMINATE = "Good called poor", "Poor called good", "Indeterminate"
TRUE_POOR, TRUE_GOOD = "Poor called poor", "Good called good"
POOR_PREDICTIVE_VALUE, GOOD_PREDICTIVE_VALUE = "Predictive value of poor", "Predictive value of good"
EVER_FALSE_POOR, EVER_TRUE_POOR = "Good ever called poor", "Poor ever called poor"


def score_calls(predictions: pd.DataFrame) -> pd.DataFrame:
    """Each share as `count` of `patients`, with its exact 95% interval, pooled and by hospital.

    Patients without usable EEG are never called and would flatter the error rates, so they count only in
    the share left indeterminate.
    """
    parts = _each_part(add_history(predictions))
    return pd.DataFrame([named | share for named, rows in parts for share in tabulate_shares(rows)])


def cross_calls(predictions: pd.DataFrame) -> pd.DataFrame:
    """Every patient by call and true outcome, pooled and by hospital."""
    return pd.DataFrame(
        [
            named | {"call": call} | count_outcomes(rows[rows["call"] == call])
            for named, rows in _each_part(predictions)
            for call in (POOR, INDETERMINATE, GOOD)
        ]
    )


def count_outcomes(rows: pd.DataFrame) -> Row:
    poor = int((rows["true_outcome"] == "Poor").sum())
    return {"patients": len(rows), "good": len(rows) - poor, "poor": poor}


def has_usable_eeg(predictions: pd.DataFrame) -> pd.Series:
    """Unlike `used_eeg`, this also holds for the measurements in a table of features."""
    return predictions["reason"] != NO_EEG


def add_history(predictions: pd.DataFrame) -> pd.DataFrame:
    """Adds `ever_poor` and `ever_usable`, which look back over each horizon and those before it."""
    rows = predictions.sort_values("hours", kind="stable", ignore_index=True)
    marks = pd.DataFrame({"ever_poor": rows["call"] == POOR, "ever_usable": has_usable_eeg(rows)})
    return rows.join(marks.groupby([rows["method"], rows["patient"]]).cummax())


def tabulate_shares(rows: pd.DataFrame) -> list[Row]:
    """The shares of one method at one horizon, among these rows of `add_history`."""
    call, poor = rows["call"].to_numpy(str), (rows["true_outcome"] == "Poor").to_numpy()
    usable = has_usable_eeg(rows).to_numpy()
    ever_poor, ever_usable = rows["ever_poor"].to_numpy(bool), rows["ever_usable"].to_numpy(bool)
    hits = {
        FALSE_POOR: call[usable & ~poor] == POOR,
        FALSE_GOOD: call[usable & poor] == GOOD,
        LEFT_INDETERMINATE: call == INDETERMINATE,
        TRUE_POOR: call[usable & poor] == POOR,
        TRUE_GOOD: call[usable & ~poor] == GOOD,
        POOR_PREDICTIVE_VALUE: poor[call == POOR],
        GOOD_PREDICTIVE_VALUE: ~poor[call == GOOD],
        EVER_FALSE_POOR: ever_poor[ever_usable & ~poor],
        EVER_TRUE_POOR: ever_poor[ever_usable & poor],
    }
    return [_measure(score, values) for score, values in hits.items()]


def _each_part(predictions: pd.DataFrame) -> Iterator[tuple[Row, pd.DataFrame]]:
    for hours, at_horizon in predictions.groupby("hours", dropna=False):
        for method, rows in at_horizon.groupby("method", sort=False):
            for hospital, part in [(POOLED, rows), *rows.groupby("hospital")]:
                yield {"method": method, "hours": hours, "hospital": hospital}, part


def _measure(score: str, hits: Flags) -> Row:
    count, patients = int(np.sum(hits)), len(hits)
    low, high = find_exact_interval(count, patients)
    value = count / patients if patients else math.nan
    return {"score": score, "count": count, "patients": patients, "value": value, "low": low, "high": high}
