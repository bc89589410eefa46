"""A study of features that somebody else computed."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from comacast.cohort.clinical import CLINICAL_FIELDS, parse_clinical, parse_field
from comacast.cohort.columns import read_columns
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import (
    has_label_column,
    keep_labelled,
    parse_label_columns,
    read_labels,
    require_label_column,
)
from comacast.cohort.names import recognise_name
from comacast.cohort.patients import Patient, load_patient
from comacast.cohort.tables import Table, match_patient_id, read_table
from comacast.cohort.values import parse_flag, parse_sex
from comacast.errors import DataError
from comacast.methods.interface.base import PatientFeatures, tabulate
from comacast.pipeline.measuring import LARGEST_FEATURE
from comacast.support.notices import notify
from comacast.validation.leaks import judge_numbers, judge_texts, separates_outcomes
from comacast.validation.study import Study, enter_baseline, enter_forest

_FRACTIONS_OF_A_COPY = 5


def read_table_study(features_path: Path, labels_path: Path | None) -> Study:
    """The paper's forest on the table, on the table with the clinical values, and on those alone.

    `labels_path` is a table or a data folder. Without it the feature table must hold the labels.
    """
    table = read_table(features_path)
    if labels_path is None:
        require_label_column(table, "give a label table with --labels")
    labels_path = labels_path or features_path
    labels, patients = _read_labels(labels_path, table)
    lines = _match_rows(table, labels.index, labels_path)
    for patient_id in labels.index.difference(list(lines)):
        notify(
            "unmatched patient",
            f"{labels_path}: patient {patient_id} is not in {features_path} and is skipped",
        )
    labels = keep_labelled(labels.loc[sorted(lines)], labels_path)
    values = _parse_features(table, labels, [lines[patient_id] for patient_id in labels.index])

    hours = [math.nan]
    rows = [PatientFeatures(patient_id, row) for patient_id, row in values.to_dict("index").items()]
    baseline = enter_baseline([patients[patient_id].clinical for patient_id in labels.index], labels, hours)
    candidates = [enter_forest("table", rows, labels, hours)]
    notes = [
        "The features came ready-made. Whatever was fitted or selected to make them, and any data from after "
        "the time of prediction, can inflate these scores unseen."
    ]
    if tabulate(baseline.training.features).notna().any(axis=None):
        joined = [
            replace(row, summary=clinical.summary | row.summary)
            for row, clinical in zip(rows, baseline.training.features, strict=True)
        ]
        candidates.append(enter_forest("table+clinical", joined, labels, hours))
    else:
        notes.append(
            "The labels come without clinical values, so the baseline knows only the share of Poor patients."
        )
    simulated = sum(patients[patient_id].simulated for patient_id in labels.index)
    signatures = _sign_rows(values, features_path)
    return Study(labels, signatures, simulated, math.nan, [*candidates, baseline], tuple(notes))


def _read_labels(path: Path, features: Table) -> tuple[pd.DataFrame, dict[str, Patient]]:
    if path.is_dir():
        patient_ids = find_patient_ids(path)
        return read_labels(path, patient_ids), {p: load_patient(path, p, groups=()) for p in patient_ids}
    table = features if path == features.path else read_table(path)
    if table is not features and has_label_column(features) and not has_label_column(table):
        raise DataError(
            f"{path}: has no Outcome or CPC column, and {features.path} has; "
            "give the features first and the labels after --labels"
        )
    require_label_column(table, "add one")
    columns = read_columns(table, name_unused=table is not features)
    labels = parse_label_columns(columns)
    patients = {}
    for line, patient_id in table.cells["patient"].items():
        lookup = columns.lookup(line)
        simulated = parse_field(lookup, "Simulated", parse_flag) == 1
        patients[patient_id] = Patient(patient_id, parse_clinical(lookup), simulated=simulated)
    return labels, patients


def _match_rows(table: Table, known: Iterable[str], labels_path: Path) -> dict[str, int]:
    """The line of each labelled patient in the feature table."""
    lines: dict[str, int] = {}
    known = list(known)
    for line, written in table.cells["patient"].items():
        where = table.where(line)
        if (patient_id := match_patient_id(written, known)) is None:
            notify("unmatched patient", f"{where}: patient {written} is not in {labels_path} and is skipped")
        elif lines.setdefault(patient_id, line) != line:
            raise DataError(f"{where}: patient {patient_id} stands twice; keep one row per patient")
    if not lines:
        raise DataError(f"{table.path}: shares no patient with {labels_path}; use the same ids in both")
    return lines


def _parse_features(table: Table, labels: pd.DataFrame, lines: list[int]) -> pd.DataFrame:
    """The features in these lines, which are those of the patients in `labels`."""
    columns = table.cells.columns.drop("patient")
    cells = {column: _encode_words(column, table.cells.loc[lines, column].tolist()) for column in columns}
    causes = {column: judge_texts(column, texts, labels) for column, texts in cells.items()}
    numeric = [column for column in columns if causes[column] is None]
    values = replace(table, cells=pd.DataFrame(cells, lines)).parse_numbers(numeric).set_axis(labels.index)
    for column in numeric:
        if (values[column].abs() >= LARGEST_FEATURE).any():
            raise DataError(
                f"{table.path}: the column {column!r} has values beyond 1e30; rescale or blank them"
            )
        causes[column] = judge_numbers(values[column], labels, lines)
    for column, cause in causes.items():
        where = f"{table.path}: the column {column!r}"
        if cause:
            notify("not a feature", f"{where} {cause}; it is not used as a feature")
        elif separates_outcomes(values[column], labels["outcome"]):
            notify(
                "suspicious feature",
                f"{where} alone tells every Good patient from every Poor one; "
                "remove it if it was made with knowledge of the outcome",
            )
    values = values[[column for column in numeric if causes[column] is None]]
    if values.isna().all(axis=None):
        raise DataError(f"{table.path}: holds no features; add columns of numbers beside 'patient'")
    return values


def _encode_words(column: str, texts: list[str]) -> list[str]:
    """Yes and no, or male and female, as 1 and 0, and clinical values without their units."""
    with suppress(ValueError):
        return [f"{parse_flag(text):.0f}" for text in texts]
    with suppress(ValueError):
        return [{"male": "1", "female": "0"}.get(parse_sex(text) or "", "") for text in texts]
    if (name := recognise_name(column)) in CLINICAL_FIELDS and name != "Sex":
        with suppress(ValueError):
            return [
                repr(CLINICAL_FIELDS[name][1](text)) if re.search(r"[^\d.,]", text) else text
                for text in texts
            ]
    return texts


def _sign_rows(values: pd.DataFrame, path: Path) -> list[str | None]:
    """Equal rows of measured values are copies. Equal ages and flags are chance, and get no signature."""
    rows = values.to_numpy().tolist()
    signatures = [
        repr(row) if len({value for value in row if value % 1 > 0}) >= _FRACTIONS_OF_A_COPY else None
        for row in rows
    ]
    for shared in [signature for signature, n in Counter(signatures).items() if signature and n > 1]:
        copies = ", ".join(p for p, s in zip(values.index, signatures, strict=True) if s == shared)
        notify(
            "duplicated patient",
            f"{path}: patients {copies} have the same features; none is trained on when another is tested",
        )
    return signatures
