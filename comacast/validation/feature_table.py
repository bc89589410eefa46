"""A study of features that somebody else computed."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from comacast.cohort.clinical import CLINICAL_FIELDS
from comacast.cohort.label_sources import read_folder_labels, read_table_labels
from comacast.cohort.labels import has_label_column, keep_labelled, require_label_column
from comacast.cohort.names import recognise_name
from comacast.cohort.patients import Patient
from comacast.cohort.tables import Table, TableSource, match_patient_id, name_source, read_table
from comacast.cohort.values import parse_flag, parse_sex
from comacast.errors import DataError
from comacast.methods.interface.base import PatientFeatures, tabulate
from comacast.pipeline.measuring import LARGEST_FEATURE
from comacast.support.notices import notify
from comacast.validation.leaks import judge_numbers, judge_texts, separates_outcomes
from comacast.validation.saved import sign_row
from comacast.validation.study import BASELINE, UNLABELLED, Study, enter_baseline, enter_forest

TABLE_CANDIDATES = ("table", "table+clinical")


def read_table_study(features: TableSource, label_source: TableSource | None) -> Study:
    """The paper's forest on the table, on the table with the clinical values, and on those alone.

    `label_source` is a table or a data folder. Without it the feature table must hold the labels.
    """
    table = read_table(features, "data")
    if label_source is None:
        require_label_column(table, "give a label table with --labels")
    features_path = table.path
    labels_path = features_path if label_source is None else name_source(label_source, "labels")
    everyone, patients = _read_labels(None if labels_path == features_path else label_source, table)
    lines = _match_rows(table, everyone.index, labels_path)
    for patient_id in everyone.index.difference(list(lines)):
        notify(
            "unmatched patient",
            f"{labels_path}: patient {patient_id} is not in {features_path} and is skipped",
        )
    labels = keep_labelled(everyone.loc[sorted(lines)], labels_path)
    left_out = {"no features": len(everyone) - len(lines), UNLABELLED: len(table.cells) - len(labels)}
    values = _parse_features(table, labels, [lines[patient_id] for patient_id in labels.index])

    hours = [math.nan]
    rows = [PatientFeatures(patient_id, row) for patient_id, row in values.to_dict("index").items()]
    clinical = [patients[patient_id].clinical for patient_id in labels.index]
    baseline = enter_baseline(clinical, labels, hours)
    candidates = [enter_forest(TABLE_CANDIDATES[0], rows, labels, hours)]
    notes = [
        "The features came ready-made. Whatever was fitted or selected to make them, and any data from after "
        "the time of prediction, can inflate these scores unseen."
    ]
    if tabulate(baseline.training.features).notna().any(axis=None):
        joined = [
            replace(row, summary=known.summary | row.summary)
            for row, known in zip(rows, baseline.training.features, strict=True)
        ]
        candidates.append(enter_forest(TABLE_CANDIDATES[1], joined, labels, hours))
    else:
        notes.append(
            "The labels come without clinical values, so the baseline knows only the share of Poor patients."
        )
    simulated = sum(patients[patient_id].simulated for patient_id in labels.index)
    signatures = _sign_rows(values, features_path)
    candidates.append(baseline)
    return Study(labels, signatures, simulated, math.nan, candidates, tuple(notes), clinical, left_out)


def join_studies(table: Study, recordings: Study, hours: float) -> Study:
    """The candidates of a table, taken as known at `hours`, before those on some of its patients' recordings."""
    rows = table.labels.index.get_indexer(recordings.labels.index)
    candidates = []
    for candidate in table.candidates:
        if candidate.name != BASELINE:
            training = candidate.training.take(rows)
            candidates.append(replace(candidate, training=training, cuts={hours: training.features}))
    return replace(
        recordings,
        candidates=[*candidates, *recordings.candidates],
        signatures=[
            own or table.signatures[row] for own, row in zip(recordings.signatures, rows, strict=True)
        ],
        notes=(*table.notes, *recordings.notes),
        left_out={**table.left_out, **recordings.left_out},
    )


def _read_labels(source: TableSource | None, features: Table) -> tuple[pd.DataFrame, dict[str, Patient]]:
    if isinstance(source, Path) and source.is_dir():
        return read_folder_labels(source)
    table = features if source is None else read_table(source, "labels")
    if table is not features and has_label_column(features) and not has_label_column(table):
        raise DataError(
            f"{table.path}: has no Outcome or CPC column, and {features.path} has; "
            "give the features first and the labels after --labels"
        )
    return read_table_labels(table, name_unused=table is not features)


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
    signatures = [sign_row(row) for row in values.to_numpy().tolist()]
    for shared in [signature for signature, n in Counter(signatures).items() if signature and n > 1]:
        copies = ", ".join(p for p, s in zip(values.index, signatures, strict=True) if s == shared)
        notify(
            "duplicated patient",
            f"{path}: patients {copies} have the same features; none is trained on when another is tested",
        )
    return signatures
