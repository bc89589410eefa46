"""Columns of a table of hours that measure nothing: clocks, counters, and the labels in disguise."""

from dataclasses import replace

import numpy as np
import pandas as pd

from comacast.errors import DataError
from comacast.methods.reading.definitions import OWN_FEATURES
from comacast.methods.reading.hours import MARKERS, find_markers
from comacast.pipeline.hourly.cohort import HourlyCohort
from comacast.support.notices import notify
from comacast.validation.leaks import judge_numbers, judge_texts, separates_outcomes

_FEWEST_ROWS = 20
_SAME = 0.995  # a correlation that no measurement has with the clock


def drop_giveaways(cohort: HourlyCohort) -> HourlyCohort:
    """The cohort without such columns, each with a warning. Comacast's own markers are never doubted."""
    is_export = cohort.definitions.version != OWN_FEATURES
    markers = find_markers(cohort.rows.columns)
    labels = cohort.labels[cohort.labels["outcome"].notna()].astype({"outcome": int})
    clocks, dropped = _list_clocks(cohort.rows), []
    for column in (marker for marker in markers if not (is_export and marker in MARKERS)):
        where = f"{cohort}: the column {column!r}"
        by_patient = cohort.rows.groupby("patient")[column].agg(["median", "last", "max", "min"])
        by_patient = by_patient.reindex(labels.index.intersection(by_patient.index))
        known = labels.loc[by_patient.index]
        if cause := _judge(column, cohort.rows, by_patient, known, clocks):
            notify("not a feature", f"{where} {cause}; it is not used as a feature")
            dropped.append(column)
        elif any(separates_outcomes(values, known["outcome"]) for _, values in by_patient.items()):
            notify(
                "suspicious feature",
                f"{where} alone tells every Good patient from every Poor one; "
                "remove it if it was made with knowledge of the outcome",
            )
    if len(dropped) == len(markers):
        raise DataError(f"{cohort}: holds no features; add columns of numbers beside 'patient' and 'hour'")
    return replace(cohort, rows=cohort.rows.drop(columns=dropped))


def _judge(
    column: str,
    rows: pd.DataFrame,
    by_patient: pd.DataFrame,
    labels: pd.DataFrame,
    clocks: dict[str, pd.Series],
) -> str | None:
    values = rows[column]
    if values.isna().all():
        return "is empty"
    # The median of a flag may be a half, which would make two grades look like more.
    if cause := judge_texts(column, [repr(value) for value in by_patient["last"].tolist()], labels):
        return cause
    if cause := next((cause for cause, clock in clocks.items() if _follow(values, clock)), None):
        return cause
    if _runs_with_the_hour(values, rows):
        return "is a clock or numbers the rows"
    lines = list(range(len(labels)))
    causes = (judge_numbers(summary, labels, lines) for _, summary in by_patient.items())
    return next((cause for cause in causes if cause), None)


def _list_clocks(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """When monitoring stopped reflects what the staff expected, and is not known while it goes on."""
    hours = rows.groupby("patient")["hour"]
    first, last, total = (hours.transform(how) for how in ("min", "max", "size"))
    return {
        "tells the time": rows["hour"],
        "counts the hours so far": hours.cumcount(),
        "counts the patient's hours": total,
        "tells when monitoring stopped": last,
        "tells how long monitoring lasted": last - first,
        "tells how long monitoring will go on": last - rows["hour"],
        "counts the hours to come": total - hours.cumcount(),
        "tells how much of the monitoring is over": (hours.cumcount() + 1) / total,
        "marks the last hour": (last == rows["hour"]).astype(float),
    }


def _follow(values: pd.Series, clock: pd.Series) -> bool:
    pairs = np.column_stack([values, clock])[values.notna().to_numpy()]
    if len(pairs) < _FEWEST_ROWS or not np.ptp(pairs, axis=0).all():
        return False
    return bool(abs(np.corrcoef(pairs.T)[0, 1]) > _SAME)


def _runs_with_the_hour(values: pd.Series, rows: pd.DataFrame) -> bool:
    """Whether it rises by one fixed step from hour to hour or from row to row, as a date or a row number does."""
    steps = values.groupby(rows["patient"]).diff()
    for rates in (steps.dropna(), (steps / rows.groupby("patient")["hour"].diff()).dropna()):
        usual = rates.median() if len(rates) >= _FEWEST_ROWS else 0
        if usual and np.isclose(rates, usual, rtol=0.02, atol=0).mean() >= 0.9:
            return True
    return False
