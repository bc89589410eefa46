"""Outcomes, which only fitting and scoring receive.

A label table is indexed by `patient` and has `hospital`, `outcome` (0 Good, 1 Poor) and `cpc`; NaN is unknown.
"""

import math
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import pandas as pd

from comacast.cohort.clinical import FieldLookup, parse_field
from comacast.cohort.folders import patient_file
from comacast.cohort.tables import Table
from comacast.cohort.text import Fields, read_text
from comacast.cohort.values import is_missing, parse_number, parse_outcome, tidy
from comacast.errors import DataError
from comacast.support.notices import notify

OUTCOME_NAMES = ("Good", "Poor")
UNKNOWN_HOSPITAL = "unknown"
FIRST_POOR_CPC = 3

_Label = tuple[str, float, float]


def read_labels(data: Path, patient_ids: Iterable[str]) -> pd.DataFrame:
    """The label table of these patients, the unlabelled ones included."""
    labels = {}
    for patient_id in patient_ids:
        path = patient_file(data, patient_id)
        try:
            labels[patient_id] = _parse_label(Fields(read_text(path), path).get, str(path))
        except DataError as error:
            notify(error.kind, f"{error}; the patient has no label")
            labels[patient_id] = (UNKNOWN_HOSPITAL, math.nan, math.nan)
    return _to_table(labels)


def parse_label_table(table: Table) -> pd.DataFrame:
    """The label table in a CSV with the columns Patient and Outcome or CPC, and perhaps Hospital."""
    if not (table.find_column("Outcome") or table.find_column("CPC")):
        raise DataError(f"{table.path}: has neither an Outcome nor a CPC column; add one")
    labels = {}
    for line, patient_id in table.cells["patient"].items():
        where = f"{table.path}, line {line}"
        if patient_id in labels:
            raise DataError(f"{where}: patient {patient_id} stands twice; keep one row per patient")
        labels[patient_id] = _parse_label(partial(table.field, line), where)
    return _to_table(labels)


def _parse_label(lookup: FieldLookup, where: str) -> _Label:
    hospital = parse_field(
        lookup, "Hospital", lambda text: UNKNOWN_HOSPITAL if is_missing(text) else tidy(text)
    )
    outcome = parse_field(lookup, "Outcome", parse_outcome)
    cpc = parse_field(lookup, "CPC", partial(parse_number, low=1, high=5))
    if not math.isnan(cpc):
        implied = float(cpc >= FIRST_POOR_CPC)
        if math.isnan(outcome):
            outcome = implied
            notify(
                "outcome taken from CPC",
                f"{where}: no Outcome; CPC {cpc:g} makes it {OUTCOME_NAMES[int(implied)]}",
            )
        elif outcome != implied:
            name = OUTCOME_NAMES[int(outcome)]
            notify(
                "contradictory label", f"{where}: Outcome {name} contradicts CPC {cpc:g}; the Outcome counts"
            )
    return hospital, outcome, cpc


def _to_table(labels: dict[str, _Label]) -> pd.DataFrame:
    index = pd.Index(list(labels), name="patient", dtype=str)
    table = pd.DataFrame(list(labels.values()), index=index, columns=["hospital", "outcome", "cpc"])
    # `a` and `A` are one hospital. Sorting puts the spelling with most capitals first.
    spellings = {name.casefold(): name for name in sorted(set(table["hospital"]), reverse=True)}
    table["hospital"] = [spellings[name.casefold()] for name in table["hospital"]]
    return table.astype({"outcome": float, "cpc": float})


def keep_labelled(labels: pd.DataFrame, source: Path) -> pd.DataFrame:
    """The rows with an outcome, which becomes an integer. The others are named and counted."""
    unlabelled = labels.index[labels["outcome"].isna()]
    if len(unlabelled) == len(labels):
        raise DataError(f"{source}: no patient has a label; add 'Outcome: Good' or 'Outcome: Poor' and a CPC")
    for patient_id in unlabelled:
        notify("unlabelled patient", f"{source}: patient {patient_id} has no Outcome or CPC and is skipped")
    return labels.drop(index=unlabelled).astype({"outcome": int})
