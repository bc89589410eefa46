"""Finding each patient's files in a folder of exports."""

import os
import re
import unicodedata
from fnmatch import fnmatchcase
from pathlib import Path

from comacast.cohort.folders import list_folder
from comacast.cohort.tables import match_patient_id
from comacast.errors import DataError

_BIDS_PREFIX = "sub-"


def find_patient_folder(exports: Path, patient: str) -> tuple[str, Path | None]:
    """The patient's id, with the zeros that a spreadsheet dropped, and the subfolder of that name if there is one."""
    folders = {entry.name: entry for entry in list_folder(exports) if entry.is_dir()}
    subjects = {
        name.removeprefix(_BIDS_PREFIX): path
        for name, path in folders.items()
        if name.startswith(_BIDS_PREFIX)
    }
    for known in (folders, subjects):
        if name := match_patient_id(patient, known):
            return name, known[name]
    return patient, None


def find_named_files(exports: Path, own_folder: Path | None, cell: str, where: str) -> list[Path]:
    """What a `Files` cell names: files, folders or patterns, in the patient's subfolder or else in `exports`."""
    roots = [own_folder, exports] if own_folder else [exports]
    paths = []
    for part in filter(None, map(str.strip, re.split(r"[;|\n]", cell))):
        # A comma separates names unless it is part of one.
        for name in [part] if _look_up(roots, part) else filter(None, map(str.strip, part.split(","))):
            if not (found := _look_up(roots, name)):
                cause = f"Files names {name[:80]!r}, which is not in {exports}"
                raise DataError(
                    f"{where}: {cause}; give paths within that folder, with ';' between them", "missing file"
                )
            paths += found
    if not paths:
        raise DataError(f"{where}: Files {cell[:40]!r} names nothing; give paths, with ';' between them")
    return paths


def _look_up(roots: list[Path], name: str) -> list[Path]:
    """Step by step through the folders' listings, so that case does not matter and no name leads out of them."""
    name, inside = name.replace("\\", "/"), f"{os.path.abspath(roots[-1])}/".replace("\\", "/")  # noqa: PTH100
    steps = [step for step in name.removeprefix(inside).split("/") if step not in ("", ".")]
    for root in roots:
        found = [root]
        for step in steps:
            found = [
                entry for folder in found if folder.is_dir() for entry in _match(list_folder(folder), step)
            ]
        if steps and found:
            return found
    return []


def _match(entries: list[Path], step: str) -> list[Path]:
    wanted = _fold(step)
    return (
        [entry for entry in entries if entry.name == step]
        or [entry for entry in entries if fnmatchcase(_fold(entry.name), wanted.replace("[", "[[]"))]
        or [entry for entry in entries if _fold(entry.stem) == wanted]  # Windows hides extensions
    )


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()  # macOS stores accents apart from their letters
