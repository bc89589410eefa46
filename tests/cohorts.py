"""Small hand-made patients and recordings."""

import tomllib
from pathlib import Path

import numpy as np
from scipy import signal

from comacast.cohort.recordings import Recording
from comacast.cohort.writing import write_patient_file, write_recording
from comacast.electrodes import ELECTRODES

CLINICAL = {"Age": 60, "Sex": "Male", "ROSC": 20, "OHCA": True, "Shockable Rhythm": False, "TTM": 33}

# Settings under which the default method is content with half a minute of EEG.
SHORT = {"ciplv-graph": {"window_s": 20, "trees": 10}}


def quick_settings():
    """Every method's cheapest settings, for tests that are not about its accuracy."""
    paths = sorted((Path(__file__).parent / "quick_settings").glob("*.toml"))
    return {name: table for path in paths for name, table in tomllib.loads(path.read_text()).items()}


def noise_eeg(duration_s, rate_hz=200, *, sd_uv=6.0, seed=0):
    """Independent, mostly slow noise on the 19 electrodes."""
    white = np.random.default_rng(seed).standard_normal((len(ELECTRODES), round(duration_s * rate_hz)))
    slow = signal.lfilter([1], [1, -np.exp(-2 * np.pi * 3 / rate_hz)], white)
    return slow * sd_uv / slow.std()


def add_patient(data, patient="0001", *, poor=False, hospital="A", **fields):
    """Write a patient file. `poor=None` leaves the patient unlabelled."""
    labels = {} if poor is None else {"Outcome": "Poor" if poor else "Good", "CPC": 5 if poor else 1}
    write_patient_file(data / patient, patient, {"Hospital": hospital, **CLINICAL, **labels, **fields})
    return data / patient / f"{patient}.txt"


def add_recording(
    data,
    microvolts,
    rate_hz=200,
    *,
    patient="0001",
    start_s=36000,
    segment=1,
    channels=ELECTRODES,
    group="EEG",
):
    name = f"{patient}_{segment:03d}_{start_s // 3600:03d}_{group}"
    write_recording(
        data / patient, name, np.asarray(microvolts), channels, rate_hz, start_s=start_s, mains_hz=50
    )
    return Recording.from_path(data / patient / f"{name}.hea")
