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


def write_atomically(path: Path, content: str | bytes, *, durable: bool = False) -> None:
    data = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    if path.is_char_device() or path.is_fifo():  # such as /dev/stdout, which must not be replaced
        try:
            path.write_bytes(data)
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
