"""The heartbeat in the EEG, which passes for periodic discharges."""

import numpy as np
from scipy.ndimage import grey_closing
from scipy.signal import find_peaks

from comacast.dsp.signals import Floats
from comacast.features.heart import MIN_INTERVALS, find_beats
from comacast.patterns.arrays import FRAME, FRAME_HZ, RATE_HZ, Indices, find_vertex
from comacast.patterns.head import Head
from comacast.patterns.locked import subtract_locked

INTERVALS_S = (0.3, 1.8)
MAX_QRS_S = 0.07  # at half its height
MIN_FAR_FIELD = 0.6
MIN_PURE_FAR_FIELD = 0.8
MIN_SIDEWAYS = 0.08
MAX_JITTER = 0.025
MAX_SIZE_SPREAD = 0.35  # between the quartiles, as a share
MIN_COVER = 0.55  # of the time, without a missed beat

_LEAD_SHAPES = 3
_SEARCH_S = 2
_TRIAL_S = 60
_QRS_FRAMES = 6
_QRS_REACH = 12  # samples
_MASKED_RATIO = 0.75
_MIN_CREST = 5.5  # the median peak of 2 s of noise is 4.3 times its median size


def remove_heartbeat(microvolts: Floats, leads: Floats | None, weights: Floats, head: Head) -> bool:
    """Subtract in place what is locked to the beats of the ECG `leads` or, failing those, of the EEG itself.

    The lead only times and sizes the beats. It is never subtracted itself, since it may carry EEG.
    """
    timed = ((lead, find_beats(lead, RATE_HZ) * RATE_HZ) for lead in (() if leads is None else leads))
    lead, beats = next((found for found in timed if len(found[1])), (None, np.empty(0)))
    removed, interval = False, np.nan
    if lead is not None:
        interval = float(np.median(np.diff(beats)))
        seen = _find_beats_in_eeg(microvolts[:, : _TRIAL_S * RATE_HZ], weights[: _TRIAL_S * FRAME_HZ], head)
        if not _runs_on_another_clock(beats, seen):
            removed = _subtract(microvolts, beats, weights, _describe_shapes(lead, beats))
            if len(beats) * interval > 0.9 * len(lead):
                return removed
    # The lead is missing, covers only part of the time, or is out of step.
    beats = _find_beats_in_eeg(microvolts, weights, head)
    if not len(beats) or abs(np.median(np.diff(beats)) / interval - 1) > 0.1:
        return removed
    return _subtract(microvolts, beats, weights, None) or removed


def _runs_on_another_clock(beats: Floats, seen: Floats) -> bool:
    """Whether the EEG shows a heartbeat at the lead's rate that keeps no fixed delay from the lead's beats."""
    if not len(seen) or abs(np.median(np.diff(seen)) / np.median(np.diff(beats)) - 1) > 0.1:
        return False
    delays = seen[:, None] - beats
    delays = np.take_along_axis(delays, np.abs(delays).argmin(axis=1)[:, None], axis=1)
    return bool(np.median(np.abs(delays - np.median(delays))) > 1)


def _subtract(microvolts: Floats, beats: Floats, weights: Floats, shapes: Floats | None) -> bool:
    interval = float(np.median(np.diff(beats)))
    before = round(min(0.25 * RATE_HZ, 0.35 * interval))
    return subtract_locked(microvolts, beats - before, round(min(1.2 * interval, RATE_HZ)), weights, shapes)


def _describe_shapes(lead: Floats, beats: Floats) -> Floats:
    """(beats, k): the main ways in which the QRS complexes differ, as with breathing or in ectopic beats."""
    cuts = np.interp(beats[:, None] + np.arange(-8, 13), np.arange(len(lead)), lead)
    cuts -= cuts.mean(axis=1, keepdims=True)
    return np.linalg.svd(cuts - cuts.mean(axis=0), full_matrices=False)[0][:, :_LEAD_SHAPES]


def _find_beats_in_eeg(microvolts: Floats, weights: Floats, head: Head) -> Floats:
    """The samples of a narrow wave whose field slopes evenly over the head, as a distant source's does.

    A generalised discharge can slope from front to back too. So the field must also be opposite on left
    and right, or the wave as regular as no discharges are.
    """
    sharp = np.zeros_like(microvolts)
    np.subtract(2 * microvolts[:, 2:-2], microvolts[:, :-4] + microvolts[:, 4:], out=sharp[:, 2:-2])
    smooth = grey_closing(weights, _QRS_FRAMES)  # a beat must not weigh itself down
    sharp *= np.repeat(np.sqrt(smooth), FRAME).astype(np.float32)
    covariance = (sharp @ sharp.T).astype(float)
    live = np.diag(covariance) > 0
    if live.sum() < 6:
        return np.empty(0)
    inverse = np.linalg.inv(covariance + 0.2 * np.median(np.diag(covariance)[live]) * np.eye(len(live)))
    slopes, angles = head.slopes * live[:, None], np.radians([-60, -30, 0, 30, 60])
    filters = (inverse @ slopes @ [np.cos(angles), np.sin(angles)]).T.astype(np.float32)
    crests = [_find_crest(source) for source in filters @ sharp]
    crest, peaks = max(crests, key=lambda found: found[0])
    if crest < _MIN_CREST - 0.7:
        return np.empty(0)
    for _ in range(2):
        field = np.median(sharp[:, peaks], axis=1)
        spatial = (inverse @ field).astype(np.float32)
        crest, peaks = _find_crest(spatial @ sharp)
    if crest < _MIN_CREST:
        return np.empty(0)

    source = spatial @ microvolts
    beats, sizes = _time_peaks(spatial @ sharp, peaks)
    if len(beats) <= MIN_INTERVALS or np.ptp(np.quantile(sizes, [0.25, 0.75])) > MAX_SIZE_SPREAD:
        return np.empty(0)
    intervals, whole = np.diff(beats), np.rint(beats).astype(int)
    field = np.median(2 * microvolts[:, whole] - microvolts[:, whole - 4] - microvolts[:, whole + 4], axis=1)
    parts = slopes * np.linalg.lstsq(slopes, field, rcond=None)[0]
    total = np.square(field).sum() + 1e-12
    evenness = np.square(parts.sum(axis=1)).sum() / total
    wave = np.median(source[whole[:, None] + np.arange(-_QRS_REACH, _QRS_REACH + 1)], axis=0)
    wave = np.abs(wave - np.median(wave))
    narrow = np.count_nonzero(wave > wave.max() / 2) <= MAX_QRS_S * RATE_HZ
    sideways = np.square(parts[:, 0]).sum() > MIN_SIDEWAYS * total
    # Beats may be missed under bursts, which have no weight. Such a gap says nothing of the rhythm.
    spans, usual = np.diff(np.cumsum(smooth)[beats.astype(int) // FRAME]), np.quantile(intervals, 0.3)
    single, clearness = intervals < 1.7 * usual, spans / intervals
    masked = ~single & (clearness < _MASKED_RATIO * np.median(clearness[single]))
    changes = np.abs(np.diff(intervals))[~(masked[1:] | masked[:-1])]
    jitter = np.median(changes) / np.median(intervals[~masked]) if len(changes) > MIN_INTERVALS else np.inf
    plausible = INTERVALS_S[0] <= usual / RATE_HZ <= INTERVALS_S[1]
    unbroken = spans[single].sum() > MIN_COVER * (smooth.sum() - spans[masked].sum() / 2)
    # An irregular heart must stand far out, or the peaks of noise would pass for it.
    opposite = sideways and (jitter < 2 * MAX_JITTER or (jitter < 0.3 and crest > 2 * _MIN_CREST))
    telling = (opposite and evenness > MIN_FAR_FIELD) or (
        jitter < MAX_JITTER and evenness > MIN_PURE_FAR_FIELD
    )
    return beats if narrow and plausible and unbroken and telling else np.empty(0)


def _time_peaks(source: Floats, examples: Indices) -> tuple[Floats, Floats]:
    """The samples, with fractions, of the peaks that are over half as high as those at `examples`, and their sizes."""
    source = source / np.median(source[examples])
    peaks, _ = find_peaks(source, height=0.5, distance=INTERVALS_S[0] * RATE_HZ)
    peaks = peaks[(peaks > _QRS_REACH) & (peaks < len(source) - _QRS_REACH - 1)]
    return peaks + find_vertex(*(source[peaks + step] for step in (-1, 0, 1))), source[peaks]


def _find_crest(source: Floats) -> tuple[float, Indices]:
    """How far the largest wave of each 2 s typically stands out, and where, in the commoner direction."""
    width = _SEARCH_S * RATE_HZ
    windows = source[: len(source) // width * width].reshape(-1, width)
    upward, downward = _middle(windows.max(axis=1)), _middle(-windows.min(axis=1))
    peaks = windows.argmax(axis=1) if upward > downward else windows.argmin(axis=1)
    crest = max(upward, downward) / (_middle(np.abs(source[::7])) + 1e-12)
    return float(crest), peaks + width * np.arange(len(windows))


def _middle(values: Floats) -> float:
    """The median, without NumPy's overhead on short arrays."""
    ordered = np.sort(values)
    return float(ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2
