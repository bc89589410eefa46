"""Marking what the simulator writes, so that a rerun removes that and nothing else."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from comacast.cohort.writing import write_patient_file
from comacast.errors import ComacastError
from comacast.support.files import WriteError, write_atomically

_RECORD_LIST = ".simulated"


def begin_patient(folder: Path, fields: Mapping[str, object], records: Iterable[str]) -> None:
    """Write the marks before the signals, so that a rerun knows an interrupted run's files too."""
    write_patient_file(folder, folder.name, {**fields, "Simulated": True})
    write_atomically(folder / _RECORD_LIST, "".join(f"{record}\n" for record in records))


def remove_simulated_cohort(root: Path) -> None:
    try:
        entries = sorted(entry for entry in root.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise WriteError.at(root, error) from error
    remove_simulated_patients(root, entries)


def remove_simulated_patients(root: Path, entries: list[Path]) -> None:
    """Remove all `entries` of `root`, or none if one holds anything that the simulator did not write."""
    try:
        for entry in entries:
            if foreign := _find_foreign(entry):
                raise ComacastError(
                    f"{root} holds {foreign.relative_to(root)}, which is not a simulated patient or a part "
                    "of one; move it, or choose an empty folder"
                )
        for entry in entries:
            # The marks go last, so that a removal that was interrupted can be taken up again.
            for path in sorted(
                entry.iterdir(), key=lambda path: (path.suffix == ".txt", path.name == _RECORD_LIST)
            ):
                path.unlink()
            entry.rmdir()
    except OSError as error:
        raise WriteError.at(root, error) from error


def _find_foreign(entry: Path) -> Path | None:
    if entry.is_symlink() or not entry.is_dir() or not re.fullmatch(r"\d{4}", entry.name):
        return entry
    patient_file, record_list = entry / f"{entry.name}.txt", entry / _RECORD_LIST
    own = rf"{entry.name}(\.txt|_\d{{3}}_\d{{3}}_E[EC]G\.(hea|mat))|{re.escape(_RECORD_LIST)}"
    litter = rf"\.({own})\.[0-9a-f]{{8}}\.tmp|\._({own})|\.DS_Store"  # of a stopped run, and of macOS
    paths = sorted(
        path for path in entry.iterdir() if not (path.is_file() and re.fullmatch(litter, path.name))
    )
    if paths and not (
        patient_file.is_file() and b"Simulated: True" in patient_file.read_bytes().splitlines()
    ):
        return entry
    # Cohorts of the first release have no list; there a record is known by its name alone.
    records = record_list.read_text(errors="replace").split() if record_list.is_file() else None
    for path in paths:
        unlisted = path.suffix in (".hea", ".mat") and records is not None and path.stem not in records
        if unlisted or path.is_symlink() or not path.is_file() or not re.fullmatch(own, path.name):
            return path
    return None
