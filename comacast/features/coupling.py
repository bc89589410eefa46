"""Coupling between channels in each band, and the shape of the network that it forms."""

import numpy as np
from scipy import fft
from scipy.signal.windows import tukey

from comacast.dsp.signals import Flags, Floats
from comacast.features.graph import GLOBAL_MEASURES, measure_global_graph
from comacast.features.phase_locking import correct_imaginary
from comacast.features.segments import find_usable_pairs
from comacast.features.spectrum import BANDS_HZ

MEASURES = ("plv", "ciplv", "coherence")
NAMES = tuple(f"{band}_{measure}" for band in BANDS_HZ for measure in MEASURES)
GRAPH_NAMES = tuple(f"{band}_{measure}" for band in BANDS_HZ for measure in GLOBAL_MEASURES)

EPOCH_S = 10


def measure_coupling(microvolts: Floats, keep_seconds: Flags, rate_hz: int) -> dict[str, float]:
    """`NAMES` as means over pairs of channels, and `GRAPH_NAMES` from each band's ciPLV."""
    markers = dict.fromkeys(NAMES + GRAPH_NAMES, np.nan)
    for band, matrices in estimate_coupling(microvolts, keep_seconds, rate_hz).items():
        known = np.isfinite(matrices["ciplv"])
        if known.any():
            markers |= {f"{band}_{name}": float(matrix[known].mean()) for name, matrix in matrices.items()}
            graph = measure_global_graph(matrices["ciplv"])
            markers |= {f"{band}_{name}": graph[name] for name in GLOBAL_MEASURES}
    return markers


def estimate_coupling(microvolts: Floats, keep_seconds: Flags, rate_hz: int) -> dict[str, dict[str, Floats]]:
    """For each band and each of `MEASURES`, a (channels, channels) matrix with NaN on its diagonal.

    With z the band's analytic signal, u = z / |z| and c = mean(u_i conj(u_j)) (Bruna et al. 2018):
    PLV = |c|, ciPLV = |Im c| / sqrt(1 - (Re c)^2), and coherence is |c| with z / rms(z) for u.
    Each is a mean over the 10 s epochs that both channels keep whole, so that its level in unrelated
    signals does not depend on how much was kept. `microvolts` is zero where rejected.
    """
    channels, epochs = len(microvolts), keep_seconds.shape[1] // EPOCH_S
    if not epochs:
        return {}
    duration_s = epochs * EPOCH_S
    whole = keep_seconds[:, :duration_s].reshape(channels, epochs, EPOCH_S).min(axis=2).T
    shared = find_usable_pairs(whole)
    counts = shared.sum(axis=0)
    weights = shared / np.where(counts, counts, np.nan)
    spectrum = fft.rfft(microvolts[:, : duration_s * rate_hz])

    coupling = {}
    for band, (low_hz, high_hz) in BANDS_HZ.items():
        # The band's bins alone give its analytic signal at a low rate, shifted in frequency; the shift
        # is the same in every channel, so it cancels in each pair.
        bins = spectrum[:, round(low_hz * duration_s) : round(high_hz * duration_s)]
        bins = bins * tukey(bins.shape[1], 0.2).astype(np.float32)
        size = fft.next_fast_len(int(np.ceil(2 * (high_hz - low_hz)))) * duration_s
        analytic = fft.ifft(bins, size).reshape(channels, epochs, -1).transpose(1, 0, 2)
        amplitude = np.maximum(np.abs(analytic), 1e-12)
        locking = _average_products(analytic * (1 / amplitude))
        rms = np.sqrt(np.square(amplitude).mean(axis=2, keepdims=True))
        by_epoch = {
            "plv": np.abs(locking),
            "ciplv": correct_imaginary(locking),
            "coherence": np.abs(_average_products(analytic * (1 / rms))),
        }
        coupling[band] = {name: (values * weights).sum(axis=0) for name, values in by_epoch.items()}
    return coupling


def _average_products(waves: np.ndarray) -> np.ndarray:
    return waves @ waves.conj().transpose(0, 2, 1) / waves.shape[2]
