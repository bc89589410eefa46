"""Lagged phase coupling between all channels, from Morlet wavelets through mne-connectivity."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from comacast.dsp.signals import Flags, Floats

Coefficients = NDArray[np.complex64]

_COPY_CORRELATION = 1 - 1e-5


def compute_lagged_coupling(
    epochs: Floats,
    rate_hz: float,
    frequencies_hz: Sequence[float],
    *,
    measure: Literal["ciplv", "wpli"] = "ciplv",
    cycles_per_hz: float = 0.5,
    usable: Flags | None = None,
) -> Floats:
    """ciPLV (Bruna 2018) or wPLI (Vinck 2011) of (epochs, channels, samples), as a symmetric matrix.

    Each link is the mean over the frequencies and over the epochs in which both channels are `usable`,
    an (epochs, channels) mask. With no such epoch it is NaN, as is the diagonal.
    """
    centred = epochs - epochs.mean(axis=2, keepdims=True, dtype=np.float64)
    norms = np.linalg.norm(centred, axis=2)
    usable = (norms > 0) if usable is None else usable & (norms > 0)
    known = usable[:, :, None] & usable[:, None, :] & ~np.eye(epochs.shape[1], dtype=bool)
    coefficients = _transform_morlet(epochs, rate_hz, np.array(frequencies_hz, float), cycles_per_hz)
    values = _estimate_per_epoch(coefficients, measure)

    # A scaled copy has no lag at all, but both measures divide zero by zero there.
    products = np.abs(centred @ centred.transpose(0, 2, 1))
    copies = products >= _COPY_CORRELATION * norms[:, :, None] * norms[:, None, :]
    values = np.where(copies, 0, values)
    known &= np.isfinite(values)
    counts = known.sum(axis=0)
    return np.where(counts > 0, np.where(known, values, 0).sum(axis=0) / np.maximum(counts, 1), np.nan)


def _transform_morlet(
    epochs: Floats, rate_hz: float, frequencies_hz: Floats, cycles_per_hz: float
) -> Coefficients:
    """(channels, epochs, frequencies, samples), as `spectral_connectivity_time` computes them in Morlet mode."""
    from mne.time_frequency import morlet

    wavelets = morlet(rate_hz, frequencies_hz, cycles_per_hz * frequencies_hz, zero_mean=False)
    longest = max(map(len, wavelets))
    bank = np.array([np.pad(wavelet, (longest - len(wavelet)) // 2) for wavelet in wavelets], np.complex64)
    length = fft.next_fast_len(epochs.shape[2] + longest - 1)
    spectra = fft.fft(epochs.transpose(1, 0, 2).astype(np.float32), length)[:, :, None] * fft.fft(
        bank, length
    )
    return fft.ifft(spectra, overwrite_x=True)[..., longest // 2 :][..., : epochs.shape[2]]


def _estimate_per_epoch(coefficients: Coefficients, measure: str) -> Floats:
    """(epochs, channels, channels).

    The library loops in Python over epochs and pairs but treats all frequencies at once, each by itself.
    So the epochs are passed as further "frequencies" of a single epoch, which leaves the values as they are.
    """
    from mne import create_info
    from mne.time_frequency import EpochsTFRArray
    from mne_connectivity import spectral_connectivity_time

    n_channels, n_epochs, n_frequencies, n_samples = coefficients.shape
    rows = np.arange(1.0, n_epochs * n_frequencies + 1)
    rate = 4.0 * len(rows)  # any rate will do that puts every row under its Nyquist frequency
    stacked = EpochsTFRArray(
        create_info(n_channels, rate, "eeg"),
        coefficients.reshape(1, n_channels, len(rows), n_samples),
        np.arange(n_samples) / rate,
        rows,
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        result = spectral_connectivity_time(stacked, method=measure, n_cycles=0, verbose="error")
    values = result.get_data("dense").reshape(n_channels, n_channels, n_epochs, n_frequencies)
    lower = np.tril(values.mean(axis=3).transpose(2, 0, 1), -1)
    return lower + lower.transpose(0, 2, 1)
