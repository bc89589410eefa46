"""Waiting: between attempts, when the server asks for it, and through an outage."""

import threading
import time
from contextvars import copy_context

from comacast.errors import ComacastError, DataError
from comacast.support.notices import notify

FIRST_WAIT_S = 1.0
MAX_WAIT_S = 300.0
MAX_OUTAGE_S = 24 * 3600.0  # PhysioNet has been down for four hours

_REMINDER_S = 3600.0


class TransferError(DataError):
    """One file cannot be had. The others still may. `passing` says that it may be had later."""

    def __init__(self, cause: str, *, passing: bool = False) -> None:
        super().__init__(cause, "failed download")
        self.passing = passing


class Clock:
    """All that a download knows of time, so that tests can let hours pass."""

    def now_s(self) -> float:
        return time.monotonic()

    def wait(self, seconds: float, stop: threading.Event) -> None:
        stop.wait(seconds)


CLOCK = Clock()


def format_duration(seconds: float) -> str:
    for unit, scale, least in (("days", 86400, 2), ("hours", 3600, 1.5), ("minutes", 60, 1.5)):
        if seconds >= least * scale:
            return f"{seconds / scale:,.{int(seconds < 10 * scale and unit != 'minutes')}f} {unit}"
    return f"{max(seconds, 1):.0f} s"


class Patience:
    """What all connections to one site share: pauses, the outage under way, and the order to stop."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._stop, self._lock = threading.Event(), threading.Lock()
        self._context = copy_context()  # a new thread would not know who listens to notices
        self._quiet_until_s = 0.0
        self._down_since_s: float | None = None
        self._reminded_s = 0.0

    def stop(self) -> None:
        self._stop.set()

    @property
    def is_stopped(self) -> bool:
        return self._stop.is_set()

    def sleep(self, seconds: float) -> None:
        if seconds:
            CLOCK.wait(seconds, self._stop)
        if self.is_stopped:
            raise TransferError("the download was stopped")

    def keep_quiet(self) -> None:
        while (left_s := self._quiet_until_s - CLOCK.now_s()) > 0:
            self.sleep(left_s)

    def note_pause(self, seconds: float) -> None:
        """The server asks all connections for a pause."""
        request = f"{self._address}: asks for a pause of {format_duration(seconds)}"
        if seconds > MAX_OUTAGE_S:
            raise ComacastError(f"{request}; run the command again after it to resume")
        with self._lock:
            if CLOCK.now_s() + seconds > max(self._quiet_until_s, CLOCK.now_s()) + 60:
                self._say(f"{request}; the download goes on after it")
            self._quiet_until_s = max(self._quiet_until_s, CLOCK.now_s() + seconds)

    def note_down(self, cause: object) -> None:
        with self._lock:
            now_s = CLOCK.now_s()
            if self._down_since_s is None:
                self._down_since_s = self._reminded_s = now_s
                self._say(
                    f"{self._address}: is down ({cause}); waiting for up to {format_duration(MAX_OUTAGE_S)}, "
                    f"with a try at least every {format_duration(MAX_WAIT_S)}"
                )
            down = f"{self._address}: has been down for {format_duration(now_s - self._down_since_s)}"
            if now_s - self._down_since_s > MAX_OUTAGE_S:
                raise ComacastError(f"{down} ({cause}); run the command again later to resume")
            if now_s - self._reminded_s >= _REMINDER_S:
                self._reminded_s = now_s
                self._say(f"{down}; still waiting")

    def note_up(self) -> None:
        with self._lock:
            if self._down_since_s is not None:
                lasted = format_duration(CLOCK.now_s() - self._down_since_s)
                self._down_since_s = None
                self._say(f"{self._address}: is back after {lasted}; the download goes on")

    def announce_retry(self, what: str, wait_s: float) -> None:
        self._say(f"{self._address}: {what} failed; trying again in {format_duration(wait_s)}")
        self.sleep(wait_s)

    def _say(self, message: str) -> None:
        self._context.copy().run(notify, "waiting for the server", f"{time.strftime('%a %H:%M')} {message}")
