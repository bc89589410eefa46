"""`check` on a folder of I-CARE's size, against reading the same headers with `wfdb.rdheader`.

python -m benchmarks.check_speed [PATIENTS] [JOBS]. Each patient has 54 hours in 3 groups. The signal files
are sparse, so on Linux and macOS 607 patients need under 1 GB.
"""

import resource
import struct
import sys
import tempfile
import time
from pathlib import Path

import wfdb
from joblib.externals.loky import get_reusable_executor

from comacast.api.check import check
from comacast.cohort.writing import write_patient_file
from comacast.electrodes import ELECTRODES

HOURS = range(10, 64)
GROUPS = {"EEG": ELECTRODES, "ECG": ("ECG",), "OTHER": ("SpO2", "EMG1")}
SAMPLES = 3600 * 500


def write_record(path: Path, hour: int, channels: tuple[str, ...], serial: int) -> None:
    lines = [f"{path.name} {len(channels)} 500 {SAMPLES}"]
    for row, label in enumerate(channels):
        gain = 17.980017665549088 + row + serial / 7  # as in real files, no two lines are alike
        lines.append(f"{path.name}.mat 16+24 {gain}(23877)/nu 16 0 24177 {-serial % 9802} 0 {label}")
    lines += ["#Utility frequency: 50", f"#Start time: {hour}:00:00", f"#End time: {hour}:59:59"]
    path.with_suffix(".hea").write_text("\n".join(lines))
    with path.with_suffix(".mat").open("wb") as stream:
        stream.write(struct.pack("<5i4s", 30, len(channels), SAMPLES, 0, 4, b"val"))
        stream.truncate(24 + 2 * len(channels) * SAMPLES)


def write_folder(data: Path, patients: int) -> None:
    for number in range(patients):
        patient = f"{number:04d}"
        write_patient_file(data / patient, patient, {"Hospital": "A", "Outcome": "Good", "CPC": 1})
        for hour in HOURS:
            for group, channels in GROUPS.items():
                path = data / patient / f"{patient}_{hour:03d}_{hour:03d}_{group}"
                write_record(path, hour, channels, 100 * number + hour)


def measure_cpu_s() -> float:
    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def main() -> None:
    patients = int(sys.argv[1]) if len(sys.argv) > 1 else 607
    jobs = int(sys.argv[2]) if len(sys.argv) > 2 else 1
    with tempfile.TemporaryDirectory() as folder:
        write_folder(Path(folder), patients)
        started_s, started_cpu_s = time.perf_counter(), measure_cpu_s()
        found = check(folder, jobs=jobs)
        wall_s = time.perf_counter() - started_s
        get_reusable_executor(reuse=True).shutdown()  # a worker's CPU time counts once it has ended
        cpu_s, headers = measure_cpu_s() - started_cpu_s, found.rates["recordings"].sum()

        sample = sorted(Path(folder).glob("000[0-2]/*.hea"))
        started_cpu_s = time.process_time()
        for path in sample:
            wfdb.rdheader(str(path.with_suffix("")))
        ratio = (time.process_time() - started_cpu_s) / len(sample) / (cpu_s / headers)
    print(f"{patients} patients, {headers:,} headers, {len(found.problems)} problems, {jobs} jobs")
    print(
        f"{wall_s:.1f} s, {cpu_s:.1f} CPU-s; wfdb.rdheader alone takes {ratio:.1f} x the CPU time per header"
    )


if __name__ == "__main__":
    main()
