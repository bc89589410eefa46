"""Reading signals through the product's own path."""

from pathlib import Path
from tempfile import TemporaryDirectory

import comacast
from benchmarks.case_files import VARIANTS, write_case
from comacast.electrodes import ELECTRODES
from comacast.simulation import Scene, simulate_recording


def simulate(pattern, duration_s=90, artefacts=(), seed=0, **options):
    return simulate_recording(Scene(pattern, duration_s, artefacts, **options), seed=seed)


def read(microvolts, ecg=None, *, rate_hz=200, electrodes=ELECTRODES, variant=VARIANTS[0], markers=False):
    """The table of epochs or, with `markers`, the hour's row of markers."""
    with TemporaryDirectory() as folder:
        write_case(Path(folder), "0001", microvolts, ecg, rate_hz, electrodes, variant)
        if markers:
            return comacast.extract_features(folder, method="trajectory", per_hour=True).iloc[0]
        return comacast.review(folder).epochs


def read_one(microvolts, ecg=None, **options):
    """The row of a signal that makes one epoch."""
    (row,) = read(microvolts, ecg, **options).itertuples()
    return row
