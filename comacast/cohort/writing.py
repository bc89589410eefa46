"""Writing patient files and WFDB recordings in the form that the organisers' loader reads."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from comacast.cohort.samples import MAT_HEADER, MAT_INT16
from comacast.errors import ComacastError
from comacast.support.files import open_atomically, write_atomically

MISSING_SAMPLE = -32768
MAX_BASELINE = 2**31 - 1  # WFDB's libraries hold the baseline in 32 bits
PATIENT_FIELDS = ("Hospital", "Age", "Sex", "ROSC", "OHCA", "Shockable Rhythm", "TTM")

_USED_STEPS = 64_000  # short of the int16 limits, where a sample would look clipped
_MAX_GAIN = 1000.0


@dataclass(frozen=True)
class StoredChannel:
    """One channel as it is stored: microvolts = (samples - baseline) / gain."""

    name: str
    samples: NDArray[np.int16]
    gain: float
    baseline: int


def quantise(name: str, microvolts: NDArray[np.floating]) -> StoredChannel:
    """Spread a channel's own range over int16, so that an offset costs no resolution.

    NaN and infinite samples become the missing sample, and no others do.
    """
    finite = np.isfinite(microvolts)
    present = microvolts if finite.all() else microvolts[finite]
    low, high = (float(present.min()), float(present.max())) if present.size else (0.0, 0.0)
    middle = float(microvolts.dtype.type((low + high) / 2))
    reach = max(high - middle, middle - low)
    gain = 1 / max(2 * reach / _USED_STEPS, 1 / _MAX_GAIN, 2 * abs(middle) / MAX_BASELINE)
    gain = float(f"{gain:.6g}")
    baseline = round(-middle * gain)
    # Centring first keeps float32 exact enough under a large offset.
    steps = microvolts - middle
    steps *= gain
    steps += middle * gain + baseline
    if present is not microvolts:
        steps[~finite] = MISSING_SAMPLE
    return StoredChannel(name, np.rint(steps, out=steps).astype(np.int16), gain, baseline)


def write_recording(
    folder: Path,
    record_name: str,
    microvolts: NDArray[np.floating],
    channels: Sequence[str],
    rate_hz: float,
    *,
    start_s: int,
    mains_hz: int,
) -> None:
    """Write (channels, samples) as `record_name`.mat and .hea. `start_s` counts from ROSC."""
    if microvolts.ndim != 2 or len(microvolts) != len(channels) or not microvolts.size:
        raise ComacastError(
            f"{record_name}: samples of shape {microvolts.shape} do not suit {len(channels)} channels; "
            "pass one row of samples per channel"
        )
    rows = microvolts.astype(np.result_type(microvolts, np.float32), copy=False)
    stored = [quantise(name, row) for name, row in zip(channels, rows, strict=True)]
    write_stored(folder, record_name, stored, rate_hz, start_s=start_s, mains_hz=mains_hz)


def write_stored(
    folder: Path,
    record_name: str,
    channels: Sequence[StoredChannel],
    rate_hz: float,
    *,
    start_s: int,
    mains_hz: int,
    reference: str | None = None,
) -> None:
    """Write channels of equal length that are already int16. `reference` is theirs, if it is an electrode.

    The header comes last: readers find recordings by their headers, so they never meet half of one.
    """
    for word in (record_name, *(channel.name for channel in channels)):
        if word.split() != [word]:
            raise ComacastError(f"{word!r} cannot stand in a WFDB header; use a name without spaces")
    count = len(channels[0].samples)
    with open_atomically(folder / f"{record_name}.mat") as stream:
        stream.write(MAT_HEADER.pack(MAT_INT16, len(channels), count, 0, 4, b"val"))
        for start in range(0, count, 8192):  # interleaving is fastest in blocks that fit the cache
            block = np.stack([channel.samples[start : start + 8192] for channel in channels], axis=1)
            stream.write(block.astype("<i2", copy=False).data)
    last_s = start_s + math.ceil(round(count / rate_hz, 6)) - 1
    lines = [
        f"{record_name} {len(channels)} {_format_number(rate_hz)} {count}",
        *(_describe_channel(record_name, channel) for channel in channels),
        f"#Utility frequency: {mains_hz}",
        f"#Start time: {_format_time(start_s)}",
        f"#End time: {_format_time(last_s)}",
        *([f"#Reference: {reference}"] if reference else []),
    ]
    write_atomically(folder / f"{record_name}.hea", "\n".join(lines) + "\n")


def write_patient_file(folder: Path, patient_id: str, fields: Mapping[str, object]) -> None:
    """Write `folder`/`patient_id`.txt from fields named as in the file, such as `Shockable Rhythm`.

    A clinical field that is absent or None is written as `nan`. Other fields, such as `Outcome`, follow
    in the order given, and are left out when None.
    """
    clinical = {name: fields.get(name) for name in PATIENT_FIELDS}
    others = {name: value for name, value in fields.items() if value is not None}
    lines = [
        f"{name}: {_format_value(value)}"
        for name, value in ({"Patient": patient_id} | clinical | others).items()
    ]
    write_atomically(folder / f"{patient_id}.txt", "\n".join(lines) + "\n")


def _describe_channel(record_name: str, channel: StoredChannel) -> str:
    checksum = (int(channel.samples.sum(dtype=np.int64)) + 32768) % 65536 - 32768
    scale = f"{_format_number(channel.gain)}({channel.baseline})/nu"
    return f"{record_name}.mat 16+24 {scale} 16 0 {channel.samples[0]} {checksum} 0 {channel.name}"


def _format_value(value: object) -> str:
    if value is None:
        return "nan"
    return _format_number(value) if isinstance(value, float) else str(value)


def _format_number(value: float) -> str:
    return np.format_float_positional(float(value), trim="-")


def _format_time(seconds: int) -> str:
    return f"{seconds // 3600}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
