"""`review` of one patient with 72 full hours of 500 Hz EEG and ECG: the time, and the page's size.

python -m benchmarks.review_page [JOBS] [FOLDER]. The second run finds the reading in the cache, so it is the
page's own cost. With FOLDER, the pages stay there.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path

from joblib.externals.loky import get_reusable_executor

import comacast
from benchmarks.check_speed import measure_cpu_s
from benchmarks.fixtures import PATIENT, link_cohort, write_hour
from benchmarks.probe import describe_machine
from comacast.api.review import review

HOURS = 72


def main() -> None:
    jobs = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    warnings.simplefilter("ignore", comacast.DataWarning)
    print(f"{describe_machine()}; {HOURS} simulated hours, {jobs} jobs")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        output = Path(sys.argv[2]) if len(sys.argv) > 2 else folder / "review"
        write_hour(folder / "hour", 500)
        link_cohort(folder / "hour", folder / "data", 1, range(HOURS))
        for label, workers in (("reading and page", jobs), ("page alone", 1)):
            started_s, started_cpu_s = time.perf_counter(), measure_cpu_s()
            review(folder / "data", output, jobs=workers, cache=folder / "cache")
            wall_s = time.perf_counter() - started_s
            if workers > 1:
                get_reusable_executor(reuse=True).shutdown()  # a worker's CPU time counts once it has ended
            print(f"{label}: {wall_s:.1f} s, {measure_cpu_s() - started_cpu_s:.1f} CPU-s")
        print(f"page: {(output / f'{PATIENT}.html').stat().st_size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
