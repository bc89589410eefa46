"""Warnings about the data, in a form that can cross processes, be cached and be counted."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from comacast.errors import DataWarning


class Notice(NamedTuple):
    kind: str
    message: str


_collected: ContextVar[list[Notice] | None] = ContextVar("collected_notices", default=None)


def notify(kind: str, message: str) -> None:
    """Issue a `DataWarning`, or hand it to the innermost `collect_notices`.

    `kind` is a few words for the closing summary; `message` names the file and the cause.
    """
    collected = _collected.get()
    if collected is None:
        warnings.warn(DataWarning(message, kind), stacklevel=2)
    else:
        collected.append(Notice(kind, message))


@contextmanager
def collect_notices() -> Iterator[list[Notice]]:
    """Hold back the notices of a block in the list that is yielded."""
    collected: list[Notice] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def replay(notices: Iterable[Notice]) -> None:
    """Issue notices that were held back, each distinct one once."""
    for notice in dict.fromkeys(notices):
        notify(*notice)


def count_by_kind(notices: Iterable[Notice]) -> dict[str, int]:
    return dict(Counter(notice.kind for notice in dict.fromkeys(notices)).most_common())
