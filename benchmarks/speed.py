"""CPU time and peak memory per recording-hour: plain reading, the baseline and each method.

python -m benchmarks.speed [--rates 256 500 2048] [--methods M ...]
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.fixtures import write_hour
from benchmarks.jobs import extract, extract_with_baseline, read_plainly
from benchmarks.probe import describe_machine, measure
from comacast.methods import METHODS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rates", type=int, nargs="+", default=[256, 500, 2048])
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=list(METHODS))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    jobs = {"baseline": partial(extract_with_baseline), "plain reading": partial(read_plainly)}
    jobs |= {method: partial(extract, method) for method in options.methods}

    print(f"One simulated hour, one core, no cache, start-up excluded. {describe_machine()}\n")
    print(
        "| Hz | job | CPU s | times faster than baseline | peak MB | share of baseline's |\n|---|---|---|---|---|---|"
    )
    for rate_hz in options.rates:
        with tempfile.TemporaryDirectory() as scratch:
            hour, short = Path(scratch, "hour"), Path(scratch, "short")
            write_hour(hour, rate_hz)
            write_hour(short, rate_hz, duration_s=320)
            baseline = None
            for name, job in jobs.items():
                cost = measure(partial(job, hour), warm_up=partial(job, short), repeats=options.repeats)
                baseline = baseline or cost
                print(
                    f"| {rate_hz} | {name} | {cost.cpu_s:.3f} | {baseline.cpu_s / cost.cpu_s:.1f} "
                    f"| {cost.peak_mb:.0f} | {cost.peak_mb / baseline.peak_mb:.2f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
