"""Warnings about the data, in a form that can cross processes, be cached and be counted."""

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from comacast.errors import DataWarning


class Notice(NamedTuple):
    kind: str
    message: str


_listener: ContextVar[Callable[[Notice], None] | None] = ContextVar("notice_listener", default=None)


def notify(kind: str, message: str) -> None:
    """Issue a `DataWarning`, or hand it to the innermost `listen` or `collect_notices`.

    `kind` is a few words for the closing summary; `message` names the file and the cause.
    """
    listener = _listener.get()
    if listener is None:
        warnings.warn(DataWarning(message, kind), stacklevel=2)
    else:
        listener(Notice(kind, message))


@contextmanager
def listen(listener: Callable[[Notice], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def collect_notices() -> Iterator[list[Notice]]:
    """Hold back the notices of a block in the list that is yielded."""
    collected: list[Notice] = []
    with listen(collected.append):
        yield collected


def replay(notices: Iterable[Notice]) -> None:
    """Issue notices that were held back, each distinct one once."""
    for notice in dict.fromkeys(notices):
        notify(*notice)


def printable(text: str) -> str:
    """One line without control characters, since messages quote the user's files."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in text)


class WarningLog:
    """A listener that prints each distinct notice to standard error and counts them by kind."""

    def __init__(self) -> None:
        self._seen: set[Notice] = set()

    def __call__(self, notice: Notice) -> None:
        from tqdm import tqdm

        if notice not in self._seen:
            self._seen.add(notice)
            tqdm.write(f"warning: {printable(notice.message)}", file=sys.stderr)

    def print_summary(self) -> None:
        counts = Counter(notice.kind for notice in self._seen)
        if counts:
            kinds = sorted(counts, key=lambda kind: (-counts[kind], kind))
            print(
                "Warnings by kind: " + ", ".join(f"{kind}: {counts[kind]}" for kind in kinds), file=sys.stderr
            )
