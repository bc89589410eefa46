"""Warnings about the data, in a form that can cross processes, be cached and be counted."""

import os
import re
import sys
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from comacast.errors import DataWarning

NO_SIGNAL = "no signal"

_AFTER_RECORDING = ".hea: "
_ELECTRODE = r"\b(?:Fp|[FCTPO])[1-8z]\b"
_ELECTRODE_FAULTS = (
    "flat electrode",
    "missing electrode",
    "clipped electrode",
    "bridged electrodes",
    "identical electrodes",
    "duplicated electrode",
    "uncalibrated channel",
)
_LOST_CHANNELS = "unusable channel"
_CAUSES_OF_NO_SIGNAL = ("lost signal", "missing samples")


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


class _Faults:
    """What has been told of each recording, to know a notice that only tells what that fault costs."""

    def __init__(self) -> None:
        self._electrodes: dict[str, set[str]] = defaultdict(set)
        self._with_gaps: set[str] = set()

    def is_news(self, notice: Notice) -> bool:
        recording, _, text = notice.message.partition(_AFTER_RECORDING)
        if notice.kind in _ELECTRODE_FAULTS:
            self._electrodes[recording].update(re.findall(_ELECTRODE, text))
        elif notice.kind in _CAUSES_OF_NO_SIGNAL:
            self._with_gaps.add(recording)
        elif notice.kind == _LOST_CHANNELS:
            channels = re.findall(f"({_ELECTRODE})(?:-({_ELECTRODE}))?", text)
            return not channels or any(self._electrodes[recording].isdisjoint(pair) for pair in channels)
        return notice.kind != NO_SIGNAL or recording not in self._with_gaps


def tell_once(notices: Iterable[Notice]) -> list[Notice]:
    """The distinct notices, without those of channels or seconds that an earlier one explains."""
    return list(filter(_Faults().is_news, dict.fromkeys(notices)))


class WarningLog:
    """A listener that prints notices to standard error, as `tell_once` picks them, and counts them by kind.

    An electrode that is bad in many of a patient's recordings costs two lines. Notices that `withhold` accepts
    are only counted.
    """

    def __init__(self, withhold: Callable[[Notice], bool] = lambda notice: False) -> None:
        self._withhold = withhold
        self._seen: set[Notice] = set()
        self._faults = _Faults()
        self._repeats: dict[tuple[str, str], list[str]] = {}  # later recordings, by folder and fault

    def __call__(self, notice: Notice) -> None:
        if notice in self._seen or not self._faults.is_news(notice):
            return
        self._seen.add(notice)
        recording, _, text = notice.message.partition(_AFTER_RECORDING)
        folder, _, name = recording.rpartition(os.sep)
        if (folder, text) in self._repeats:
            self._repeats[folder, text].append(name)
        elif not self._withhold(notice):
            _print_warning(notice.message)
            if notice.kind in _ELECTRODE_FAULTS and text:
                self._repeats[folder, text] = []

    def print_summary(self) -> None:
        for (folder, text), names in self._repeats.items():
            if names and not self._withhold(Notice("", f"{folder}{os.sep}")):
                which = names[0] if len(names) == 1 else f"{len(names)} more recordings, up to {names[-1]}"
                _print_warning(f"{folder}{os.sep}: likewise in {which}: {text}")
        counts = Counter(notice.kind for notice in self._seen)
        if counts:
            kinds = sorted(counts, key=lambda kind: (-counts[kind], kind))
            print(
                "Warnings by kind: " + ", ".join(f"{kind}: {counts[kind]}" for kind in kinds), file=sys.stderr
            )


def _print_warning(message: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"warning: {printable(message)}", file=sys.stderr)
