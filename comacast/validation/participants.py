"""Who was scored, and the scores in parts of them: what TRIPOD+AI asks a paper to say of its participants."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from comacast.cohort.clinical import Clinical
from comacast.methods.interface.base import GOOD, INDETERMINATE, POOR
from comacast.validation.bootstrap import score_resamples
from comacast.validation.calls import add_history, count_outcomes, has_usable_eeg, tabulate_shares
from comacast.validation.intervals import Row, tabulate_scores, weigh_patients
from comacast.validation.study import BASELINE

UNKNOWN = "unknown"
WITH_EEG, WITHOUT_EEG = "with usable EEG", "without usable EEG"
CLINICAL_COLUMNS = ("age", "sex", "rosc", "arrest", "rhythm", "temperature")

_OLDER_FROM_YEARS = 65
_HYPOTHERMIA_BELOW_CELSIUS = 34.5  # midway between the two usual targets
_MEASURED = {"age": "Age (years)", "rosc": "Time to ROSC (minutes)"}
_COHORT_COLUMNS = ["characteristic", "level", "outcome", "count", "patients", "share", "median", "q1", "q3"]
_SUBGROUP_COLUMNS = ["method", "hours", "group", "level", "patients", "poor", "score", "value", "low", "high"]


def tabulate_clinical(clinical: Sequence[Clinical]) -> pd.DataFrame:
    """The `CLINICAL_COLUMNS` of a table of predictions."""
    # No TTM is written as a blank, but where all are blank nobody may have asked.
    any_cooled = any(not np.isnan(patient.ttm_celsius) for patient in clinical)
    rows = [
        (
            patient.age_years,
            patient.sex or UNKNOWN,
            patient.rosc_minutes,
            {1.0: "out of hospital", 0.0: "in hospital"}.get(patient.ohca, UNKNOWN),
            {1.0: "shockable", 0.0: "not shockable"}.get(patient.shockable_rhythm, UNKNOWN),
            _name_temperature(patient) if any_cooled else UNKNOWN,
        )
        for patient in clinical
    ]
    return pd.DataFrame(rows, columns=list(CLINICAL_COLUMNS))


def _name_temperature(patient: Clinical) -> str:
    if np.isnan(patient.ttm_celsius):
        return UNKNOWN if patient.ttm_unknown else "no TTM"
    side = "under" if patient.ttm_celsius < _HYPOTHERMIA_BELOW_CELSIUS else "from"
    return f"TTM {side} {_HYPOTHERMIA_BELOW_CELSIUS} C"


def trace_flow(predictions: pd.DataFrame, before_testing: Mapping[str, int]) -> pd.DataFrame:
    """From the patients in the data to those tested, and on to each method's calls at each horizon."""
    table: list[Row] = [{"stage": stage, "patients": count} for stage, count in before_testing.items()]
    table.append({"stage": "tested"} | count_outcomes(predictions.drop_duplicates("patient")))
    for (method, hours), rows in predictions.groupby(["method", "hours"], sort=False, dropna=False):
        usable = has_usable_eeg(rows)
        stages = {WITHOUT_EEG: ~usable, WITH_EEG: usable}
        stages |= {f"called {call}": usable & (rows["call"] == call) for call in (POOR, INDETERMINATE, GOOD)}
        named = {"method": method, "hours": hours}
        table += [named | {"stage": stage} | count_outcomes(rows[part]) for stage, part in stages.items()]
    flow = pd.DataFrame(table, columns=["method", "hours", "stage", "patients", "good", "poor"])
    return flow.astype({"good": "Int64", "poor": "Int64"})


def describe_cohort(predictions: pd.DataFrame) -> pd.DataFrame:
    """The tested patients by outcome. `count` of `patients` have the level, or a known value to give a median."""
    patients = predictions.drop_duplicates("patient").set_index("patient")
    kinds = {"Sex": "sex", "Arrest": "arrest", "Rhythm": "rhythm", "Temperature": "temperature"}
    levels = {name: patients[column] for name, column in (kinds | {"Hospital": "hospital"}).items()}
    levels["CPC"] = patients["true_cpc"].map(lambda cpc: UNKNOWN if np.isnan(cpc) else f"{cpc:g}")
    marks = {
        (name, level): values == level for name, values in levels.items() for level in _list_levels(values)
    }
    for hours, rows in predictions.groupby("hours"):
        marks["Usable EEG", f"by {hours:g} h"] = has_usable_eeg(rows).groupby(rows["patient"]).any()
    table = []
    for outcome in ("all", "Good", "Poor"):
        part = patients if outcome == "all" else patients[patients["true_outcome"] == outcome]
        named = {"outcome": outcome, "patients": len(part)}
        for column, name in _MEASURED.items():
            known = part[column].dropna()
            quartiles = dict(zip(("q1", "median", "q3"), known.quantile([0.25, 0.5, 0.75]), strict=True))
            table.append(named | {"characteristic": name, "level": "known", "count": len(known)} | quartiles)
        for (name, level), marked in marks.items():
            table.append(named | {"characteristic": name, "level": level, "count": marked[part.index].sum()})
    cohort = pd.DataFrame(table, columns=_COHORT_COLUMNS)
    return cohort.assign(share=cohort["count"] / cohort["patients"])


def _list_levels(values: pd.Series) -> list[str]:
    return sorted(set(values), key=lambda level: (level == UNKNOWN, level))


def score_subgroups(predictions: pd.DataFrame, *, resamples: int, seed: int) -> pd.DataFrame:
    """Every score and every share of the calls, in each subgroup that has a patient."""
    table = []
    for hours, at_horizon in add_history(predictions).groupby("hours", dropna=False):
        with_any_eeg = has_usable_eeg(at_horizon).groupby(at_horizon["patient"]).transform("any")
        for method, rows in at_horizon.groupby("method", sort=False):
            # The baseline reads no EEG, and is scored on the patients for whom another method could.
            usable = with_any_eeg[rows.index] if method == BASELINE else has_usable_eeg(rows)
            for group, level, part in _each_subgroup(rows, usable):
                named = {"method": method, "hours": hours, "group": group, "level": level}
                weights = weigh_patients(part, resamples=resamples, seed=seed)
                scores = tabulate_scores(part, score_resamples(part, weights))
                sizes = {key: scores[0][key] for key in ("patients", "poor")}
                shares = [share | {"of": share["patients"]} for share in tabulate_shares(part)]
                table += [named | row | sizes for row in (*scores, *shares)]
    subgroups = pd.DataFrame(table, columns=[*_SUBGROUP_COLUMNS, "chance", "count", "of"])
    return subgroups.astype({"count": "Int64", "of": "Int64"})


def _each_subgroup(rows: pd.DataFrame, usable: pd.Series) -> Iterator[tuple[str, str, pd.DataFrame]]:
    ages = [rows["age"] < _OLDER_FROM_YEARS, rows["age"] >= _OLDER_FROM_YEARS]
    groups = {
        "eeg": np.where(usable, WITH_EEG, WITHOUT_EEG),
        "sex": rows["sex"],
        "age": np.select(ages, [f"under {_OLDER_FROM_YEARS}", f"{_OLDER_FROM_YEARS} or older"], UNKNOWN),
        "rhythm": rows["rhythm"],
        "temperature": rows["temperature"],
    }
    if rows["in_training"].any():
        groups["training"] = np.where(rows["in_training"], "in its training", "not in its training")
    for group, values in groups.items():
        if (levels := _list_levels(pd.Series(values))) != [UNKNOWN]:
            for level in levels:
                yield group, level, rows[np.asarray(values) == level]
