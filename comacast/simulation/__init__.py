"""Synthetic EEG, ECG and cohorts with a known truth. They test software and say nothing about patients."""

from comacast.simulation.cohort import SMOKE_PATIENTS, simulate_cohort
from comacast.simulation.ecg import SimulatedECG, simulate_ecg
from comacast.simulation.eeg import BACKGROUNDS, SimulatedEEG, simulate_eeg
from comacast.simulation.examples import script_example_stay
from comacast.simulation.scenes import Scene, SimulatedRecording, simulate_recording
from comacast.simulation.stays import simulate_stay

__all__ = [
    "BACKGROUNDS",
    "SMOKE_PATIENTS",
    "Scene",
    "SimulatedECG",
    "SimulatedEEG",
    "SimulatedRecording",
    "script_example_stay",
    "simulate_cohort",
    "simulate_ecg",
    "simulate_eeg",
    "simulate_recording",
    "simulate_stay",
]
