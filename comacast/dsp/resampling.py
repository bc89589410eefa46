"""Low-pass, mains notch and resampling in one step.

Only the samples that resampling keeps are computed. Each is a dot product of a short FIR kernel with the
input, so a second of output is a banded matrix times a block of the interleaved file, which BLAS does fast.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from comacast.dsp.signals import Floats

MAINS_HZ = (50.0, 60.0)
HAMMING_WIDTH = 3.3  # a Hamming FIR's length in seconds times its transition in Hz

_HARMONICS = 3
_OUTPUTS_PER_MATRIX = 12  # fewer multiply fewer zeros; more keep BLAS busy
_PHASES = 64  # steps per input sample in which a non-integer rate is followed
_HUM_FIT_S = 0.5


@dataclass(frozen=True)
class Band:
    """A flat pass band from `low_hz` (0: no high-pass) to `high_hz`, sampled at `rate_hz`.

    The stop band begins `transition_hz` above `high_hz`. Output samples fall exactly on the new time grid,
    or with `nearest_sample` on the input sample nearest to it.
    """

    low_hz: float
    high_hz: float
    rate_hz: int
    transition_hz: float = 10.0
    nearest_sample: bool = False


def reach_samples(band: Band, input_rate_hz: float) -> int:
    """How many input samples `resample` needs on each side of its seconds."""
    return _half_length(band, input_rate_hz) + 3


def _half_length(band: Band, input_rate_hz: float) -> int:
    return round(HAMMING_WIDTH / band.transition_hz * input_rate_hz) // 2


def resample(frames: Floats, input_rate_hz: float, band: Band, first_second: int, seconds: int) -> Floats:
    """Filter and resample some whole seconds of a recording.

    `frames` is float32 (samples, channels). It begins `reach_samples` before the sample
    floor(first_second * input_rate_hz) and ends at least as far after the last second.
    Returns (channels, seconds * band.rate_hz).
    """
    output = np.empty((seconds, band.rate_hz, frames.shape[1]), np.float32)
    if input_rate_hz == round(input_rate_hz):
        span = round(input_rate_hz) + 2 * reach_samples(band, input_rate_hz)
        windows = sliding_window_view(frames, span, axis=0)[:: round(input_rate_hz)].transpose(0, 2, 1)
        for rows, start, matrix in _design_second(band, input_rate_hz, 0):
            np.matmul(matrix, windows[:seconds, start : start + matrix.shape[1]], out=output[:, rows])
    else:
        origin = math.floor(first_second * input_rate_hz)
        for second in range(seconds):
            whole, fraction = divmod((first_second + second) * input_rate_hz - origin, 1)
            for rows, start, matrix in _design_second(band, input_rate_hz, round(fraction * _PHASES)):
                output[second, rows] = matrix @ frames[int(whole) + start :][: matrix.shape[1]]
    return output.reshape(-1, frames.shape[1]).T


@lru_cache(maxsize=2 * _PHASES)
def _design_second(band: Band, input_rate_hz: float, phase: int) -> list[tuple[slice, int, Floats]]:
    """The matrices that give one second: their output rows, their first input sample and their weights."""
    instants = np.arange(band.rate_hz) * input_rate_hz / band.rate_hz + phase / _PHASES
    nearest = np.floor(instants + 0.5).astype(int)
    delays = np.zeros(band.rate_hz) if band.nearest_sample else instants - nearest
    kernels = _design_kernels(band, input_rate_hz, delays)
    firsts = nearest + reach_samples(band, input_rate_hz) - _half_length(band, input_rate_hz)
    blocks = []
    for row in range(0, band.rate_hz, _OUTPUTS_PER_MATRIX):
        rows = slice(row, row + _OUTPUTS_PER_MATRIX)
        columns = (firsts[rows] - firsts[row])[:, None] + np.arange(kernels.shape[1])
        matrix = np.zeros((len(columns), columns.max() + 1), np.float32)
        np.put_along_axis(matrix, columns, kernels[rows], axis=1)
        blocks.append((rows, int(firsts[row]), matrix))
    return blocks


def _design_kernels(band: Band, input_rate_hz: float, delays: Floats) -> Floats:
    """MNE's low-pass (a Hamming-windowed sinc), centred `delays` samples late, with zeros at the mains."""
    half = _half_length(band, input_rate_hz)
    taps = np.arange(-half, half + 1)
    offsets = taps - delays[:, None]
    cutoff_hz = min(band.high_hz + band.transition_hz / 2, input_rate_hz / 2)
    kernels = np.sinc(2 * cutoff_hz / input_rate_hz * offsets) * (
        0.54 + 0.46 * np.cos(np.pi * offsets / half)
    )
    kernels /= kernels.sum(axis=1, keepdims=True)

    # The smallest change that puts a double zero, wide enough for a drifting grid, on each mains line.
    # Both 50 and 60 Hz are removed, so a missing or wrong `Utility frequency` does no harm.
    lines_hz = [mains * order for mains in MAINS_HZ for order in range(1, _HARMONICS + 1)]
    waves = _sinusoids(
        taps / input_rate_hz, [f for f in lines_hz if band.high_hz < f < input_rate_hz / 2 - 1]
    )
    constraints = np.column_stack([np.ones(len(taps)), waves, waves * (taps / half)[:, None]])
    excess = kernels @ constraints
    excess[:, 0] = 0  # the gain at 0 Hz stays 1
    return kernels - excess @ np.linalg.pinv(constraints)


def _sinusoids(times_s: Floats, frequencies_hz: list[float]) -> Floats:
    angles = 2 * np.pi * np.outer(times_s, frequencies_hz)
    return np.hstack([np.cos(angles), np.sin(angles)])


def extend_backwards(frames: Floats, count: int, rate_hz: float) -> Floats:
    """`count` frames to stand before `frames`: their odd reflection, with the mains hum carried on.

    Reflected hum would break phase at the edge and get through the notch as a large transient.
    """
    head = frames[: max(count + 1, round(_HUM_FIT_S * rate_hz))].astype(np.float64)
    times_s = np.arange(-count, len(head)) / rate_hz
    waves = _sinusoids(times_s, [mains for mains in MAINS_HZ if mains < rate_hz / 2 - 1])
    # The taper keeps slow EEG from leaking into the fit.
    taper = np.hanning(len(head) + 2)[1:-1, None]
    design = np.column_stack([waves[count:], np.ones(len(head)), times_s[count:]])
    hum = waves @ (np.linalg.pinv(design * taper) @ (head * taper))[:-2]
    reflected = np.pad(head - hum[count:], ((count, 0), (0, 0)), "reflect", reflect_type="odd")
    return (reflected + hum)[:count].astype(np.float32)
