"""The time and memory of `validate` on a stand-in for all of I-CARE 1.0.

python -m benchmarks.rehearsal [--fraction F] [--jobs N] [--shared FOLDER]

The patients, their values and the times of their 23,528 records are the real ones. The signals are links to
a few simulated files, drawn without regard to the outcome, so the scores mean nothing and are not shown.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.probe import describe_machine
from benchmarks.version_1 import describe_record, store_as_version_1, write_patient, write_signals
from comacast.cohort.target import Target
from comacast.patterns.classes import BRAIN_PATTERNS
from comacast.simulation import Scene, simulate_recording

HORIZONS_H = (12, 24, 48, 72)
METHODS = ("trajectory", "patterns")

_RATE_HZ = 200
_SEEDS = 3  # for each pattern
_PLACEHOLDER = "RECORD"


def write_samples(folder: Path) -> list[tuple[Path, str]]:
    """Five minutes of each pattern, half of all continuous, with their headers."""
    samples = []
    patterns = [*BRAIN_PATTERNS, *["continuous"] * (len(BRAIN_PATTERNS) - 2)] * _SEEDS
    for seed, pattern in enumerate(patterns):
        recording = simulate_recording(Scene(pattern, 300), rate_hz=_RATE_HZ, seed=seed)
        digital = store_as_version_1(recording.microvolts, _RATE_HZ)
        write_signals(path := folder / f"{seed}.mat", digital)
        samples.append((path, describe_record(_PLACEHOLDER, digital)))
    return samples


def write_cohort(shared: Path, scratch: Path, fraction: float) -> tuple[Path, int, int]:
    """The folder as a download leaves it, and its numbers of patients and records."""
    patients = pd.read_csv(shared / "patients.csv", dtype=str, keep_default_na=False)
    patients = patients.groupby(["Hospital", "Outcome"]).sample(frac=fraction, random_state=0)
    records = pd.read_csv(shared / "version-1-records.csv", dtype=str)
    by_patient = dict(list(records.groupby(records["Record"].str[:-3])))
    data, samples, rng = scratch / "data", write_samples(scratch), np.random.default_rng(0)
    written = 0
    for fields in patients.to_dict("records"):
        folder = data / f"ICARE_{fields.pop('Patient')}"
        own = by_patient[folder.name]
        starts_s = {int(r.Hour): 3600 * int(r.Time[:2]) + 60 * int(r.Time[3:]) for r in own.itertuples()}
        write_patient(folder, fields | {"Simulated": True}, starts_s)
        for name in own["Record"]:
            path, header = samples[rng.integers(len(samples))]
            (folder / f"{name}.hea").write_text(header.replace(_PLACEHOLDER, name))
            (folder / f"{name}.mat").hardlink_to(path)
        Target.at(data).note_offer(folder.name, sorted(path.name for path in folder.iterdir()))
        written += len(own)
    return data, len(patients), written


def watch(command: list[str], log: Path) -> tuple[float, float, float]:
    """The seconds on the clock and of CPU, and the peak MB of the command and its workers together."""
    started, peak_bytes, cpu_s = time.perf_counter(), 0, {}
    with log.open("w") as stream, subprocess.Popen(command, stdout=stream, stderr=stream) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [root := psutil.Process(process.pid), *root.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in family))
                cpu_s.update({member.pid: sum(member.cpu_times()[:2]) for member in family})
            time.sleep(0.2)
    if process.returncode:
        raise SystemExit(log.read_text()[-2000:])
    return time.perf_counter() - started, sum(cpu_s.values()), peak_bytes / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fraction", type=float, default=1.0, help="of each hospital's patients")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--shared", type=Path, default=Path("../shared/data/icare"))
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        data, patients, records = write_cohort(options.shared, scratch, options.fraction)
        print(
            f"{describe_machine()}; {patients} patients, {records:,} records, {options.jobs} jobs", flush=True
        )
        command = [sys.executable, "-m", "comacast", "validate", str(data), "-o", str(scratch / "results")]
        command += ["--jobs", str(options.jobs), "--cache", str(scratch / "cache")]
        command += [word for method in METHODS for word in ("--method", method)]
        command += [word for hours in HORIZONS_H for word in ("--hours", str(hours))]
        wall_s, cpu_s, peak_mb = watch(command, log := scratch / "log.txt")
        cache_mb = sum(path.stat().st_size for path in (scratch / "cache").rglob("*.npz")) / 1e6
        stages = [line for line in log.read_text().splitlines() if "(100%)" in line or "by kind" in line]
        print(*stages, sep="\n")
        print(
            f"validate: {wall_s / 60:.1f} min, {cpu_s / 60:.1f} CPU min, {peak_mb:,.0f} MB at the peak of all"
        )
        print(f"processes together; the cache holds {cache_mb:,.0f} MB")


if __name__ == "__main__":
    main()
