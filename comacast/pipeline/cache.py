"""The result of a step on a recording, and its cache on disk."""

import hashlib
import json
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from comacast.cohort.recordings import Recording
from comacast.cohort.samples import check_signal_files, list_signal_files
from comacast.errors import DataError
from comacast.methods.interface.base import Arrays, Step
from comacast.methods.plugins import describe_package, list_plugins
from comacast.support.files import WriteError, open_atomically
from comacast.support.notices import Notice, collect_notices

_PACKAGE = Path(__file__).resolve().parents[1]
_SHARED_CODE = (
    "dsp/*.py",
    "features/*.py",
    "loading/*.py",
    "methods/reading/*.py",
    "patterns/*.py",
    "cohort/headers.py",
    "cohort/recordings.py",
    "cohort/samples.py",
    "electrodes.py",
    "pipeline/cache.py",
)
_LIBRARIES = ("numpy", "scipy", "mne", "mne-connectivity", "igraph", "sleepecg", "wfdb")
_RECORD = "_record"
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class StepResult:
    """`values` is None if the recording gave nothing; the last notice then says why."""

    values: Arrays | None
    notices: tuple[Notice, ...]


def default_cache_folder() -> Path:
    if chosen := os.environ.get("COMACAST_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "comacast"  # noqa: PTH111


def run_step(
    step: Step, recording: Recording, cache_folder: Path | None, companions: Sequence[Recording] = ()
) -> StepResult:
    """Compute the step, or take it from the cache with the warnings that it gave."""
    try:
        step.check(recording)
        check_signal_files(recording)
        entry = None if cache_folder is None else _locate(step, recording, companions, cache_folder)
    except DataError as error:
        return StepResult(None, (_skipped(error),))
    prefix = f"{recording.header_path.parent}{os.sep}"
    if entry and (cached := _load(entry, prefix)):
        with suppress(OSError):
            os.utime(entry)  # its last use, by which the cache is pruned
        return cached

    values, lasting = None, True
    with collect_notices() as notices:
        try:
            values = {
                name: np.array(array) for name, array in step.compute_beside(recording, companions).items()
            }
        except DataError as error:
            notices.append(_skipped(error))
            lasting = not isinstance(error.__cause__, OSError)  # a failed read may well succeed next time
    result = StepResult(values, tuple(dict.fromkeys(notices)))
    if entry and lasting:
        try:
            _store(entry, result, prefix)
        except WriteError as error:
            cause = getattr(error.__cause__, "strerror", None) or error.__cause__
            message = (
                f"{cache_folder}: the cache cannot be written ({cause}); results are not kept for later runs"
            )
            return StepResult(values, (Notice("unwritable cache", message), *result.notices))
    return result


def _skipped(error: DataError) -> Notice:
    return Notice(error.kind, f"{error}; the recording is skipped")


def _locate(step: Step, recording: Recording, companions: Sequence[Recording], cache_folder: Path) -> Path:
    try:
        paths = [recording.header_path, *list_signal_files(recording)]
        paths += [
            p for other in companions for p in (other.header_path, *list_signal_files(other)) if p.exists()
        ]
        # The change time also catches an edit that kept the size and restored the modification time.
        files = [(str(p.resolve()), (s := p.stat()).st_size, s.st_mtime_ns, s.st_ctime_ns) for p in paths]
    except OSError as error:
        raise DataError(f"{error.filename}: cannot be read: {error.strerror}") from error
    kind = type(step)
    identity = [kind.__module__, kind.__qualname__, code_version(kind.__module__), step.model_dump_json()]
    key = hashlib.sha256(json.dumps([*identity, recording.name, files]).encode()).hexdigest()
    return cache_folder / kind.__name__ / key[:2] / f"{key}.npz"


@cache
def code_version(module_name: str) -> str:
    """A digest of the code behind a step, so that nobody has to remember to raise a version number."""
    own = Path(getattr(sys.modules[module_name], "__file__", None) or __file__).resolve()
    sources = [path for pattern in _SHARED_CODE for path in _PACKAGE.glob(pattern)]
    versions = [version(library) for library in _LIBRARIES]
    if own.is_relative_to(_PACKAGE):
        sources += own.parent.glob("*.py") if own.parent.parent == _PACKAGE / "methods" else [own]
    else:  # a plug-in: all of its code, and its version for what else it ships
        top = module_name.partition(".")[0]
        folders = getattr(sys.modules.get(top), "__path__", ())
        sources += {own, *(path.resolve() for folder in folders for path in Path(folder).rglob("*.py"))}
        entries = [entry for entries in list_plugins().values() for entry in entries]
        versions += [describe_package(entry) for entry in entries if re.split("[.:]", entry.value)[0] == top]
    digest = hashlib.sha256(json.dumps(versions).encode())
    for path in sorted(sources):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _store(entry: Path, result: StepResult, prefix: str) -> None:
    # The folder is cut off each message, since the next run may spell it another way.
    notices = [(kind, text.startswith(prefix), text.removeprefix(prefix)) for kind, text in result.notices]
    names = None if result.values is None else list(result.values)
    record = json.dumps({"key": entry.stem, "names": names, "notices": notices})
    with open_atomically(entry) as stream:
        np.savez(stream, *(result.values or {}).values(), **{_RECORD: np.array(record)}, allow_pickle=False)


def _load(entry: Path, prefix: str) -> StepResult | None:
    """The stored result, or None if it is absent or damaged, which the archive's checksums show."""
    try:
        with entry.open("rb") as stream, zipfile.ZipFile(stream) as archive:
            if archive.testzip() is not None:
                return None
            arrays = {name: np.lib.format.read_array(archive.open(name)) for name in archive.namelist()}
        record = json.loads(str(arrays[f"{_RECORD}.npy"]))
        if record["key"] != entry.stem:
            return None
        names = record["names"]
        values = None if names is None else {name: arrays[f"arr_{n}.npy"] for n, name in enumerate(names)}
        return StepResult(
            values, tuple(Notice(kind, prefix * cut + text) for kind, cut, text in record["notices"])
        )
    except _DAMAGE:
        return None
