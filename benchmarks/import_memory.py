"""Peak memory and CPU time of importing a long EDF file, relative to one hour. Linux and macOS.

python -m benchmarks.import_memory [HOURS]; it needs 70 MB of temporary disk space per hour.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import edfio
import numpy as np

from comacast.electrodes import ELECTRODES
from comacast.sources.importing import import_edf

RATE_HZ = 256


def write_file(path: Path, hours: int) -> None:
    """Repeat one minute of noise and hum, so that making the file takes no memory either."""
    hum = 10 * np.sin(2 * np.pi * 50 * np.arange(60 * RATE_HZ) / RATE_HZ)
    rng = np.random.default_rng(0)
    signals = [
        edfio.EdfSignal(hum + rng.normal(0, 20, len(hum)), RATE_HZ, label=name, physical_dimension="uV")
        for name in ELECTRODES
    ]
    minute, header_bytes = edfio.Edf(signals).to_bytes(), 256 * (len(signals) + 1)
    with path.open("wb") as stream:
        stream.write(minute[:236] + f"{3600 * hours:<8}".encode() + minute[244:header_bytes])
        for _ in range(60 * hours):
            stream.write(minute[header_bytes:])


def measure(path: Path) -> tuple[float, float]:
    """CPU seconds, and this process's peak resident megabytes."""
    started = time.process_time()
    import_edf(path.parent / "data", [path], patient="01", start_hour=0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - started, peak / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    peaks = []
    for hours in (1, int(sys.argv[1]) if len(sys.argv) > 1 else 72):
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as pool:
            path = Path(folder) / "long.edf"
            write_file(path, hours)
            cpu_s, peak_mb = pool.submit(measure, path).result()
            peaks.append(peak_mb)
            print(
                f"{hours:3d} h, {path.stat().st_size / 2**20:5.0f} MB file: {cpu_s:5.1f} CPU-s, "
                f"peak {peak_mb:.0f} MB ({peak_mb / peaks[0]:.2f} x one hour)"
            )


if __name__ == "__main__":
    main()
