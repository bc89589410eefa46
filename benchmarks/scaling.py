"""How time and memory grow with patients and hours, and what a second core gains.

python -m benchmarks.scaling
"""

import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

from benchmarks.fixtures import HOUR, link_cohort, write_hour
from benchmarks.jobs import extract
from benchmarks.probe import describe_machine, measure

_SIZES = (1, 10, 70)


def _time_wall_s(method: str, data: Path, jobs: int) -> float:
    started = time.perf_counter()
    extract(method, data, jobs)
    return time.perf_counter() - started


def main() -> None:
    print(f"Simulated one-hour recordings at 500 Hz, no cache, start-up excluded. {describe_machine()}\n")
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch, "source")
        write_hour(source, 500)
        cases = {"patients": "ciplv-graph", "hours of one patient": "trajectory"}
        for size in _SIZES:
            link_cohort(source, Path(scratch, f"patients {size}"), size, [HOUR])
            link_cohort(source, Path(scratch, f"hours of one patient {size}"), 1, range(size))

        print(
            "| method | size | CPU s | per recording, against the smallest | peak MB |\n|---|---|---|---|---|"
        )
        for unit, method in cases.items():
            smallest = None
            for size in _SIZES:
                job = partial(extract, method, Path(scratch, f"{unit} {size}"))
                cost = measure(job, warm_up=partial(extract, method, source), repeats=max(1, 5 // size))
                smallest = smallest or cost
                ratio = cost.cpu_s / size / smallest.cpu_s
                print(
                    f"| {method} | {size} {unit} | {cost.cpu_s:.2f} | {ratio:.2f} | {cost.peak_mb:.0f} |",
                    flush=True,
                )

        print("\n| method | size | wall s, 1 worker | 2 workers | times faster |\n|---|---|---|---|---|")
        for unit, method in cases.items():
            data = Path(scratch, f"{unit} {_SIZES[-1]}")
            for jobs in (1, 2):
                extract(method, Path(scratch, f"{unit} {_SIZES[1]}"), jobs)
            rounds = [[_time_wall_s(method, data, jobs) for jobs in (1, 2)] for _ in range(3)]
            one, two = map(statistics.median, zip(*rounds, strict=True))
            print(f"| {method} | {_SIZES[-1]} {unit} | {one:.1f} | {two:.1f} | {one / two:.2f} |", flush=True)


if __name__ == "__main__":
    main()
