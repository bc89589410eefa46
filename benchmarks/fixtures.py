"""Simulated one-hour recordings, and cohorts that share their samples on disk."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from comacast.cohort.writing import write_patient_file, write_recording
from comacast.simulation import simulate_ecg, simulate_eeg

PATIENT = "0001"
HOUR = 11  # every method reads this hour

_STRETCHES = (("continuous", 25), ("discontinuous", 25), ("continuous", 10), ("burst-suppression", 40))


def write_hour(data: Path, rate_hz: int, *, duration_s: int = 3600) -> Path:
    """One patient with an EEG of changing backgrounds under mains hum, and an ECG. Returns the EEG's header."""
    parts = [
        simulate_eeg(
            name, rate_hz=rate_hz, duration_s=duration_s // len(_STRETCHES), amplitude_uv=uv, seed=seed
        )
        for seed, (name, uv) in enumerate(_STRETCHES)
    ]
    eeg = np.hstack([part.microvolts for part in parts])
    eeg += (30 * np.sin(2 * np.pi * 50 * np.arange(eeg.shape[1]) / rate_hz)).astype(np.float32)
    ecg = simulate_ecg(rate_hz=rate_hz, duration_s=duration_s).microvolts[None]
    folder, name = data / PATIENT, f"{PATIENT}_001_{HOUR:03d}"
    write_recording(folder, f"{name}_EEG", eeg, parts[0].channels, rate_hz, start_s=3600 * HOUR, mains_hz=50)
    write_recording(folder, f"{name}_ECG", ecg, ["ECG"], rate_hz, start_s=3600 * HOUR, mains_hz=50)
    write_patient_file(folder, PATIENT, {"Age": 60, "Simulated": True})
    return folder / f"{name}_EEG.hea"


def link_cohort(source: Path, data: Path, patients: int, hours: Iterable[int]) -> None:
    """A cohort whose every recording is a hard link to those that `write_hour` left in `source`."""
    hours = list(hours)
    for patient in (f"{number:04d}" for number in range(1, patients + 1)):
        write_patient_file(data / patient, patient, {"Age": 60, "Simulated": True})
        for header in (source / PATIENT).glob("*.hea"):
            for hour in hours:
                name = f"{patient}_{hour + 1:03d}_{hour:03d}_{header.stem[-3:]}"
                text = (
                    header.read_text().replace(header.stem, name).replace(f"time: {HOUR}:", f"time: {hour}:")
                )
                (data / patient / f"{name}.hea").write_text(text)
                (data / patient / f"{name}.mat").hardlink_to(header.with_suffix(".mat"))
