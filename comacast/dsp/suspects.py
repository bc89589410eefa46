"""A quick search for stretches that may hold no EEG, so that only those need a close look."""

import numpy as np
from scipy import fft

from comacast.dsp.faults import find_flat_seconds
from comacast.dsp.signals import Flags, Floats, Signals

WINDOW_S = 16

_TRACES = 3
_TOP_HZ = 16
_MAX_FALL = 3.0  # of the density from 1-4 Hz to 8-16 Hz; white noise has 1, give or take a fifth
_MAX_NOISE_UV2_PER_HZ = 2.0  # 10 uV RMS at each electrode, at 200 Hz
_MIN_ECHO = 0.8


def find_suspects(signals: Signals) -> Flags:
    """The seconds whose spectrum is low and does not fall, as amplifier noise, or that repeat exactly."""
    length_s, traces = min(WINDOW_S, signals.duration_s), _pick_differences(signals)
    suspect = np.zeros(signals.duration_s, bool)
    if not len(traces) or length_s < WINDOW_S / 2:
        return suspect
    starts_s = np.minimum(np.arange(0, signals.duration_s, length_s), signals.duration_s - length_s)
    seconds = starts_s[:, None] + np.arange(length_s)
    windows = traces.reshape(len(traces), -1, signals.rate_hz)[:, seconds].reshape(
        len(traces), len(starts_s), -1
    )
    windows -= windows.mean(axis=2, keepdims=True)
    # Padded by half, so that lags of up to half a window do not wrap around.
    padded_s = length_s + (length_s + 1) // 2
    bins = fft.rfft(windows, padded_s * signals.rate_hz)[..., : _TOP_HZ * padded_s + 1]
    density = (np.square(bins.real) + np.square(bins.imag)) * (2 / signals.rate_hz / windows.shape[2]) + 1e-12

    # Means of logarithms, which a line of folded hum hardly moves.
    slow, fast = (
        np.log(density[..., a * padded_s : b * padded_s]).mean(axis=2) for a, b in ((1, 4), (8, 16))
    )
    white = (slow - fast < np.log(_MAX_FALL)) & (fast < np.log(_MAX_NOISE_UV2_PER_HZ))

    products = fft.irfft(density)
    length = 2 * _TOP_HZ * length_s
    lags = np.arange(length // 6, length // 2)
    echo = (np.abs(products[..., lags]) / (1 - lags / length)).max(axis=2) / products[..., 0]
    suspect[seconds[(white | (echo > _MIN_ECHO)).mean(axis=0) > 0.5]] = True
    return suspect & ~signals.dead.all(axis=0)


def find_common_signal(signals: Signals) -> Flags:
    """The seconds in which all live channels carry one and the same signal, which no head gives."""
    traces = _pick_differences(signals)
    common = np.zeros(signals.duration_s, bool)
    if len(traces) > 1:
        seconds = signals.microvolts.reshape(len(signals.names), -1, signals.rate_hz)
        for second in np.flatnonzero(find_flat_seconds(traces, signals.rate_hz).all(axis=0)):
            live = seconds[~signals.dead[:, second], second]
            common[second] = len(live) > 2 and find_flat_seconds(live[1:] - live[0], signals.rate_hz).all()
    return common


def _pick_differences(signals: Signals) -> Floats:
    """A few differences of live channels from all over the montage. They lack what the reference adds."""
    dead_share = signals.dead.mean(axis=1)
    rows = np.flatnonzero(dead_share <= dead_share.min() + 0.25)
    places = np.linspace(0, len(rows) - 2, min(_TRACES, len(rows) - 1)).astype(int)
    return signals.microvolts[rows[places]] - signals.microvolts[rows[places + 1]]
