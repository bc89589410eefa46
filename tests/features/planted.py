"""Bipolar signals with a known content, as arrays."""

import numpy as np

from comacast.dsp.signals import Signals
from comacast.electrodes import BIPOLAR_CHANNELS, BIPOLAR_PAIRS, ELECTRODES
from comacast.features.markers import compute_markers
from comacast.simulation import simulate_eeg

RATE_HZ = 100


def as_signals(microvolts, rate_hz=RATE_HZ, names=BIPOLAR_CHANNELS):
    flags = np.zeros((2, len(microvolts), microvolts.shape[1] // rate_hz), bool)
    return Signals(microvolts.astype(np.float32), tuple(names[: len(microvolts)]), rate_hz, *flags)


def as_bipolar(electrodes, rate_hz=RATE_HZ):
    firsts, seconds = np.array([[ELECTRODES.index(name) for name in pair] for pair in BIPOLAR_PAIRS]).T
    return as_signals(electrodes[firsts] - electrodes[seconds], rate_hz)


def simulate_electrodes(background="continuous", duration_s=60, **options):
    return simulate_eeg(background, rate_hz=RATE_HZ, duration_s=duration_s, **options).microvolts.copy()


def simulate_bipolar(background="continuous", duration_s=60, **options):
    return as_bipolar(simulate_electrodes(background, duration_s, **options))


def sine(hertz, amplitude_uv=20.0, *, duration_s=40, rate_hz=RATE_HZ, phase=0.3):
    return amplitude_uv * np.sin(2 * np.pi * hertz * np.arange(duration_s * rate_hz) / rate_hz + phase)


def mark(signals, *, coupling=False):
    return compute_markers(signals, ~signals.dead, coupling=coupling)
