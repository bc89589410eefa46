"""The 816 connectivity features of one epoch (Table 1 of Carrasco-Gomez et al. 2021)."""

import numpy as np
from scipy.signal import hilbert

from comacast.dsp.filters import convolve, design_chebyshev_band
from comacast.dsp.signals import Flags, Floats, Signals
from comacast.electrodes import ELECTRODES
from comacast.features.dependence import estimate_coherency, estimate_mutual_information
from comacast.features.phase_locking import correct_imaginary, lock_pairs, to_phasors
from comacast.features.segments import average_known, cut_referenced
from comacast.features.weighted_graphs import measure_weighted_graphs

BANDS_HZ = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "beta1": (12, 18),
    "beta2": (18, 25),
    "gamma": (25, 45),
}
SEGMENT_S = 10

_FILTER_S = 4  # the paper's order 1024 at 256 Hz
_GRAPH = ("clustering", "path_length", "efficiency")
_OF_EPOCH = ("average", *ELECTRODES, *_GRAPH)
_OF_SEGMENTS = ("average_variance", *(f"{name}_{kind}" for name in _GRAPH for kind in ("mean", "variance")))
_PARTS = {"coh": _OF_EPOCH, "cicoh": _OF_EPOCH} | dict.fromkeys(
    ("plv", "ciplv", "mi"), _OF_EPOCH + _OF_SEGMENTS
)

CONNECTIVITY_NAMES = tuple(
    f"{band}_{measure}_{part}" for band in BANDS_HZ for measure, parts in _PARTS.items() for part in parts
)


def couple_band(electrodes: Signals, usable: Flags, band: str) -> dict[str, Floats]:
    """Each measure's matrices: (19, 19) for the two coherences and (segments, 19, 19) for the others."""
    rate_hz, (low_hz, high_hz) = electrodes.rate_hz, BANDS_HZ[band]
    taps = design_chebyshev_band(low_hz, high_hz, rate_hz, taps=_FILTER_S * rate_hz + 1)
    segments = cut_referenced(hilbert(convolve(electrodes.microvolts, taps)), usable, SEGMENT_S * rate_hz)
    coherency = estimate_coherency(segments.real, usable, rate_hz, low_hz, high_hz)
    locking = lock_pairs(to_phasors(segments), usable)
    return {
        "coh": average_known(np.abs(coherency)),
        "cicoh": average_known(correct_imaginary(coherency)),
        "plv": np.abs(locking),
        "ciplv": correct_imaginary(locking),
        "mi": estimate_mutual_information(segments.real, usable),
    }


def list_features(coupling: dict[str, dict[str, Floats]]) -> Floats:
    """The values of `CONNECTIVITY_NAMES`, from `couple_band` of each band."""
    named = {
        f"{band}_{measure}_{part}": value
        for band, measures in coupling.items()
        for measure, matrices in measures.items()
        for part, value in _reduce(matrices).items()
    }
    return np.array([named[name] for name in CONNECTIVITY_NAMES], float)


def _reduce(matrices: Floats) -> dict[str, Floats]:
    matrix = matrices if matrices.ndim == 2 else average_known(matrices)
    values = {"average": average_known(matrix, (0, 1))}
    values |= dict(zip(ELECTRODES, average_known(matrix), strict=True))
    values |= {name: series[0] for name, series in measure_weighted_graphs(matrix[None]).items()}
    if matrices.ndim == 3:
        by_segment = {"average": average_known(matrices, (1, 2))} | measure_weighted_graphs(matrices)
        for name, series in by_segment.items():
            mean = average_known(series)
            values |= {f"{name}_mean": mean, f"{name}_variance": average_known((series - mean) ** 2)}
    return values
