"""The first step of an import, and the only one that knows formats: from a file to a `Source`."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from comacast.cohort.folders import list_folder
from comacast.errors import DataError
from comacast.sources.importing.formats.bids import OTHER_DATA_FOLDERS, add_sidecars, is_bids_file, is_sidecar
from comacast.sources.importing.formats.contents import read_start
from comacast.sources.importing.formats.edf import is_edf, open_edf
from comacast.sources.importing.formats.persyst import open_persyst
from comacast.sources.importing.source import NoEegError, Source
from comacast.support.notices import notify

FORMATS = "EDF, BDF, Nihon Kohden, Persyst, Nicolet (.data), BrainVision, EEGLAB or FIF"

_EDF_ENDINGS = (".edf", ".bdf", ".edf+", ".rec", ".edf.gz", ".bdf.gz")
_OTHER_ENDINGS = (".vhdr", ".set", ".fif", ".fif.gz", ".lay", ".data", ".eeg")
# A file that is not opened itself, and the ending of the one that is.
_MAIN_ENDINGS = {
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".dat": (".lay", ".vhdr"),
    ".fdt": (".set",),
    ".head": (".data",),
}
_NIHON_KOHDEN = re.compile(rb"(?:EEG|QI|DAE)-\d")
_FIF_WITHOUT_SAMPLES = re.compile(r"[-_](?:epo|ave|ica|cov|eve|annot|proj|trans|fwd|inv)\.fif(?:\.gz)?$")
_CLUTTER = ("thumbs.db", "desktop.ini")


def open_sources(paths: Sequence[Path]) -> list[Source]:
    """The recordings in files and folders. Whatever else is there is named in a warning."""
    named = [_find_main_file(path) for path in paths if not path.is_dir()]
    found = [file for path in paths if path.is_dir() for file in list_files(path)]
    # Whoever names all of a folder's files, as with `*`, names the companions of recordings too.
    candidates = [path for path in found if is_recording(path)]
    candidates += [path for path in named if is_recording(path) or not _has_recording_beside(path, named)]
    sources, empty = {}, []
    for path in dict.fromkeys(candidates):
        try:
            sources[path] = open_source(path)
        except NoEegError as error:
            empty.append(error)
    parts = {
        part.resolve() for path, s in sources.items() for part in s.parts if part.resolve() != path.resolve()
    }
    known = parts | {path.resolve() for path in candidates}
    others = [path for path in found + named if path.resolve() not in known and not is_sidecar(path)]
    listed = ", ".join(path.name for path in others[:5]) + (
        f" and {len(others) - 5} more" * (len(others) > 5)
    )
    if not sources:
        cause = f"only {listed}; export the recordings as {FORMATS}" if others else "no recording"
        raise empty[0] if empty else DataError(f"{paths[0]}: holds {cause}", "no recording")
    for skipped in empty:
        notify("skipped file", f"{skipped}; it is skipped")
    if others:
        notify("skipped file", f"{others[0].parent}: skipped, as no recording in a known format: {listed}")
    return [source for path, source in sources.items() if path.resolve() not in parts]


def list_files(folder: Path, seen: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """The files in a folder and below it, without hidden ones and a BIDS subject's other kinds of data."""
    seen |= {folder.resolve()}
    for entry in list_folder(folder):
        if not entry.is_dir():
            if entry.name.casefold() not in _CLUTTER:
                yield entry
        elif entry.resolve() not in seen and not (
            entry.name in OTHER_DATA_FOLDERS and folder.name.startswith(("sub-", "ses-"))
        ):
            yield from list_files(entry, seen)


def is_recording(path: Path) -> bool:
    """Whether this is the file by which a recording is opened."""
    name = path.name.casefold()
    if name.endswith(".eeg"):
        return _NIHON_KOHDEN.match(read_start(path, 8)) is not None
    if name.endswith(_EDF_ENDINGS + _OTHER_ENDINGS):
        return not _FIF_WITHOUT_SAMPLES.search(name)
    return os.access(path, os.R_OK) and path.is_file() and _starts_like_edf(read_start(path, 256))


def _starts_like_edf(start: bytes) -> bool:
    return is_edf(start) and start[184:192].strip().isdigit()


def _has_recording_beside(path: Path, named: Sequence[Path]) -> bool:
    return path.is_file() and any(other.stem == path.stem and is_recording(other) for other in named)


def _find_main_file(path: Path) -> Path:
    if path.is_file() and not is_recording(path):
        for ending in _MAIN_ENDINGS.get(path.suffix.casefold(), ()):
            for main in (path.with_suffix(ending), path.with_suffix(ending.upper())):
                if main.is_file():
                    return main
    return path


def open_source(path: Path) -> Source:
    source = _open_by_format(path)
    return add_sidecars(source, path) if is_bids_file(path) else source


def _open_by_format(path: Path) -> Source:
    name, start = path.name.casefold(), read_start(path, 256)
    if _starts_like_edf(start) or name.endswith(_EDF_ENDINGS):
        return open_edf(path)
    if name.endswith(".lay"):
        return open_persyst(path)
    if is_recording(path):
        from comacast.sources.importing.formats import vendors  # MNE takes a second to load

        openers = {
            ".vhdr": vendors.open_brainvision,
            ".set": vendors.open_eeglab,
            ".data": vendors.open_nicolet,
            ".eeg": vendors.open_nihon_kohden,
        }
        return openers.get(path.suffix.casefold(), vendors.open_fif)(path)
    if name.endswith(".gz"):
        return open_edf(path)
    if endings := _MAIN_ENDINGS.get(path.suffix.casefold()):
        raise DataError(
            f"{path}: has no {' or '.join(endings)} file beside it; add that, or export it as EDF"
        )
    raise DataError(f"{path}: is in no known format; export the recording as {FORMATS}")
