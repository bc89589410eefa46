"""Outcomes, which only fitting and scoring receive.

A label table is indexed by `patient` and has `hospital`, `outcome` (0 Good, 1 Poor) and `cpc`; NaN is unknown.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from comacast.cohort.clinical import FieldLookup, parse_field
from comacast.cohort.columns import OUTCOME_DIGITS, Columns, read_columns
from comacast.cohort.folders import is_prediction, patient_file
from comacast.cohort.names import describe_unused, suggest_name
from comacast.cohort.tables import Table
from comacast.cohort.text import Fields, read_text
from comacast.cohort.values import find_numbers, is_missing, parse_cpc, parse_outcome, tidy
from comacast.errors import DataError
from comacast.support.notices import notify

OUTCOME_NAMES = ("Good", "Poor")
UNKNOWN_HOSPITAL = "unknown"
FIRST_POOR_CPC = 3

_Label = tuple[str, float, float]


def read_labels(data: Path, patient_ids: Iterable[str]) -> pd.DataFrame:
    """The label table of these patients, the unlabelled ones included."""
    files = {patient_id: _read_label_fields(patient_file(data, patient_id)) for patient_id in patient_ids}
    parse = parse_outcome if _trust_outcome_digits(files, data) else _parse_outcome_word
    return _to_table(
        {p: _parse_label(fields.get, str(patient_file(data, p)), parse) for p, fields in files.items()}
    )


def _read_label_fields(path: Path) -> Fields:
    try:
        fields = Fields(read_text(path), path)
    except DataError as error:
        notify(error.kind, f"{error}; the patient has no label")
        return Fields("", path)
    if is_prediction(fields):
        notify("not a label", f"{path}: is a prediction, not a patient file; the patient has no label")
        return Fields("", path)
    return fields


def _trust_outcome_digits(files: Mapping[str, Fields], data: Path) -> bool:
    """`Outcome: 1` is Poor, unless another patient's `Outcome: 4` shows that it may be a CPC."""
    texts = {}
    for patient_id, fields in files.items():
        with suppress(DataError):
            if field := fields.get("Outcome"):
                texts[patient_id] = field.value
    numbers = set(find_numbers(texts).values())
    if numbers and numbers <= {0, 1}:
        notify("outcome in digits", f"{data}: in the patient files' Outcome, {OUTCOME_DIGITS}")
    return numbers <= {0, 1}


def _parse_outcome_word(text: str) -> float:
    if find_numbers({0: text}):
        raise ValueError(
            "may be a CPC, as this folder has Outcomes beyond 0 and 1; write Good or Poor, or 'CPC:'"
        )
    return parse_outcome(text)


def parse_label_table(table: Table) -> pd.DataFrame:
    """The label table in a table with the columns Patient and Outcome or CPC, and perhaps Hospital."""
    require_label_column(table, "add one")
    return parse_label_columns(read_columns(table))


def parse_label_columns(columns: Columns) -> pd.DataFrame:
    table = columns.table
    labels = {}
    for line, patient_id in table.cells["patient"].items():
        where = table.where(line)
        if patient_id in labels:
            raise DataError(f"{where}: patient {patient_id} stands twice; keep one row per patient")
        labels[patient_id] = _parse_label(columns.lookup(line), where, parse_outcome)
    return _to_table(labels)


def has_label_column(table: Table) -> bool:
    return bool(table.find_column("Outcome") or table.find_column("CPC"))


def require_label_column(table: Table, remedy: str) -> None:
    if not has_label_column(table):
        names = ("Outcome", "CPC")
        near = [column for column in table.cells.columns if suggest_name(column, names)]
        hint = f", or look at {describe_unused(near[:5], names)}" if near else ""
        raise DataError(f"{table.path}: has no Outcome or CPC column; {remedy}{hint}")


def _parse_label(lookup: FieldLookup, where: str, parse: Callable[[str], float]) -> _Label:
    hospital = parse_field(
        lookup,
        "Hospital",
        lambda text: UNKNOWN_HOSPITAL if is_missing(text) else " ".join(tidy(text).split()),
    )
    outcome = parse_field(lookup, "Outcome", parse)
    cpc = parse_field(lookup, "CPC", parse_cpc)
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
