"""Lagged phase coupling between all channels, from Morlet wavelets through mne-connectivity."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from comacast.dsp.signals import Flags, Floats

_COPY_CORRELATION = 1 - 1e-6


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
    centred = epochs - epochs.mean(axis=2, keepdims=True)
    norms = np.linalg.norm(centred, axis=2)
    usable = (norms > 0) if usable is None else usable & (norms > 0)
    known = usable[:, :, None] & usable[:, None, :] & ~np.eye(epochs.shape[1], dtype=bool)
    values = _estimate_per_epoch(epochs, rate_hz, np.array(frequencies_hz), measure, cycles_per_hz)

    # A scaled copy has no lag at all, but both measures divide zero by zero there.
    products = np.abs(centred @ centred.transpose(0, 2, 1))
    copies = products >= _COPY_CORRELATION * norms[:, :, None] * norms[:, None, :]
    values = np.where(copies, 0, values)
    known &= np.isfinite(values)
    counts = known.sum(axis=0)
    return np.where(counts > 0, np.where(known, values, 0).sum(axis=0) / np.maximum(counts, 1), np.nan)


def _estimate_per_epoch(
    epochs: Floats, rate_hz: float, frequencies_hz: Floats, measure: str, cycles_per_hz: float
) -> Floats:
    from mne_connectivity import spectral_connectivity_time

    with np.errstate(divide="ignore", invalid="ignore"):
        result = spectral_connectivity_time(
            epochs.astype(np.float64),
            frequencies_hz,
            method=measure,
            sfreq=rate_hz,
            mode="cwt_morlet",
            n_cycles=cycles_per_hz * frequencies_hz,
            verbose="error",
        )
    lower = np.tril(result.get_data("dense").mean(axis=-1), -1)
    return lower + lower.transpose(0, 2, 1)
