"""The limits of the cache, which holds patient-derived data and must not keep it for ever."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from comacast.cohort.values import is_missing, parse_number
from comacast.errors import ComacastError
from comacast.support.notices import notify

_DAY_S = 86_400
_ENTRY = re.compile(r"(?P<draft>\.)?(?P<shelf>[0-9a-f]{2})[0-9a-f]{62}\.npz(?(draft)\.[0-9a-f]{8}\.tmp)")


@dataclass(frozen=True)
class CacheLimits:
    size_gb: float = 10
    unused_days: float = 90


def read_cache_limits() -> CacheLimits:
    usual = CacheLimits()
    return CacheLimits(
        _read_limit("COMACAST_CACHE_GB", usual.size_gb), _read_limit("COMACAST_CACHE_DAYS", usual.unused_days)
    )


def _read_limit(variable: str, usual: float) -> float:
    text = os.environ.get(variable, "")
    with suppress(ValueError):
        if (limit := usual if is_missing(text) else parse_number(text)) > 0:
            return limit
    raise ComacastError(f"{variable} is {text!r}; give a positive number such as {usual:g}")


def prune_cache(folder: Path, limits: CacheLimits, *, run_started_s: float) -> None:
    """Remove the entries that are too old, then those unused for longest. No other file is touched."""
    now_s, room_bytes, too_small = time.time(), limits.size_gb * 1e9, False
    for used_s, size_bytes, path, is_draft in sorted(_list_entries(folder), reverse=True):
        if is_draft:  # another run may be writing it
            keep = now_s - used_s < _DAY_S
        else:
            room_bytes -= size_bytes
            keep = room_bytes >= 0 and now_s - used_s <= limits.unused_days * _DAY_S
            too_small |= room_bytes < 0 and used_s >= run_started_s - 1
        if not keep:
            with suppress(OSError):
                Path(path).unlink()
    if too_small:
        notify(
            "full cache",
            f"{folder}: this run's results exceed the cache's {limits.size_gb:g} GB, so another run will compute "
            "some again; raise COMACAST_CACHE_GB",
        )


def _list_entries(folder: Path) -> Iterator[tuple[float, int, str, bool]]:
    for step in _scan(folder):
        for shelf in _scan(step.path) if step.is_dir(follow_symlinks=False) else ():
            for file in (
                _scan(shelf.path) if len(shelf.name) == 2 and shelf.is_dir(follow_symlinks=False) else ()
            ):
                if (match := _ENTRY.fullmatch(file.name)) and match["shelf"] == shelf.name:
                    with suppress(OSError):
                        status = file.stat(follow_symlinks=False)
                        yield status.st_mtime, status.st_size, file.path, bool(match["draft"])


def _scan(folder: Path | str) -> list[os.DirEntry[str]]:
    with suppress(OSError), os.scandir(folder) as entries:
        return list(entries)
    return []
