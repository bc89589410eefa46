"""Measuring one job in a process of its own, so that its peak memory is its own."""

import multiprocessing
import os
import platform
import re
import resource
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple


class Cost(NamedTuple):
    cpu_s: float
    peak_mb: float


def measure(job: Callable[[], object], *, warm_up: Callable[[], object], repeats: int = 3) -> Cost:
    """The median CPU time on one core after `warm_up` has paid for the imports, and the whole process's peak."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure_here, job, warm_up, repeats).result()


def _measure_here(job: Callable[[], object], warm_up: Callable[[], object], repeats: int) -> Cost:
    warm_up()
    times_s = []
    for _ in range(repeats):
        started = time.process_time()
        job()
        times_s.append(time.process_time() - started)
    return Cost(statistics.median(times_s), _peak_mb())


def _peak_mb() -> float:
    if platform.system() == "Linux":  # where ru_maxrss is inherited from the parent
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def describe_machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    models = re.findall(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else []
    return f"{models[0] if models else platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}"
