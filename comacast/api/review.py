"""Read a cohort's EEG without a model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Unpack

import pandas as pd

from comacast.api.options import RunOptions, build_runtime
from comacast.cohort.folders import find_patient, find_patient_ids
from comacast.cohort.output_kinds import table_with
from comacast.cohort.outputs import prepare_folder
from comacast.cohort.tables import write_table
from comacast.methods.reading.epochs import EPOCH_COLUMNS
from comacast.pipeline.config import check_hours
from comacast.pipeline.extraction import map_patients
from comacast.pipeline.workers import Runtime
from comacast.report.review.stay import METHOD, read_stay
from comacast.support.files import PathLike

_FILES = {
    "epochs.csv": table_with("table of epochs", "start_s", "pattern", "suppressed_share"),
    "hours.csv": table_with("table of hours", "pattern", "identical-bursts", "uninterpretable"),
    "patients.csv": table_with("table of calls", "call", "reason", "interpretable_min"),
}


@dataclass(frozen=True)
class Review:
    """The tables `epochs`, `hours` and `patients`; docs/review.md has their columns."""

    epochs: pd.DataFrame
    hours: pd.DataFrame
    patients: pd.DataFrame


def review(
    data: PathLike,
    output: PathLike | None = None,
    *,
    patients: str | Sequence[str] = (),
    hours: float | None = None,
    **options: Unpack[RunOptions],
) -> Review:
    """Give every epoch of the EEG its pattern, and every patient the call of the method `patterns`.

    It needs no model and no labels. `patients` chooses some, and `hours` leaves out what ends later.
    With `output`, also writes the tables to that folder.
    """
    runtime, folder = build_runtime(options), Path(data)
    chosen = [patients] if isinstance(patients, str) else patients
    patient_ids = sorted({find_patient(folder, name) for name in chosen}) or find_patient_ids(folder)
    horizon = math.inf if hours is None else check_hours(hours)
    if output is not None:
        prepare_folder(Path(output), _FILES)
    parts = list(map_patients(partial(_review_patient, horizon), METHOD, folder, patient_ids, runtime))
    result = Review(*(pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True)))
    if output is not None:
        for name, table in zip(_FILES, (result.epochs, result.hours, result.patients), strict=True):
            write_table(Path(output) / name, table)
    return result


def _review_patient(hours: float, data: Path, patient_id: str, runtime: Runtime) -> list[pd.DataFrame]:
    stay = read_stay(data, patient_id, hours, runtime)
    read_min = stay.epochs["duration_s"][stay.epochs["reason"] == ""].sum() / 60
    summary = {
        **stay.verdict.call._asdict(),
        "recorded_min": stay.epochs["duration_s"].sum() / 60,
        "interpretable_min": read_min,
        "simulated": stay.patient.simulated,
    }
    tables = [
        stay.epochs[list(EPOCH_COLUMNS)].round(3),
        stay.hours.round(3),
        pd.DataFrame([summary]).round(3),
    ]
    for table in tables:
        table.insert(0, "patient", pd.array([patient_id] * len(table), dtype=str))
    return tables
