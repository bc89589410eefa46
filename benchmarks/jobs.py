"""What the benchmarks time. Each job imports only what it needs, since imports count towards its memory."""

import warnings
from pathlib import Path


def read_plainly(data: Path) -> None:
    import numpy as np

    for path in data.glob("*/*_EEG.mat"):
        np.fromfile(path, "<i2", offset=24)


def extract_with_baseline(data: Path) -> None:
    from benchmarks.baseline import run_baseline

    with warnings.catch_warnings(action="ignore"):  # igraph's, about hub scores of disconnected graphs
        for path in data.glob("*/*_EEG.hea"):
            run_baseline(path)


def extract(method: str, data: Path, jobs: int = 1) -> None:
    import comacast

    with warnings.catch_warnings(action="error", category=comacast.DataWarning):  # nothing may be skipped
        comacast.extract_features(data, method=method, config={}, jobs=jobs)
