"""The reader's time scales, and the measurements that several of its rules share."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import maximum_filter1d

from comacast.dsp.signals import Flags, Floats

RATE_HZ = 100
FRAME_HZ = 10  # amplitudes are followed in tenths of a second
FRAME = RATE_HZ // FRAME_HZ
COARSE_HZ = 25  # enough for slow waves
SPECTRUM_S = 2

Indices = NDArray[np.intp]

_TAPER = np.hanning(SPECTRUM_S * RATE_HZ + 1)[:-1].astype(np.float32)
_BINS = 32 * SPECTRUM_S


def find_extremes(microvolts: Floats) -> tuple[Floats, Floats]:
    """The highest and lowest sample of each frame, (channels, frames)."""
    # Reducing over a short last axis is slow.
    frames = microvolts.reshape(len(microvolts), -1, FRAME).transpose(0, 2, 1).copy()
    return frames.max(axis=1), frames.min(axis=1)


def measure_swings(highs: Floats, lows: Floats, frames: int, step: int) -> Floats:
    """Peak to peak over `frames` frames, for a window that starts every `step` frames."""
    stop = highs.shape[1] - frames + 1
    high, low = highs[:, :stop:step].copy(), lows[:, :stop:step].copy()
    for offset in range(1, frames):
        np.maximum(high, highs[:, offset : stop + offset : step], out=high)
        np.minimum(low, lows[:, offset : stop + offset : step], out=low)
    return high - low


def estimate_spectra(microvolts: Floats) -> Floats:
    """The density in uV^2/Hz of each 2 s, (channels, windows, 0 to 31.5 Hz). A last odd second overlaps."""
    width = len(_TAPER)
    if odd := microvolts.shape[1] % width:
        microvolts = np.hstack([microvolts[:, :-odd], microvolts[:, -width:]])
    bins = fft.rfft(microvolts.reshape(len(microvolts), -1, width) * _TAPER, overwrite_x=True)[..., :_BINS]
    return (np.square(bins.real) + np.square(bins.imag)) * np.float32(2 / RATE_HZ / np.sum(_TAPER**2))


def average_bands(spectra: Floats, *bands_hz: tuple[float, float]) -> Floats:
    """(bands, ...): the mean density in each band, both ends included."""
    hertz = np.arange(_BINS) / SPECTRUM_S
    weights = np.array([(hertz >= low) & (hertz <= high) for low, high in bands_hz], np.float32)
    means = spectra.reshape(-1, _BINS) @ (weights / weights.sum(axis=1, keepdims=True)).T
    return means.T.reshape(len(bands_hz), *spectra.shape[:-1])


def transform(microvolts: Floats) -> tuple[NDArray[np.complexfloating], Floats]:
    """The Fourier transform and its frequencies. A fading mirror image after each end hides the join."""
    count = microvolts.shape[1]
    size = 2 * RATE_HZ * fft.next_fast_len(count // (2 * RATE_HZ) + 2, real=True)
    padded = np.zeros((len(microvolts), size), np.float32)
    fade = np.hanning(2 * RATE_HZ)[RATE_HZ:]
    padded[:, :count] = microvolts
    padded[:, count : count + RATE_HZ] = (
        2 * microvolts[:, -1:] - microvolts[:, -2 : -RATE_HZ - 2 : -1]
    ) * fade
    padded[:, -RATE_HZ:] = (2 * microvolts[:, :1] - microvolts[:, RATE_HZ:0:-1]) * fade[::-1]
    return fft.rfft(padded, overwrite_x=True), fft.rfftfreq(size, 1 / RATE_HZ)


def coarsen(microvolts: Floats) -> Floats:
    """The signal at `COARSE_HZ`."""
    return average_samples(microvolts, RATE_HZ // COARSE_HZ)


def average_samples(microvolts: Floats, count: int) -> Floats:
    """The mean of every `count` samples."""
    return microvolts.reshape(len(microvolts), -1, count) @ np.full(count, 1 / count, np.float32)


def correlate_rows(rows: Floats) -> Floats:
    """The correlation about zero of each pair of rows; 0 with a flat one."""
    products = rows @ rows.T
    sizes = np.sqrt(np.diag(products) + 1e-12)
    return products / np.outer(sizes, sizes)


def quantile_over_channels(values: Floats, keep: Flags, share: float) -> Floats:
    """For each time, the value that `share` of the kept channels do not exceed. NaN if none is kept."""
    ordered = np.sort(np.ascontiguousarray(np.where(keep, values, np.inf).T), axis=1)
    counts = keep.sum(axis=0)
    ranks = np.maximum(np.ceil(share * counts).astype(int) - 1, 0)
    return np.where(counts > 0, ordered[np.arange(len(ordered)), ranks], np.nan)


def median_or_nan(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else np.nan


def find_runs(flags: Flags) -> tuple[Indices, Indices]:
    """The starts and stops of the stretches that are true."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def keep_lasting(flags: Flags, length: int) -> Flags:
    """`flags` without the stretches that are shorter than `length`."""
    lasting = np.zeros_like(flags)
    for start, stop in zip(*find_runs(flags), strict=True):
        lasting[start:stop] = stop - start >= length
    return lasting


def find_vertex(before: Floats, peak: Floats, after: Floats) -> Floats:
    """By what fraction of a sample the top of a parabola through three samples follows the middle one."""
    return np.clip((after - before) / np.maximum(2 * (2 * peak - before - after), 1e-30), -0.5, 0.5)


def widen(flags: Flags, reach: int) -> Flags:
    return maximum_filter1d(flags, 2 * reach + 1, axis=-1, mode="constant")
