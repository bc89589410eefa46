"""Finding discharges, sharp or blunt.

EEG falls with frequency, so its slope is about equally strong at all frequencies, and a discharge is a
brief rise of that slope in several channels at once. Each side of the head is followed by itself.
"""

import numpy as np
from scipy import fft, signal
from scipy.ndimage import maximum_filter1d, median_filter

from comacast.dsp.signals import Flags, Floats
from comacast.patterns.arrays import RATE_HZ, SPECTRUM_S, Indices, quantile_over_channels, transform
from comacast.patterns.head import Head
from comacast.patterns.trains import EXPECTED_RATIO, Train, form_train

BAND_HZ = (8.0, 20.0)  # the gain rises with the square of frequency up to the first
FIELD_RATIO = 1.7
MAX_WIDTH_S = 0.6
MIN_INTERVAL_S = 0.16
MIN_LIKENESS = 0.02
MIN_SIZE_UV = 1.5

ENVELOPE_HZ = 50
_TROUGH_S = 0.6
_FULL_SIDE = 6  # channels away from the eyes
_FLOOR_UV = 0.3
_LOWEST_RHYTHM_HZ = 6.5
_RHYTHM_REACH_HZ = 2.0
_RHYTHM_SHARE = 0.6


def find_discharges(microvolts: Floats, keep: Flags, spectra: Floats, head: Head) -> tuple[Train, Train]:
    """The left and the right train of some minutes. `keep` is (channels, seconds)."""
    usual = keep.mean(axis=1) > 0.25
    sides = [side & usual & ~head.near_eyes for side in head.sides]  # a blink is sharp too
    sides = [rows if rows.sum() >= 3 else side & usual for rows, side in zip(sides, head.sides, strict=True)]
    found = [_follow_side(microvolts[rows], keep[rows], spectra[rows]) for rows in sides]
    left, right = (train for train, _ in found)
    # One side's discharges vouch for the other's.
    if not any(len(train.times_s) and believed for train, believed in found):
        left, right = (Train(np.empty(0), t.watched, np.zeros_like(t.watched)) for t in (left, right))
    return left, right


def _follow_side(microvolts: Floats, keep: Flags, spectra: Floats) -> tuple[Train, bool]:
    """One side's train, and whether it is more than the crests of a rhythm."""
    counts = keep.sum(axis=0)
    watched = counts >= max(len(keep) / 2, 2)
    if not watched.any():
        return Train(np.empty(0), watched, watched), False
    gain, rhythm_hz = _design_gain(spectra)
    level, by_channel = _measure_level(microvolts, keep, gain)
    peaks, found = signal.find_peaks(
        level,
        plateau_size=(1, 3),
        height=np.log(MIN_SIZE_UV),
        distance=MIN_INTERVAL_S * ENVELOPE_HZ,
        prominence=np.log(EXPECTED_RATIO),
        wlen=2 * _TROUGH_S * ENVELOPE_HZ + 1,
    )
    rises = found["prominences"]
    bases = (np.minimum(rises / 2, np.log(4)), found["left_bases"], found["right_bases"])
    widths_s = signal.peak_widths(level, peaks, 1, bases)[0] / ENVELOPE_HZ
    seconds = peaks // ENVELOPE_HZ
    # The mean of fewer channels wavers more.
    rises = rises * np.minimum(counts[seconds] / _FULL_SIDE, 1) ** 0.3
    dwarfed = level[peaks] < maximum_filter1d(level, 2 * ENVELOPE_HZ + 1)[peaks] - np.log(4)
    possible = (widths_s <= MAX_WIDTH_S) & watched[seconds] & ~dwarfed
    possible &= _has_field(by_channel, peaks, found["left_bases"], found["right_bases"])
    train = form_train((peaks[possible] + 0.5) / ENVELOPE_HZ, rises[possible], watched)
    return train, not (rhythm_hz and len(train.times_s)) or _are_alike(microvolts, keep, train.times_s)


def _measure_level(microvolts: Floats, keep: Flags, gain: Floats) -> tuple[Floats, Floats]:
    """The logarithm of the slope's envelope: in uV as a mean over channels, and in each by its own background."""
    bins, hertz = transform(microvolts)
    count = len(hertz) * ENVELOPE_HZ * 2 // RATE_HZ - 1
    gain = np.interp(hertz[:count], np.arange(len(gain)) / SPECTRUM_S, gain)
    analytic = fft.ifft(bins[:, :count] * gain.astype(np.float32), overwrite_x=True)
    analytic = analytic[:, : keep.shape[1] * ENVELOPE_HZ]
    power = np.square(analytic.real) + np.square(analytic.imag)
    power[:, 1:-1] = (power[:, :-2] + power[:, 1:-1] + power[:, 2:]) / 3
    kept = np.repeat(keep, ENVELOPE_HZ, axis=1)
    usual = quantile_over_channels(power[:, ::5].T, kept[:, ::5].T, 0.25)
    usual = usual.astype(np.float32)[:, None] + np.float32(_FLOOR_UV**2)
    # Each channel counts relative to its own background, so that losing one makes no step.
    relative = np.log(power / usual + np.float32(0.3)) * kept
    mean = relative.sum(axis=0) / np.maximum(kept.sum(axis=0), 1) + np.log(usual).mean()
    return mean / 2, relative / 2


def _has_field(by_channel: Floats, peaks: Indices, before: Indices, after: Indices) -> Flags:
    """Whether each peak is there without its two best channels, which is all that one electrode reaches."""
    if len(by_channel) < _FULL_SIDE - 1:
        return np.ones(len(peaks), bool)
    rises = by_channel[:, peaks] - (by_channel[:, before] + by_channel[:, after]) / 2
    return np.sort(rises, axis=0)[:-2].mean(axis=0) >= np.log(FIELD_RATIO)


def _design_gain(spectra: Floats) -> tuple[Floats, float | None]:
    """The gain at the frequencies of `spectra`, and the frequency of a rhythm that holds most of the slope.

    Such a rhythm waxes and wanes as deeply as discharges do. One above the blunt discharges' band is levelled.
    """
    hertz = np.arange(spectra.shape[2]) / SPECTRUM_S
    low, high = (hertz / edge_hz for edge_hz in BAND_HZ)
    gain = low**2 / (1 + low**2) / (1 + high**8)
    spectrum = np.exp(np.log(spectra[:, :: max(spectra.shape[1] // 40, 1)] + 1e-9).mean(axis=(0, 1)))
    heard = spectrum * gain**2
    rhythm_hz = float(hertz[heard.argmax()])
    near = np.abs(hertz - rhythm_hz) <= _RHYTHM_REACH_HZ
    if heard[near].sum() < _RHYTHM_SHARE * heard.sum():
        return gain, None
    if rhythm_hz >= _LOWEST_RHYTHM_HZ:
        floor = median_filter(spectrum, 10 * SPECTRUM_S + 1, mode="nearest")
        gain[near] *= np.sqrt(np.minimum(floor / spectrum, 1))[near]
    return gain, rhythm_hz


def _are_alike(microvolts: Floats, keep: Flags, times_s: Floats) -> bool:
    """Whether more of the slope survives averaging than by chance, in the better half of the channels.

    Discharges have a common shape. The crests of a rhythm that waxes and wanes come at any phase.
    """
    samples = np.clip(
        np.rint(times_s * RATE_HZ).astype(int)[:, None] + np.arange(-20, 21, 2), 0, microvolts.shape[1] - 1
    )
    cuts = microvolts[:, samples]
    slopes = (cuts[..., 2:] - cuts[..., :-2]) * keep[:, times_s.astype(int), None]
    slopes /= np.linalg.norm(slopes, axis=2, keepdims=True) + 1e-9
    shares = np.sort(np.square(slopes.mean(axis=1)).sum(axis=1))
    chance = 1 / len(times_s)
    return bool(shares[len(shares) // 2 :].mean() > max(2.2 * chance, chance + MIN_LIKENESS))
