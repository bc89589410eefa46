"""What every command checks before its work, so that its output costs the user no file.

An input is never replaced, nor is a file that comacast did not write. Its own earlier output is, with a warning.
"""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from comacast.cohort.folders import describe_folder, is_patient_folder
from comacast.cohort.output_kinds import OutputKind
from comacast.errors import ComacastError, DataError
from comacast.support.files import PathLike, is_stream, require_writable_file, require_writable_folder
from comacast.support.notices import notify

REPLACED = "replaced output"

# Extensions that promise a format. Any other, and none, promises nothing.
_FORMATS = re.compile(
    r"\.(csv|tsv|txt|xls[xm]?|ods|json|toml|ya?ml|xml|html?|md|pdf|docx?|odt|rtf|pptx|tex|png|jpe?g|svg|gif|tiff?|eps"
    r"|parquet|feather|h5|hdf5|np[yz]|pkl|pickle|joblib|pt|rds|sav|dta|sqlite|db|zip|gz|bz2|xz|zst|tar"
    r"|edf|bdf|fif|hea|mat|py|ipynb)"
)


def prepare_file(path: Path, kind: OutputKind, *, inputs: Iterable[PathLike | None] = ()) -> None:
    """Raise `ComacastError` unless a file of this kind may be written to `path`. Creates nothing."""
    if is_stream(path):
        return
    require_writable_file(path)
    replaces = _check_replacement(path, kind, inputs, "choose another name")
    suffix = path.suffix.lower()
    if _FORMATS.fullmatch(suffix) and suffix not in kind.suffixes:
        raise ComacastError(
            f"{path}: the {kind.name} cannot be written as {suffix}; end the name in {' or '.join(kind.suffixes)}"
            + (
                ", and print it to PDF from a browser"
                if suffix == ".pdf" and ".html" in kind.suffixes
                else ""
            )
        )
    folder = path.absolute().parent
    if suffix == ".txt" and path.stem == folder.name and _lies_among_patients(folder):
        raise ComacastError(f"{path}: would pass for a patient's file; choose another name")
    if replaces:
        notify(REPLACED, f"{path}: replacing the {kind.name} of an earlier run")


def prepare_folder(
    folder: Path,
    files: Mapping[str, OutputKind],
    *,
    inputs: Iterable[PathLike | None] = (),
    leftovers: Mapping[str, OutputKind] | None = None,
) -> None:
    """Create `folder`, if these files may be written in it.

    `leftovers` are the names or glob patterns of what another run may have written there. They stay, and are named.
    """
    inputs = list(inputs)
    replaced = [
        name
        for name, kind in files.items()
        if _check_replacement(folder / name, kind, inputs, "choose another output folder")
    ]
    prepare_bare_folder(folder)
    if replaced:
        notify(REPLACED, f"{folder}: replacing {name_some(replaced)} of an earlier run")
    stale = [
        name
        for pattern, kind in (leftovers or {}).items()
        for path in sorted(folder.glob(pattern))
        if (name := path.relative_to(folder).as_posix()) not in files and _is_ours(path, kind)
    ]
    if stale:
        notify(
            "stale output", f"{folder}: left from an earlier run, and no part of this one: {name_some(stale)}"
        )


def prepare_bare_folder(folder: Path, *, own: str | None = None) -> None:
    """Create `folder`, with a warning if it has another use. `own` is the one of `describe_folder` that suits it."""
    use, new = describe_folder(folder), not folder.exists()
    require_writable_folder(folder)
    if use not in (None, own):
        notify("odd output folder", f"{folder}: is {use}; the new files will lie among its own, which stay")
    elif new and _FORMATS.fullmatch(folder.suffix.lower()):
        notify("odd output folder", f"{folder}: this output is a folder, not a {folder.suffix} file")


def name_some(names: Iterable[str], most: int = 10) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def _check_replacement(path: Path, kind: OutputKind, inputs: Iterable[PathLike | None], remedy: str) -> bool:
    """Whether an earlier output stands at `path`. Raises `ComacastError` if anything else of worth does."""
    if not path.exists():
        return False
    if any(other is not None and Path(other).exists() and path.samefile(other) for other in inputs):
        raise ComacastError(f"{path}: is an input and would be overwritten; {remedy}")
    if path.is_file() and path.stat().st_size == 0:  # as `mktemp` leaves it
        return False
    if not _is_ours(path, kind):
        raise ComacastError(
            f"{path}: exists and is not a {kind.name} as comacast writes it, so it would be lost; "
            f"{remedy}, or remove it yourself"
        )
    return True


def _is_ours(path: Path, kind: OutputKind) -> bool:
    with suppress(OSError, DataError):
        return path.is_file() and kind.recognise(path)
    return False


def _lies_among_patients(folder: Path) -> bool:
    return is_patient_folder(folder) or describe_folder(folder.parent) is not None
