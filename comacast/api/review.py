"""Read a cohort's EEG without a model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Unpack

import pandas as pd

from comacast.api.options import RunOptions, build_runtime
from comacast.api.raw import Raw, open_raw
from comacast.cohort.folders import find_patient, find_patient_ids
from comacast.cohort.tables import write_table
from comacast.errors import ComacastError
from comacast.methods.reading.epochs import EPOCH_COLUMNS
from comacast.pipeline.config import check_hours
from comacast.pipeline.extraction import map_patients
from comacast.pipeline.workers import Runtime
from comacast.report.review import files
from comacast.report.review.pages import render_index, render_notebook_view, render_patient_page
from comacast.report.review.stay import METHOD, Stay, read_stay
from comacast.report.review.summary import Summary, describe_calls, summarise_stay
from comacast.support.files import PathLike, write_atomically
from comacast.validation.agreement import compare_readings
from comacast.validation.readings import Readings, read_readings


@dataclass(frozen=True, repr=False)
class Review:
    """The tables of a review; docs/review.md has their columns.

    `agreement`, `confusion` and `compared` are None without `readings`, and the path `index` without `output`.
    """

    epochs: pd.DataFrame
    hours: pd.DataFrame
    patients: pd.DataFrame
    agreement: pd.DataFrame | None = None
    confusion: pd.DataFrame | None = None
    compared: pd.DataFrame | None = None
    index: Path | None = None
    _summaries: Sequence[Summary] = field(default=(), compare=False)

    def __repr__(self) -> str:
        return f"<Review of {describe_calls(self.patients)}>"

    def _repr_html_(self) -> str:
        return render_notebook_view(describe_calls(self.patients), self._summaries, self.agreement)


def review(
    data: PathLike | Raw,
    output: PathLike | None = None,
    *,
    patients: str | Sequence[str] = (),
    hours: float | None = None,
    readings: PathLike | pd.DataFrame | None = None,
    start_hour: float | None = None,
    **options: Unpack[RunOptions],
) -> Review:
    """Give every epoch of the EEG its pattern, and every patient the call of the method `patterns`.

    `data` is a data folder, or an MNE `Raw` that begins `start_hour` hours after ROSC.
    It needs no model and no labels. `patients` chooses some, and `hours` leaves out what ends later.
    `readings` is a table of your own reader's `pattern` by `patient` and `hour`, to compare ours with.
    With `output`, also writes the tables, the pages and the annotations to that folder.
    """
    chosen = (
        list(map(str, patients))
        if pd.api.types.is_list_like(patients)
        else [str(patients)] * (patients is not None)
    )
    with open_raw(data, start_hour, build_runtime(options)) as (source, runtime):
        return _review(
            Path(source), None if output is None else Path(output), chosen, hours, readings, runtime
        )


def _review(
    source: Path,
    folder: Path | None,
    chosen: Sequence[str],
    hours: float | None,
    readings: PathLike | pd.DataFrame | None,
    runtime: Runtime,
) -> Review:
    known = find_patient_ids(source)
    patient_ids = sorted({name if name in known else find_patient(source, name) for name in chosen}) or known
    horizon = math.inf if hours is None else check_hours(hours)
    theirs = {} if readings is None else read_readings(readings, known)
    theirs = {patient_id: theirs[patient_id] for patient_id in patient_ids if patient_id in theirs}
    stems = files.name_stems(known)
    if folder is not None:
        sheet = None if isinstance(readings, pd.DataFrame) else readings
        files.prepare_review(
            folder, map(stems.__getitem__, patient_ids), compares=readings is not None, sheet=sheet
        )

    work = partial(_review_patient, horizon, folder and folder.absolute(), stems, theirs)
    summaries, *parts = zip(*map_patients(work, METHOD, source, patient_ids, runtime), strict=True)
    tables = {
        name: pd.concat(part, ignore_index=True)
        for name, part in zip(("epochs", "hours", "patients"), parts, strict=True)
    }
    comparison = None if readings is None else compare_readings(theirs, tables["hours"])
    if comparison:
        tables |= {name: getattr(comparison, name) for name in ("agreement", "confusion", "compared")}
    if folder is not None:
        for name, table in tables.items():
            write_table(folder / f"{name}.csv", table)
        write_atomically(folder / files.INDEX, render_index(summaries, horizon, comparison))
    return Review(**tables, index=folder and folder / files.INDEX, _summaries=summaries)


def _review_patient(
    hours: float,
    folder: Path | None,
    stems: Mapping[str, str],
    readings: Readings,
    data: Path,
    patient_id: str,
    runtime: Runtime,
) -> tuple[Summary, *tuple[pd.DataFrame, ...]]:
    """Runs in a worker, which also writes the patient's files, so that no samples travel back."""
    if folder is not None and not folder.is_dir():
        raise ComacastError(f"{folder}: a worker cannot see it; on a cluster, write to a shared file system")
    stay, stem = read_stay(data, patient_id, hours, runtime), stems[patient_id]
    summary = summarise_stay(stay, files.name_page(stem))
    if folder is not None:
        page = render_patient_page(stay, summary, readings.get(patient_id, {}))
        write_atomically(folder / summary.page, page)
        write_atomically(folder / files.name_annotations(stem), files.format_annotations(stay))
    return summary, *_tabulate(stay)


def _tabulate(stay: Stay) -> list[pd.DataFrame]:
    call = {
        **stay.verdict.call._asdict(),
        "recorded_min": stay.recorded_min,
        "interpretable_min": stay.interpretable_min,
        "simulated": stay.patient.simulated,
    }
    tables = [stay.epochs[list(EPOCH_COLUMNS)].round(3), stay.hours.round(3), pd.DataFrame([call]).round(3)]
    for table in tables:
        table.insert(0, "patient", pd.array([stay.patient.id] * len(table), dtype=str))
    return tables
