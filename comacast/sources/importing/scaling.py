"""Fitting a signal into the Challenge's 16 bits, exactly where that is possible."""

import numpy as np
from numpy.typing import NDArray

from comacast.cohort.writing import MAX_BASELINE, StoredChannel
from comacast.sources.importing.source import Signal
from comacast.support.notices import notify

# Its rounding noise, 0.07 uV RMS, is well below suppressed EEG. 16 bits of it span 16 mV.
FINE_STEP_UV = 0.25

_LIMIT = 32767  # -32768 would mean a missing sample
_RARE_PERCENT = 0.5


def store_channel(name: str, digital: NDArray[np.int32], signal: Signal, where: str) -> StoredChannel:
    """Keep the file's own steps if they fit; the baseline takes up any offset.

    A wider range, which only BDF can hold, gets larger steps. Past `FINE_STEP_UV`, rare extremes are
    clipped rather than left to coarsen the whole hour. Either loss is reported as a notice about `where`.
    """
    if signal.step < 0:
        digital = -digital
    source_uv = abs(signal.step)
    low, high = int(digital.min()), int(digital.max())
    # Digital values are stored as (value - centre) / factor.
    centre, factor = 0.0, 1.0
    if max(-low, high) > _LIMIT + 1:
        centre = float((low + high) // 2)
        factor = max(1.0, (high - centre) / _LIMIT)
    fine_factor = max(1.0, FINE_STEP_UV / source_uv)
    if factor > fine_factor:
        bulk_low, bulk_high = np.percentile(digital, [_RARE_PERCENT, 100 - _RARE_PERCENT])
        factor = min(factor, max(fine_factor, 1.25 * float(bulk_high - bulk_low) / (2 * _LIMIT)))
        reach = factor * _LIMIT
        centre = float(min(max((bulk_low + bulk_high) / 2, low + reach), high - reach))
    centre_uv = centre * source_uv + signal.offset
    factor = max(factor, abs(centre_uv) / source_uv / (MAX_BASELINE - 1))

    steps = digital if (centre, factor) == (0, 1) else np.rint((digital - centre) / factor)
    step_uv = source_uv * factor
    if clipped := np.count_nonzero(np.abs(steps) > _LIMIT + 1):
        notify(
            "clipped on import",
            f"{where}: {name} is clipped at {clipped:,} of {len(steps):,} samples, whose extreme values "
            "would cost the others their resolution",
        )
    if factor > fine_factor:
        notify(
            "coarse resolution",
            f"{where}: {name} has so wide a range that 16 bits resolve only {step_uv:.2g} uV; "
            "export the file with a high-pass filter",
        )
    samples = np.clip(steps, -_LIMIT, _LIMIT).astype(np.int16)
    return StoredChannel(name, samples, 1 / step_uv, round(-centre_uv / step_uv))
