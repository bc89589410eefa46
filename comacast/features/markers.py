"""Every EEG marker of one stretch, pooled over channels. docs/methods/multiband.md defines them."""

import numpy as np

from comacast.dsp.signals import Flags, Signals
from comacast.features import background, complexity, discharges, spectrum
from comacast.features.coupling import GRAPH_NAMES, measure_coupling
from comacast.features.coupling import NAMES as COUPLING_NAMES

PLAIN_GROUPS = {
    "background": background.NAMES,
    "discharges": discharges.NAMES,
    "spectrum": spectrum.NAMES,
    "complexity": complexity.NAMES,
}
MARKER_GROUPS = PLAIN_GROUPS | {"coupling": COUPLING_NAMES, "network": GRAPH_NAMES}

LOG_MARKERS = (*spectrum.POWER_NAMES, *spectrum.RATIOS, "hjorth_activity")
"""These span orders of magnitude, so a linear model or a trend needs their logarithms."""

MIN_CHANNEL_S = 8


def list_markers(*, coupling: bool = True) -> tuple[str, ...]:
    """The keys of `compute_markers`, in order."""
    return tuple(name for names in (MARKER_GROUPS if coupling else PLAIN_GROUPS).values() for name in names)


def compute_markers(signals: Signals, keep_mask: Flags, *, coupling: bool = True) -> dict[str, float]:
    """The markers of the seconds that `keep_mask`, (channels, seconds), keeps. NaN where undefined.

    `signals` is band-passed at 0.5-30 Hz, at 64 Hz or more. Amplitude limits suit the bipolar montage.
    Dead seconds never count, nor does a channel with under about 8 s left.
    """
    markers = dict.fromkeys(list_markers(coupling=coupling), np.nan)
    rows, keep_seconds = find_usable_channels(signals, keep_mask)
    if not rows:
        return markers
    names, rate_hz = [signals.names[row] for row in rows], signals.rate_hz
    keep = np.repeat(keep_seconds, rate_hz, axis=1)
    microvolts = signals.microvolts[rows] * keep

    markers |= background.measure_background(microvolts, keep, rate_hz)
    markers |= discharges.measure_discharges(microvolts, keep, rate_hz, names)
    markers |= spectrum.measure_spectrum(spectrum.estimate_density(microvolts, keep_seconds, rate_hz), names)
    markers |= complexity.measure_complexity(microvolts, keep, rate_hz)
    if coupling:
        markers |= measure_coupling(microvolts, keep_seconds, rate_hz)
    return markers


def find_usable_channels(signals: Signals, keep_mask: Flags) -> tuple[list[int], Flags]:
    """The rows that have enough signal for every marker, and their kept seconds."""
    keep = keep_mask & ~signals.dead
    rows = np.flatnonzero((keep[:, 1:] & keep[:, :-1]).sum(axis=1) >= MIN_CHANNEL_S - 1)
    return rows.tolist(), keep[rows]
