"""Importing one patient: check everything, write beside the patient's folder, then move into place."""

import os
import re
import secrets
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from comacast.cohort.folders import DATA_FOLDER, describe_folder, list_folder, patient_file
from comacast.cohort.tables import match_patient_id
from comacast.cohort.writing import StoredChannel, write_patient_file, write_stored
from comacast.electrodes import ELECTRODES
from comacast.errors import ComacastError, DataError
from comacast.sources.importing.mains import choose_mains
from comacast.sources.importing.patient_values import update_patient_text
from comacast.sources.importing.pieces import Piece
from comacast.sources.importing.planning import Batch, Plan, name_records, plan_import
from comacast.sources.importing.scaling import store_channel
from comacast.support.files import WriteError, require_writable_folder, write_atomically
from comacast.support.notices import notify
from comacast.support.progress import track

REPLACED_FOLDER = ".replaced"  # hidden, so that readers of the data skip it

_PATIENT_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")


@dataclass(frozen=True)
class Mode:
    overwrite: bool = False
    dry_run: bool = False
    is_rerun_expected: bool = False  # as with a sheet, where finding nothing new is no mistake
    progress: bool = False
    token: str = ""  # marks the unfinished folders of one run


@dataclass(frozen=True)
class Result:
    plan: Plan
    records: list[dict[str, object]]
    is_new: bool
    new_values: Mapping[str, str]


def import_patient(folder: Path, batches: Sequence[Batch], values: Mapping[str, str], mode: Mode) -> Result:
    """After a `ComacastError` or an interruption the patient's folder is as it was."""
    text_path = patient_file(folder.parent, folder.name)
    is_new = not os.path.lexists(text_path)
    text, new_values = (
        ("", values) if is_new else update_patient_text(text_path, values, overwrite=mode.overwrite)
    )
    plan = plan_import(folder, batches, overwrite=mode.overwrite, may_repeat=not mode.is_rerun_expected)
    if not (plan.new or mode.is_rerun_expected):
        raise DataError(
            f"{batches[0].sources[0].name}: is already in {folder}; add values with --sheet alone, or pass "
            "--overwrite, which replaces all of this patient's recordings"
        )
    named = _name_records(folder.name, plan)
    mains_hz = (batches[0].hints.mains_hz or choose_mains(plan)) if plan.new else 0
    aside = next(
        p for n in count(1) if not (p := folder.parent / REPLACED_FOLDER / f"{folder.name}-{n}").exists()
    )
    if mode.dry_run or not (named or new_values or is_new):
        _name_losses(folder, plan, aside, "would be")
        return Result(
            plan, [_describe(name, piece, mains_hz) for name, piece in named.items()], is_new, new_values
        )

    require_writable_folder(folder.parent)
    stage = folder.with_name(f".{folder.name}.{secrets.token_hex(4)}{mode.token}.tmp")
    try:
        records: list[dict[str, object]] = []
        for name, piece in track(named.items(), len(named), "Importing", show=mode.progress):
            if records and records[-1]["source"] != piece.name:
                named[str(records[-1]["record"])].export.source.release()
            step_uv = _write_piece(stage / "new", name, piece, mains_hz)
            records.append(_describe(name, piece, mains_hz) | {"step_uv": step_uv})
        moves = [(path, stage / path.name) for path in plan.replaced]
        moves += [(path, aside / path.name) for path in plan.displaced]
        if is_new:
            write_patient_file(stage / "new", folder.name, values)
        elif new_values:
            write_atomically(stage / "new" / text_path.name, text)
            moves.append((text_path, stage / text_path.name))
        if plan.displaced:
            require_writable_folder(aside)
        _move_into_place(stage / "new", folder, moves)
        shutil.rmtree(stage, ignore_errors=True)
    finally:
        clear_stage(stage)
        with suppress(OSError):
            aside.rmdir()
            aside.parent.rmdir()
    _name_losses(folder, plan, aside, "are")
    return Result(plan, records, is_new, new_values)


def clear_stage(stage: Path) -> None:
    shutil.rmtree(stage / "new", ignore_errors=True)
    with suppress(OSError):  # it stays if it holds replaced files that could not be moved back
        stage.rmdir()


def check_data_folder(data: Path) -> None:
    if data.is_file():
        raise ComacastError(f"{data}: is a file; give the data folder first, then what is to be imported")
    if (use := describe_folder(data)) not in (None, DATA_FOLDER):
        raise ComacastError(
            f"{data}: is {use}; give the folder that holds, or will hold, a folder per patient"
        )


def find_folder(data: Path, patient: str) -> Path:
    if not _PATIENT_ID.fullmatch(patient):
        raise ComacastError(
            f"{patient!r} cannot be a patient id; use a pseudonym of up to 64 of A-Z, a-z, 0-9, '-' and '_', "
            "starting with a letter or digit"
        )
    folder = data / patient
    try:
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


def _name_records(patient: str, plan: Plan) -> dict[str, Piece]:
    """An EEG and the ECG of the same time share a segment number."""
    named: dict[str, Piece] = {}
    segment, previous = plan.last_segment, None
    for piece in plan.new:
        shares = (
            previous and piece.kind == "ECG" and previous.kind == "EEG" and previous.export is piece.export
        )
        segment += not (shares and previous and previous.hour == piece.hour)
        named[f"{patient}_{segment:03d}_{piece.hour:03d}_{piece.kind}"] = previous = piece
    return named


def _name_losses(folder: Path, plan: Plan, aside: Path, verb: str) -> None:
    if plan.replaced:
        notify(
            "replaced recording", f"{folder}: these records {verb} replaced: {name_records(plan.replaced)}"
        )
    if plan.displaced:
        cause = (
            f"--overwrite also removes records that the new files do not cover; they {verb} moved to {aside}"
        )
        notify("removed recording", f"{folder}: {cause}: {name_records(plan.displaced)}")


def _describe(name: str, piece: Piece, mains_hz: int) -> dict[str, object]:
    return {
        "record": name,
        "group": piece.kind,
        "hour": piece.hour,
        "start_s": piece.start_s,
        "duration_s": piece.duration_s,
        "rate_hz": piece.rate_hz,
        "channels": len(piece.channels) + bool(piece.group.reference),
        "step_uv": np.nan,
        "mains_hz": mains_hz,
        "source": piece.name,
        "montage": piece.export.montage,
        "ignored": ", ".join(piece.export.ignored),
    }


def _write_piece(folder: Path, name: str, piece: Piece, mains_hz: int) -> float:
    """Returns the largest step in microvolts."""
    where, values, reference = f"{piece.name}, hour {piece.hour}", piece.read(), piece.group.reference
    stored = [
        store_channel(label, values.pop(label), signal, where) for label, signal in piece.channels.items()
    ]
    if reference:  # against itself it is zero, and with it other programs find all their electrodes
        stored.append(StoredChannel(reference, np.zeros(piece.length, np.int16), stored[0].gain, 0))
        stored.sort(key=lambda channel: ELECTRODES.index(channel.name))
    write_stored(
        folder, name, stored, piece.rate_hz, start_s=piece.start_s, mains_hz=mains_hz, reference=reference
    )
    return max(1 / channel.gain for channel in stored)


def _move_into_place(new: Path, folder: Path, leaving: Sequence[tuple[Path, Path]]) -> None:
    """Make the moves of `leaving`, then bring the staged files into `folder`; undo it all if any move fails."""
    moves = [(new, folder)]
    if folder.is_dir():
        arriving = sorted(new.iterdir(), key=lambda path: path.suffix == ".hea")  # headers last
        moves = [*leaving, *((path, folder / path.name) for path in arriving)]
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
