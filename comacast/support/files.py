"""Writing a file so that it is either whole or untouched."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from comacast.errors import ComacastError

PathLike = str | os.PathLike[str]


class WriteError(ComacastError):
    """A file could not be written: a full disk, a read-only folder, a file in a folder's place."""

    @classmethod
    def at(cls, path: Path, error: OSError) -> "WriteError":
        in_the_way = error.errno in (errno.EEXIST, errno.ENOTDIR)
        cause = "a file stands where a folder is needed" if in_the_way else error.strerror or error
        remedy = "free some space or choose" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "choose"
        return cls(f"cannot write {path}: {cause}; {remedy} another path")


@contextmanager
def open_atomically(path: Path, *, durable: bool = False) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` when the block ends well. `durable` also survives a power cut."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as stream:
            yield stream
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        draft.replace(path)
    except OSError as error:
        raise WriteError.at(path, error) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def is_stream(path: Path) -> bool:
    """A device, a pipe or a name such as /dev/stdout, which is written to and must never be replaced."""
    names_descriptor = str(path.parent) in ("/dev", "/dev/fd", "/proc/self/fd") and path.is_file()
    return names_descriptor or path.is_char_device() or path.is_fifo()


def is_standard_output(path: Path) -> bool:
    with suppress(OSError):
        return is_stream(path) and os.path.samestat(path.stat(), os.fstat(1))
    return False


def write_atomically(path: Path, content: str | bytes, *, durable: bool = False) -> None:
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    if is_stream(path):
        try:
            # A copy of the descriptor shares its position with the shell's redirection.
            with os.fdopen(os.dup(1), "wb") if is_standard_output(path) else path.open("ab") as target:
                target.write(data)
        except OSError as error:
            raise WriteError.at(path, error) from error
        return
    with open_atomically(path, durable=durable) as stream:
        stream.write(data)


def require_writable_folder(folder: Path) -> None:
    """Create `folder` and try a write, so that a long run does not fail at its very end."""
    probe = folder / f".{secrets.token_hex(4)}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError as error:
        raise WriteError.at(folder, error) from error


def require_writable_file(path: Path) -> None:
    """Fail early if `path` plainly cannot be written. Creates nothing."""
    if path.is_dir():
        raise WriteError(f"cannot write {path}: it is a folder; give a file name")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not path.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise WriteError(f"cannot write {path}: {folder} is not a writable folder; choose another path")
