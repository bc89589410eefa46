"""Synthetic EEG, ECG and cohorts with a known truth. They test software and say nothing about patients."""

from comacast.simulation.cohort import SMOKE_PATIENTS, simulate_cohort
from comacast.simulation.ecg import SimulatedECG, simulate_ecg
from comacast.simulation.eeg import BACKGROUNDS, SimulatedEEG, simulate_eeg

__all__ = [
    "BACKGROUNDS",
    "SMOKE_PATIENTS",
    "SimulatedECG",
    "SimulatedEEG",
    "simulate_cohort",
    "simulate_ecg",
    "simulate_eeg",
]
