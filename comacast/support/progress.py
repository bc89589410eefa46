"""Progress with time left, on standard error: a bar in a terminal, a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

_LOG_INTERVAL_S = 30.0


def track(items: Iterable[Item], total: int, label: str, *, show: bool = True) -> Iterator[Item]:
    """Yield `items`, reporting how many of `total` are done."""
    if not show:
        yield from items
    elif sys.stderr.isatty():
        yield from tqdm(items, total=total, desc=label, unit="", dynamic_ncols=True)
    else:
        yield from _track_in_log(items, total, label)


@contextmanager
def show_stages(label: str, *, show: bool = True) -> Iterator[Callable[[str], None]]:
    """Yield a function to call with the name of each stage as it begins. All stages share one line."""
    names: list[str] = []

    def begin(name: str) -> None:
        if show:
            print(f", {name}" if names else f"{label}: {name}", end="", file=sys.stderr, flush=True)
            names.append(name)

    try:
        yield begin
    finally:
        if names:
            print(file=sys.stderr)


def _track_in_log(items: Iterable[Item], total: int, label: str) -> Iterator[Item]:
    started = reported = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        now = time.monotonic()
        if done == total or now - reported >= _LOG_INTERVAL_S:
            reported = now
            spent, left = now - started, (now - started) / done * (total - done)
            times = f"{tqdm.format_interval(spent)} spent, {tqdm.format_interval(left)} left"
            print(f"{label}: {done}/{total} ({100 * done // total}%), {times}", file=sys.stderr, flush=True)
