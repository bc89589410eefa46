"""Bytes received, their rate and the time left, on standard error."""

import sys
import threading
from collections import deque
from typing import Self

from tqdm import tqdm

from comacast.sources.download import patience
from comacast.sources.download.patience import format_duration

_BAR_INTERVAL_S = 0.5
_FIRST_LINE_S, _MAX_LINE_INTERVAL_S = 5.0, 600.0  # a log must stay readable after days
_RATE_WINDOW_S = 900.0
_STALL_S = 60.0  # a longer silence is an outage, which says nothing of the rate


def format_size(size_bytes: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size_bytes >= scale:
            return f"{size_bytes / scale:.1f} {unit}"
    return f"{size_bytes:.0f} bytes"


class Meter:
    """Follows transfers from any thread. Use it in a `with` block. `total_bytes` may be set later."""

    def __init__(self, label: str, total_bytes: int = 0, *, show: bool = False) -> None:
        self.total_bytes = total_bytes
        self._label, self._show, self._lock = label, show, threading.Lock()
        self._held: dict[str, int] = {}
        self._held_bytes = self._received_bytes = 0
        self._busy_s, self._last_s = 0.0, patience.CLOCK.now_s()
        self._marks = deque([(0.0, 0)])  # busy seconds and received bytes
        self._bar: tqdm | None = None
        self._next_report_s = 0.0 if sys.stderr.isatty() else _FIRST_LINE_S

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            if self._show and self._received_bytes:
                self._report()
            self._show = False
            if self._bar is not None:
                self._bar.close()

    @property
    def bytes_per_s(self) -> float | None:
        """Over the last quarter of an hour of transfers; None before any."""
        since_s, before_bytes = self._marks[0]
        received_bytes, busy_s = self._received_bytes - before_bytes, self._busy_s - since_s
        return received_bytes / busy_s if received_bytes and busy_s > 0 else None

    def note(self, file: str, held_bytes: int, *, new_bytes: int = 0) -> None:
        """So much of `file` is here, of which `new_bytes` have just arrived."""
        with self._lock:
            self._held_bytes += held_bytes - self._held.get(file, 0)
            self._held[file] = held_bytes
            if not new_bytes:
                return
            now_s = patience.CLOCK.now_s()
            self._busy_s += min(now_s - self._last_s, _STALL_S)
            self._last_s = now_s
            self._received_bytes += new_bytes
            if self._busy_s - self._marks[-1][0] >= _RATE_WINDOW_S / 30:
                self._marks.append((self._busy_s, self._received_bytes))
                if self._busy_s - self._marks[1][0] >= _RATE_WINDOW_S:
                    self._marks.popleft()
            if self._show and self._busy_s >= self._next_report_s:
                self._report()

    def describe(self) -> str:
        text, left_bytes = (
            f"{self._label}: {format_size(self._held_bytes)}",
            self.total_bytes - self._held_bytes,
        )
        if self.total_bytes:
            text += f" of {format_size(self.total_bytes)} ({min(100 * self._held_bytes // self.total_bytes, 100)}%)"
        if rate := self.bytes_per_s:
            text += f" at {format_size(rate)}/s"
            text += f", about {format_duration(left_bytes / rate)} left" if left_bytes > 0 else ""
        return text

    def _report(self) -> None:
        if sys.stderr.isatty():
            if self._bar is None:
                self._bar = tqdm(bar_format="{desc}", dynamic_ncols=True)
            self._bar.set_description_str(self.describe())
            self._next_report_s = self._busy_s + _BAR_INTERVAL_S
        else:
            print(self.describe(), file=sys.stderr, flush=True)
            self._next_report_s = self._busy_s + min(max(self._busy_s, _FIRST_LINE_S), _MAX_LINE_INTERVAL_S)
