"""Importing every patient of a sheet. What is wrong with one patient costs only that patient."""

import re
import secrets
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import pandas as pd

from comacast.cohort.folders import list_folder, list_patient_folders
from comacast.cohort.outputs import name_some
from comacast.cohort.tables import TableSource, match_patient_id
from comacast.errors import ComacastError, DataError
from comacast.pipeline.workers import Runtime, run_tasks
from comacast.sources.importing.exports import find_named_files, find_patient_folder
from comacast.sources.importing.formats import is_recording, list_files, open_sources
from comacast.sources.importing.importing import (
    Mode,
    Result,
    check_data_folder,
    clear_stage,
    find_folder,
    import_patient,
)
from comacast.sources.importing.options import Hints
from comacast.sources.importing.pieces import HOUR_S
from comacast.sources.importing.planning import Batch, merge_notices
from comacast.sources.importing.sheet import FILES, ROSC_DATE, ROSC_TIME, START_HOUR, Row, Sheet, read_sheet
from comacast.support.files import require_writable_folder
from comacast.support.notebook import ShowsTables
from comacast.support.notices import Notice, collect_notices, notify, replay
from comacast.support.progress import track

_PATIENT_COLUMNS = ["patient", "status", "new_records", "new_eeg_hours", "new_values", "problem"]
_FILE_COLUMNS = [
    "patient", "file", "format", "start_hour", "eeg_hours", "new_eeg_hours",
    "rate_hz", "unit", "montage", "ecg_leads", "ignored",
]  # fmt: skip


@dataclass(frozen=True)
class Imported(ShowsTables):
    """The tables of `import_cohort`. After a dry run they say what would be done.

    `patients`: `status` (imported, updated, unchanged or failed), what is new, and a failure's `problem`.
    `files`: each recording's format, place in time, rate, unit, montage and `ignored` signals.
    `columns`: what each `column` of the sheet is `read_as`; empty if it is not used.
    """

    patients: pd.DataFrame
    files: pd.DataFrame
    columns: pd.DataFrame


@dataclass(frozen=True)
class _Job:
    patient: str
    values: Mapping[str, str] = field(default_factory=dict)
    rows: Sequence[tuple[Row, list[Path]]] = ()
    problem: str = ""


def import_sheet(
    data: Path, exports: Path | None, source: TableSource, hints: Hints, mode: Mode, runtime: Runtime
) -> Imported:
    check_data_folder(data)
    _check_folders(data, exports)
    sheet = read_sheet(source, has_exports=exports is not None)
    if exports and not sheet.columns.found.keys() & {ROSC_TIME, ROSC_DATE, START_HOUR}:
        raise DataError(
            f"{sheet.columns.table.path}: has no column {ROSC_TIME} (a date and time) or {START_HOUR} "
            "(hours from ROSC to the first sample); add one, to place the recordings in time"
        )
    known = [folder.name for folder in list_patient_folders(data)]
    jobs = _refuse_shared([_make_job(data, known, exports, sheet, patient, hints) for patient in sheet.lines])
    if exports:
        _name_unclaimed(exports, data, sheet, jobs)
    if not mode.dry_run and any(not job.problem for job in jobs):
        require_writable_folder(data)

    mode, patients, files = replace(mode, is_rerun_expected=True, token=secrets.token_hex(4)), [], []
    results = run_tasks(partial(_run_job, data, mode), jobs, runtime if exports else replace(runtime, jobs=1))
    try:
        for patient, own_files, notices in track(results, len(jobs), "Patients", show=runtime.progress):
            replay(notices)
            patients.append(patient)
            files += own_files
    finally:
        getattr(results, "close", lambda: None)()  # stops the workers, which cannot then clear up themselves
        for stage in data.glob(f".*{mode.token}.tmp"):
            clear_stage(stage)
    return Imported(
        pd.DataFrame(patients, columns=_PATIENT_COLUMNS),
        pd.DataFrame(files, columns=_FILE_COLUMNS),
        pd.DataFrame(sheet.meanings.items(), columns=["column", "read_as"]),
    )


def _check_folders(data: Path, exports: Path | None) -> None:
    if exports is None:
        if not list_patient_folders(data):
            raise ComacastError(
                f"{data}: holds no patients to add values to; give the data folder, then the exports"
            )
    elif not exports.is_dir():
        cause = "is a file" if exports.exists() else "no such folder"
        raise ComacastError(
            f"{exports}: {cause}; with a sheet, give the folder that holds all patients' exports"
        )
    elif next(exports.glob("*/*_EEG.hea"), None):
        raise ComacastError(
            f"{exports}: is a data folder already; give the data folder first, then the exports"
        )
    elif data.resolve() == exports.resolve():
        raise ComacastError(
            f"{data}: holds the exports, which may name the patients; import into another folder"
        )


def _make_job(
    data: Path, known: Sequence[str], exports: Path | None, sheet: Sheet, written: str, hints: Hints
) -> _Job:
    patient = written
    try:
        patient, folder = find_patient_folder(exports, written) if exports else (written, None)
        existing = match_patient_id(patient, known)
        patient = existing or re.sub(r"^(\d+)[.,]0+$", r"\1", patient)
        find_folder(data, patient)
        values, where = sheet.read_values(written), sheet.columns.table.where(sheet.lines[written][0])
        if exports and (folder or sheet.names_files(written)):
            rows = sheet.read_rows(written, hints)
            paths = [
                find_named_files(exports, folder, r.files, r.where) if r.files else [folder] for r in rows
            ]
            return _Job(
                patient,
                values,
                [(row, list(filter(None, own))) for row, own in zip(rows, paths, strict=True)],
            )
        if existing:
            return _Job(patient, values)
        if exports:
            raise DataError(
                f"{where}: {exports} has no subfolder {patient}; add it, or name the files under {FILES}"
            )
        raise DataError(
            f"{where}: {data} has no such patient; correct the id, or give the folder of exports too"
        )
    except ComacastError as error:
        return _Job(patient, problem=str(error))


def _list_claimed(job: _Job) -> list[Path]:
    """Each file as often as rows name it."""
    claimed: list[Path] = []
    with suppress(DataError):  # the import itself will name it
        for _, paths in job.rows:
            claimed += {
                file.resolve() for path in paths for file in (list_files(path) if path.is_dir() else [path])
            }
    return claimed


def _refuse_shared(jobs: Sequence[_Job]) -> list[_Job]:
    """One of two patients with the same file or id has another's EEG, and nothing says which."""
    owners: dict[object, list[int]] = defaultdict(list)
    for number, job in enumerate(jobs):
        for claimed in [job.patient, *sorted(_list_claimed(job))]:
            owners[claimed].append(number)
    problems: dict[int, str] = {}
    for claimed, numbers in owners.items():
        for number in numbers if len(numbers) > 1 else ():
            whom = name_some(jobs[other].patient for other in numbers)
            problems.setdefault(
                number, f"{claimed}: stands in more than one row of the sheet (patients {whom}); correct that"
            )
    return [replace(job, problem=job.problem or problems.get(number, "")) for number, job in enumerate(jobs)]


def _name_unclaimed(exports: Path, data: Path, sheet: Sheet, jobs: Sequence[_Job]) -> None:
    claimed = set().union(*map(_list_claimed, jobs))
    failed = [job.patient for job in jobs if job.problem]
    unclaimed = []
    for entry in list_folder(exports):
        try:
            if (
                entry.name.removeprefix("sub-") in failed
                or entry.name in failed
                or entry.resolve() == data.resolve()
            ):
                continue
            files = list(list_files(entry)) if entry.is_dir() else [entry]
            left = [file for file in files if file.resolve() not in claimed and is_recording(file)]
        except DataError as error:
            notify(error.kind, str(error))
            continue
        is_untouched = claimed.isdisjoint(file.resolve() for file in files)
        unclaimed += (
            [entry.name] if left and is_untouched else [str(file.relative_to(exports)) for file in left]
        )
    if unclaimed:
        cause = f"not imported, as no usable row of {sheet.columns.table.path.name} names them"
        notify("unclaimed export", f"{exports}: {cause}: {name_some(unclaimed)}")


def _run_job(
    data: Path, mode: Mode, job: _Job
) -> tuple[tuple[object, ...], list[tuple[object, ...]], list[Notice]]:
    problem = job.problem
    with collect_notices() as notices:
        if not problem:
            try:
                with merge_notices():
                    batches = [Batch(open_sources(paths), row.timing, row.hints) for row, paths in job.rows]
                    result = import_patient(data / job.patient, batches, job.values, mode)
                return _summarise(job.patient, result), _list_files(job.patient, result), notices
            except (ComacastError, OSError, MemoryError) as error:
                problem = str(error) or "there is not enough memory; try again with fewer --jobs"
        notify("failed patient", f"patient {job.patient} is left out: {problem}")
    return (job.patient, "failed", 0, 0.0, "", problem), [], notices


def _summarise(patient: str, result: Result) -> tuple[object, ...]:
    status = (
        "imported" if result.is_new else "updated" if result.records or result.new_values else "unchanged"
    )
    hours = sum(piece.duration_s for piece in result.plan.new if piece.kind == "EEG") / HOUR_S
    values = ", ".join(f"{name} {value}" for name, value in result.new_values.items())
    return patient, status, len(result.records), hours, values, ""


def _list_files(patient: str, result: Result) -> list[tuple[object, ...]]:
    rows: list[tuple[object, ...]] = []
    for export, pieces in result.plan.offered.items():
        hours = [
            sum(piece.duration_s for piece in some if piece.kind == "EEG" and piece.export is export) / HOUR_S
            for some in (pieces, result.plan.new)
        ]
        source, eeg, ecg = export.source, export.groups["EEG"], export.groups.get("ECG")
        units = ", ".join(dict.fromkeys(signal.unit or "uV" for signal in eeg.channels.values()))
        placing = (patient, source.name, source.format, pieces[0].start_s / HOUR_S, *hours)
        rows.append(
            (
                *placing,
                eeg.rate_hz,
                units,
                export.montage,
                len(ecg.channels) if ecg else 0,
                ", ".join(export.ignored),
            )
        )
    return rows
