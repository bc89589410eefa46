"""The time to import a cohort with two workers, projected to 100 patients of 24 hours, beside a plain copy.

python -m benchmarks.import_speed [PATIENTS [HOURS]]; it needs 100 MB of temporary disk space per patient and hour.
"""

import gzip
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.import_memory import write_file

TARGET_HOURS = 100 * 24
JOBS = 2


def write_exports(folder: Path, patients: int, hours: int, *, packed: bool) -> None:
    for number in range(patients):
        (folder / str(number)).mkdir(parents=True)
        if number:
            shutil.copy(next((folder / "0").iterdir()), folder / str(number))
            continue
        write_file(path := folder / "0" / "day.edf", hours)
        if packed:
            with path.open("rb") as plain, gzip.open(f"{path}.gz", "wb", compresslevel=1) as stream:
                shutil.copyfileobj(plain, stream)
            path.unlink()


def time_command(*arguments: object) -> tuple[float, float]:
    """Seconds on the clock, and CPU seconds with those of the workers."""
    started, before = time.perf_counter(), os.times()
    subprocess.run([sys.executable, "-m", "comacast", *map(str, arguments)], check=True, capture_output=True)
    after = os.times()
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - started, cpu_s


def main() -> None:
    patients = int(sys.argv[1]) if len(sys.argv) > 1 else 4
    hours = int(sys.argv[2]) if len(sys.argv) > 2 else 24
    for packed in (False, True):
        with tempfile.TemporaryDirectory() as name:
            exports, sheet, data = (Path(name) / part for part in ("exports", "sheet.csv", "data"))
            write_exports(exports, patients, hours, packed=packed)
            sheet.write_text("Patient,Start hour\n" + "".join(f"{n},6.5\n" for n in range(patients)))
            started = time.perf_counter()
            shutil.copytree(exports, Path(name) / "copy")
            copy_s = time.perf_counter() - started
            for run in ("import", "rerun"):
                spent_s, cpu_s = time_command("import", data, exports, "--sheet", sheet, "--jobs", JOBS)
                projected_min = spent_s * TARGET_HOURS / (patients * hours) / 60
                print(
                    f"{'gzipped EDF' if packed else 'EDF':11} {run:6}: {spent_s:5.1f} s for {patients} x {hours} h, "
                    f"{spent_s / copy_s:4.1f} x a copy; 100 x 24 h would take {projected_min:.1f} min, "
                    f"and {projected_min * cpu_s / spent_s:.1f} CPU-min"
                )


if __name__ == "__main__":
    main()
