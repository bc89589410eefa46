"""The EEG markers of each interpretable epoch. docs/markers.md defines them."""

from collections.abc import Sequence

import numpy as np

from comacast.dsp.artefacts import MIN_CHANNELS
from comacast.dsp.signals import Floats
from comacast.features.background import measure_regularity
from comacast.features.complexity import measure_complexity
from comacast.features.coupling import measure_coupling
from comacast.features.markers import MIN_CHANNEL_S, find_usable_channels, list_markers
from comacast.features.spectrum import FLOOR_UV2_PER_HZ, FREQUENCIES_HZ, measure_spectrum
from comacast.patterns.arrays import RATE_HZ, SPECTRUM_S
from comacast.patterns.epochs import Epoch
from comacast.patterns.evidence import Evidence
from comacast.patterns.muscle import CUTOFF_HZ

EEG_MARKERS = (*list_markers(), "voltage")

FAST_MARKERS = (
    *(name for name in EEG_MARKERS if "beta" in name),
    "spectral_edge",
    "spectral_entropy",
    "aperiodic_slope",
    "hjorth_mobility",
    "hjorth_complexity",
    "permutation_entropy",
)
"""These are missing, not small, where every channel's fast activity was muscle and has been taken out,
and where the release has filtered it away."""


def measure_markers(
    evidence: Evidence, epochs: Sequence[Epoch], typical: int, window_s: int, limit_hz: float
) -> tuple[Floats, Floats]:
    """(epochs, `EEG_MARKERS`) and the median channel's (epochs, `FREQUENCIES_HZ`); NaN if uninterpretable."""
    markers = np.full((len(epochs), len(EEG_MARKERS)), np.nan)
    densities = np.full((len(epochs), len(FREQUENCIES_HZ)), np.nan)
    costly = _measure_window(evidence, epochs, epochs[typical], window_s) if epochs[typical].measures else {}
    for row, epoch in enumerate(epochs):
        if measures := epoch.measures:
            spectral, densities[row] = _measure_spectrum(evidence, epoch)
            values = costly | spectral
            values |= {
                "continuity": 1 - measures.suppressed_share,
                "burst_amplitude_ratio": measures.burst_amplitude_ratio,
                "burst_similarity": measures.burst_similarity,
                "discharge_rate": measures.discharge_rate,
                "discharge_periodicity": measures.discharge_periodicity,
                "voltage": measures.voltage_uv,
            }
            markers[row] = [values.get(name, np.nan) for name in EEG_MARKERS]
    if limit_hz < FREQUENCIES_HZ[-1]:
        markers[:, np.isin(EEG_MARKERS, (*FAST_MARKERS, "asymmetry"))] = np.nan
        densities[:, limit_hz <= FREQUENCIES_HZ] = np.nan
    return markers, densities


def _measure_spectrum(evidence: Evidence, epoch: Epoch) -> tuple[dict[str, float], Floats]:
    windows = slice(-(-epoch.start_s // SPECTRUM_S), epoch.stop_s // SPECTRUM_S)
    kept = evidence.keep_spectra[:, windows]
    calm = kept & ~evidence.cleaned.muscle[:, ::SPECTRUM_S][:, windows]
    needed = np.maximum(kept.sum(axis=1) / 2, MIN_CHANNEL_S / SPECTRUM_S)
    whole_band = np.count_nonzero(calm.sum(axis=1) >= needed) >= MIN_CHANNELS
    used = calm if whole_band else kept
    rows = np.flatnonzero(used.sum(axis=1) >= needed)
    if not len(rows):
        return {}, np.full(len(FREQUENCIES_HZ), np.nan)
    sums = (used[:, None].astype(np.float32) @ evidence.cleaned.spectra[:, windows])[rows, 0]
    density = sums[:, 1 : len(FREQUENCIES_HZ) + 1] / used[rows].sum(axis=1, keepdims=True)
    known = whole_band | (FREQUENCIES_HZ < CUTOFF_HZ)
    density = np.maximum(density * known, FLOOR_UV2_PER_HZ)
    markers = measure_spectrum(density, [evidence.signals.names[row] for row in rows])
    if not whole_band:
        markers |= dict.fromkeys({*FAST_MARKERS, "asymmetry"} & set(markers), np.nan)
    return markers, np.where(known, np.median(density, axis=0), np.nan)


def _measure_window(
    evidence: Evidence, epochs: Sequence[Epoch], typical: Epoch, window_s: int
) -> dict[str, float]:
    """The costly markers, from the epochs of the leading class within `window_s` around the typical one."""
    duration_s = evidence.signals.duration_s
    start_s = max(min((typical.start_s + typical.stop_s - window_s) // 2, duration_s - window_s), 0)
    seconds = slice(start_s, start_s + window_s)
    alike = np.repeat([e.pattern == typical.pattern for e in epochs], [e.stop_s - e.start_s for e in epochs])
    window, kept = evidence.signals.crop(start_s, seconds.stop), evidence.keep[:, seconds] & alike[seconds]
    calm = kept & ~evidence.cleaned.muscle[:, seconds]
    rows, keep_seconds = find_usable_channels(
        window, calm & (2 * calm.sum(axis=1) >= kept.sum(axis=1))[:, None]
    )
    if not (whole_band := len(rows) >= MIN_CHANNELS):
        rows, keep_seconds = find_usable_channels(window, kept)
    if not rows:
        return {}
    keep = np.repeat(keep_seconds, RATE_HZ, axis=1)
    microvolts = window.microvolts[rows] * keep
    markers = measure_complexity(microvolts, keep, RATE_HZ) | measure_coupling(
        microvolts, keep_seconds, RATE_HZ
    )
    markers["regularity"] = measure_regularity(microvolts, keep, RATE_HZ)
    return markers if whole_band else markers | dict.fromkeys(set(FAST_MARKERS) & set(markers), np.nan)
