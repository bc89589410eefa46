"""Fitting a signal into the Challenge's 16 bits, exactly where that is possible."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comacast.cohort.writing import MAX_BASELINE, MISSING_SAMPLE, StoredChannel
from comacast.sources.importing.source import Signal
from comacast.support.notices import notify

# Its rounding noise, 0.07 uV RMS, is well below suppressed EEG. 16 bits of it span 16 mV.
FINE_STEP_UV = 0.25

_LIMIT = 32767  # -32768 would mean a missing sample
_RARE_PERCENT = 0.5
_GRIDLESS_STEP_UV = 1 / 128
_GRID_PROBES = 20_000
_MAX_TWO_LEVEL_STEP_UV = 50.0  # two values further apart are a calibration wave


def find_step(microvolts: NDArray[np.floating]) -> float:
    """The step of the grid on which these finite values lie, or 0 if they lie on none."""
    levels = np.unique(microvolts).astype(float)
    if len(levels) < 2:
        return 0.0
    gaps = np.diff(levels)
    # Rounding blurs each gap, so the smallest only serves to count the steps in the whole range.
    rough = gaps[gaps < 1.5 * gaps.min()].mean()
    step = (levels[-1] - levels[0]) / np.rint(gaps / rough).sum()
    places = (levels - levels[0]) / step
    # Single precision is a grid too, and a few values lie on some grid by chance.
    is_real = step > 1e-6 * np.abs(levels).max() and (len(levels) > 4 or step < _MAX_TWO_LEVEL_STEP_UV)
    return float(step) if is_real and np.abs(places - np.rint(places)).max() < 0.05 else 0.0


def store_channel(name: str, values: NDArray[Any], signal: Signal, where: str) -> StoredChannel:
    """`values` are the source's own. Floats that lie on a grid are stored in its steps, as integers are."""
    if values.dtype.kind != "f":
        return _store_digital(
            name, values.astype(np.int32 if values.itemsize == 2 else np.int64), signal, where
        )
    microvolts = values.astype(float) * signal.step + signal.offset
    missing = ~(np.abs(microvolts) < 1e9)
    present = microvolts[~missing]
    origin = float(np.median(present[:: len(present) // _GRID_PROBES + 1])) if present.size else 0.0
    step_uv = find_step(present[:: len(present) // _GRID_PROBES + 1])
    microvolts[missing] = origin
    if step_uv:
        origin = float(present[np.abs(present - origin).argmin()])
        places = (microvolts - origin) / step_uv
        step_uv *= bool(np.abs(places - np.rint(places)).max() < 0.25)
    step_uv = float(f"{step_uv:.7g}") or _GRIDLESS_STEP_UV
    digital = np.rint((microvolts - origin) / step_uv).astype(np.int64)
    stored = _store_digital(name, digital, replace(signal, step=step_uv, offset=origin), where)
    stored.samples[missing] = MISSING_SAMPLE
    return stored


def _store_digital(
    name: str, digital: NDArray[np.signedinteger], signal: Signal, where: str
) -> StoredChannel:
    """Keep the file's own steps if they fit; the baseline takes up any offset.

    A wider range, which EDF cannot hold, gets larger steps. Past `FINE_STEP_UV`, rare extremes are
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
