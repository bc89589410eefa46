"""Running tasks on an existing Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from typing import TypeVar

from comacast.errors import ComacastError
from comacast.support.extras import require_extra
from comacast.support.notices import notify

Task = TypeVar("Task")
Result = TypeVar("Result")

_CONNECT_TIMEOUT_S = 5


def run_on_cluster(
    function: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Iterator[Result]:
    """Yield the results in order. Dask gives a lost worker's tasks to the others."""
    require_extra("cluster", "--scheduler")
    from distributed import Client, KilledWorker

    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ComacastError(
            f"no Dask scheduler answers at {address}; give its address as tcp://HOST:PORT, or leave --scheduler out"
        ) from error
    with client:
        if not client.nthreads():
            notify("idle cluster", f"the scheduler at {address} has no workers yet; waiting for one")
        futures = deque(client.map(function, tasks, pure=False))
        try:
            while futures:
                yield futures.popleft().result()
        except (KilledWorker, CancelledError) as error:
            raise ComacastError(
                f"the cluster at {address} lost its scheduler or several workers in a row; look at their logs and "
                "memory, then run again: finished work is in the cache"
            ) from error
