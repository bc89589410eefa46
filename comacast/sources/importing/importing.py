"""The import itself: check everything, write beside the patient's folder, then move into place."""

import os
import re
import secrets
import shutil
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import pandas as pd

from comacast.cohort.folders import list_folder, patient_file
from comacast.cohort.recordings import Recording
from comacast.cohort.tables import match_patient_id
from comacast.cohort.writing import write_patient_file, write_stored
from comacast.errors import ComacastError, DataError
from comacast.sources.importing.mains import MAINS_HZ, detect_mains
from comacast.sources.importing.patient_values import gather_values, update_patient_text
from comacast.sources.importing.scaling import store_channel
from comacast.sources.importing.source import read_digital, read_edf_header
from comacast.sources.importing.timeline import Piece, Span, plan_pieces
from comacast.support.files import PathLike, WriteError, require_writable_folder, write_atomically
from comacast.support.notices import notify
from comacast.support.progress import track

_PATIENT_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_USUAL_HORIZON_H = 72


def import_edf(
    data: PathLike,
    files: Sequence[PathLike],
    *,
    patient: str,
    start_hour: float | None = None,
    rosc: datetime | str | None = None,
    hospital: str | None = None,
    age: float | str | None = None,
    sex: str | None = None,
    rosc_minutes: float | str | None = None,
    ohca: bool | str | None = None,
    shockable_rhythm: bool | str | None = None,
    ttm: float | str | None = None,
    outcome: str | None = None,
    cpc: int | str | None = None,
    clinical_csv: PathLike | None = None,
    mains_hz: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Convert one patient's EDF, EDF+ or BDF files into `data`/`patient`. Returns a row per record written.

    Give either `start_hour`, the hours from ROSC to the earliest sample, or `rosc`, the date and time of
    ROSC on the recorder's clock. `rosc_minutes` is the clinical value: minutes from arrest to ROSC.
    Recordings are added to a patient who exists, unless they overlap; `overwrite` replaces all of that
    patient's recordings. After a `ComacastError` the patient's folder is as it was.
    """
    folder = _find_folder(Path(data), patient)
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]
    if not paths:
        raise ComacastError("no file to import; give one or more EDF or BDF files")
    if mains_hz is not None and mains_hz not in MAINS_HZ:
        raise ComacastError(f"the mains frequency is {mains_hz}; give 50 or 60")
    options = {"Hospital": hospital, "Age": age, "Sex": sex, "ROSC": rosc_minutes, "OHCA": ohca}
    options |= {"Shockable Rhythm": shockable_rhythm, "TTM": ttm, "Outcome": outcome, "CPC": cpc}
    values = gather_values(patient, options, None if clinical_csv is None else Path(clinical_csv))
    pieces = plan_pieces([read_edf_header(path) for path in paths], start_hour, rosc)

    text_path = patient_file(folder.parent, patient)
    is_new = not os.path.lexists(text_path)
    text = None if is_new else update_patient_text(text_path, values, overwrite=overwrite)
    earlier = _list_record_files(folder)
    if not overwrite:
        _require_no_overlap(pieces, earlier)
    names = _name_records(
        patient, pieces, 0 if overwrite else max((r.segment for r in earlier.values()), default=0)
    )
    mains_hz = _find_mains(pieces) if mains_hz is None else int(mains_hz)
    if pieces[0].hour >= _USUAL_HORIZON_H:
        late = f"starts in hour {pieces[0].hour} after ROSC, and predictions use the first {_USUAL_HORIZON_H}"
        notify("late recording", f"{pieces[0].edf.path}: {late}")

    require_writable_folder(folder.parent)
    stage = folder.with_name(f".{patient}.{secrets.token_hex(4)}.tmp")
    try:
        jobs = track(zip(names, pieces, strict=True), len(pieces), "Importing", show=progress)
        rows = [_write_piece(stage / "new", name, piece, mains_hz) for name, piece in jobs]
        replaced = list(earlier) if overwrite else []
        if is_new:
            write_patient_file(stage / "new", patient, values)
        elif text is not None:
            write_atomically(stage / "new" / text_path.name, text)
            replaced.append(text_path)
        _move_into_place(stage, folder, replaced)
        shutil.rmtree(stage, ignore_errors=True)
    finally:
        shutil.rmtree(stage / "new", ignore_errors=True)
        with suppress(OSError):  # it stays if it holds replaced files that could not be moved back
            stage.rmdir()
    return pd.DataFrame(rows)


def _find_folder(data: Path, patient: str) -> Path:
    if not _PATIENT_ID.fullmatch(patient):
        raise ComacastError(
            f"{patient!r} cannot be a patient id; use up to 64 of A-Z, a-z, 0-9, '-' and '_', "
            "starting with a letter or digit"
        )
    folder = data / patient
    try:
        if data.is_file():
            raise ComacastError(f"{data}: is a file; give the data folder first, then the files to import")
        known = [entry.name for entry in list_folder(data)] if data.is_dir() else []
        if (same := match_patient_id(patient, known)) not in (None, patient):
            raise ComacastError(
                f"{data}: already has patient {same}; give that id, or another than {patient}"
            )
        if folder.is_symlink() or folder.is_file():
            raise ComacastError(f"{folder}: is a link or a file, not a patient's folder; choose another id")
    except OSError as error:
        raise WriteError.at(folder, error) from error
    return folder


def _list_record_files(folder: Path) -> dict[Path, Recording]:
    paths = [path for path in list_folder(folder) if path.is_file()] if folder.is_dir() else []
    records = {path: Recording.from_path(path) for path in paths if path.suffix.lower() in (".hea", ".mat")}
    return {path: record for path, record in records.items() if record}


def _require_no_overlap(pieces: Sequence[Piece], earlier: dict[Path, Recording]) -> None:
    for path, record in earlier.items():
        if path.suffix.lower() != ".hea":
            continue
        span = Span(record.start_s, record.end_s)
        for piece in pieces:
            if piece.group == record.group and span.overlap_s(
                Span(piece.start_s, piece.start_s + piece.duration_s)
            ):
                raise DataError(
                    f"{piece.edf.path}: overlaps {path}, which is already there; check the start time, "
                    "or pass --overwrite to replace all of this patient's recordings"
                )


def _name_records(patient: str, pieces: Sequence[Piece], last_segment: int) -> list[str]:
    """An EEG and the ECG of the same time share a segment number."""
    slots = dict.fromkeys((piece.run, piece.hour) for piece in pieces)
    segments = {slot: number for number, slot in enumerate(slots, last_segment + 1)}
    return [f"{patient}_{segments[p.run, p.hour]:03d}_{p.hour:03d}_{p.group}" for p in pieces]


def _find_mains(pieces: Sequence[Piece]) -> int:
    detected = detect_mains([piece for piece in pieces if piece.group == "EEG"])
    if detected is None:
        notify(
            "guessed mains frequency",
            f"{pieces[0].edf.path}: the EEG does not show the mains frequency; {MAINS_HZ[0]} Hz is assumed "
            "unless you pass --mains",
        )
    return detected or MAINS_HZ[0]


def _write_piece(folder: Path, name: str, piece: Piece, mains_hz: int) -> dict[str, object]:
    where = f"{piece.edf.path}, hour {piece.hour}"
    stored = [
        store_channel(channel, read_digital(piece.edf, signal, piece.start, piece.stop), signal, where)
        for channel, signal in piece.channels.items()
    ]
    write_stored(folder, name, stored, piece.rate_hz, start_s=piece.start_s, mains_hz=mains_hz)
    return {
        "record": name,
        "group": piece.group,
        "hour": piece.hour,
        "start_s": piece.start_s,
        "duration_s": piece.duration_s,
        "rate_hz": piece.rate_hz,
        "channels": len(stored),
        "step_uv": max(1 / channel.gain for channel in stored),
        "mains_hz": mains_hz,
        "source": str(piece.edf.path),
    }


def _move_into_place(stage: Path, folder: Path, replaced: Sequence[Path]) -> None:
    """Move `replaced` into `stage` and the staged files into `folder`; undo it all if any move fails."""
    new = stage / "new"
    moves = [(new, folder)]
    if folder.is_dir():
        arriving = sorted(new.iterdir(), key=lambda path: path.suffix == ".hea")  # headers last
        moves = [(path, stage / path.name) for path in replaced] + [(p, folder / p.name) for p in arriving]
    done = 0
    try:
        for source, target in moves:
            source.rename(target)
            done += 1
    except OSError as error:
        raise WriteError.at(folder, error) from error
    finally:
        if done < len(moves):
            # Ctrl-C can fall between a move and its count, so the next one may have happened too.
            for source, target in reversed(moves[: done + 1]):
                if target.exists() and not source.exists():
                    target.rename(source)
