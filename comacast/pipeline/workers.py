"""Running tasks in this process, in local workers or on a Dask cluster, always with the same results."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import TypeVar

from joblib import Parallel, delayed
from joblib.externals.loky import BrokenProcessPool
from threadpoolctl import ThreadpoolController

from comacast.pipeline.cluster import run_on_cluster
from comacast.support.notices import notify
from comacast.support.startup import import_igraph_without_plotting

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Runtime:
    """How work is run. Nothing here changes a result."""

    jobs: int = 1
    cache: Path | None = None
    scheduler: str | None = None
    progress: bool = False


def run_tasks(
    function: Callable[[Task], Result], tasks: Sequence[Task], runtime: Runtime
) -> Iterator[Result]:
    """Yield `function(task)` for each task, in order."""
    single_threaded = partial(_call_single_threaded, function)
    if runtime.scheduler:
        return run_on_cluster(single_threaded, tasks, runtime.scheduler)
    return _run_locally(single_threaded, tasks, runtime.jobs if len(tasks) > 1 else 1)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _call_single_threaded(function: Callable[[Task], Result], task: Task) -> Result:
    # More threads would fight the other workers, and would make the last digits depend on their number.
    with _thread_pools().limit(limits=1):
        return function(task)


def _run_locally(function: Callable[[Task], Result], tasks: Sequence[Task], jobs: int) -> Iterator[Result]:
    done = 0
    while jobs > 1 and done < len(tasks):
        parallel = Parallel(
            jobs,
            return_as="generator",
            batch_size=1,
            max_nbytes=None,
            initializer=_start_worker,
            initargs=(os.getpid(),),
        )
        warnings.filterwarnings("ignore", r".*You could benefit from adjusting the input task iterator")
        try:
            with closing(parallel(delayed(function)(task) for task in tasks[done:])) as results:
                for result in results:
                    done += 1
                    yield result
        except BrokenProcessPool:
            jobs //= 2
            notify(
                "lost worker",
                f"a worker was killed, perhaps for lack of memory; going on with {jobs} at a time",
            )
    yield from map(function, tasks[done:])


def _start_worker(parent_pid: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    import_igraph_without_plotting()
    threading.Thread(target=_exit_with_parent, args=(parent_pid,), daemon=True).start()


def _exit_with_parent(parent_pid: int) -> None:
    import psutil

    while psutil.pid_exists(parent_pid):
        time.sleep(1)
    os._exit(1)
