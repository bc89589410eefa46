"""Which of a record's channels can be used, and warnings about those that cannot."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from comacast.cohort.recordings import Recording
from comacast.dsp.faults import FLAT_SD_UV
from comacast.dsp.signals import Flags, Signals
from comacast.electrodes import find_electrode
from comacast.errors import DataError
from comacast.support.notices import notify

_WARN_ABOVE_SHARE = 0.05  # of the seconds read
_COPY_PROBES = 256


def find_electrode_rows(recording: Recording, electrodes: Sequence[str]) -> dict[str, int | None]:
    """Each electrode's row in the header, or None if it is absent, uncalibrated or ambiguous."""
    path, channels = recording.header_path, recording.header.channels
    found: dict[str, list[int]] = {name: [] for name in electrodes}
    for row, channel in enumerate(channels):
        if (name := find_electrode(channel.label)) in found:
            found[str(name)].append(row)
    rows: dict[str, int | None] = dict.fromkeys(electrodes)
    for name, candidates in found.items():
        if len({(channels[row].first_sample, channels[row].checksum) for row in candidates}) > 1:
            notify(
                "duplicated electrode",
                f"{path}: two different signals are both named {name}; neither is used",
            )
        elif candidates:
            if len(candidates) > 1:
                notify("duplicated electrode", f"{path}: {name} is stored twice; the first is used")
            rows[name] = candidates[0] if _is_calibrated(recording, candidates[0]) else None
    if all(row is None for row in rows.values()):
        raise DataError(
            f"{path}: has none of the electrodes {', '.join(electrodes)} in usable form", "no electrodes"
        )
    if absent := [name for name, candidates in found.items() if not candidates]:
        notify("missing electrode", f"{path}: has no electrode {', '.join(absent)}; the others are used")
    return rows


def find_ecg_rows(recording: Recording) -> dict[str, int | None]:
    channels = recording.header.channels
    rows: dict[str, int | None] = {
        c.label: row for row, c in enumerate(channels) if _is_calibrated(recording, row)
    }
    if not rows:
        raise DataError(f"{recording.header_path}: has no usable channel", "no electrodes")
    return rows


def _is_calibrated(recording: Recording, row: int) -> bool:
    channel = recording.header.channels[row]
    if math.isnan(channel.microvolts_per_step):
        cause = f"gain {channel.gain:g} and unit {channel.unit or 'nu'!r} give no microvolts"
        notify("uncalibrated channel", f"{recording.header_path}: {channel.label} is not used: its {cause}")
        return False
    return True


def warn_of_faults(recording: Recording, electrodes: Signals, present: Sequence[bool]) -> None:
    """Name the electrodes that are flat, clipped, or copies of one another."""
    dead = electrodes.dead & np.array(present)[:, None]
    _warn_of_seconds(recording, "flat electrode", "flat (dead)", electrodes.names, dead)
    _warn_of_seconds(recording, "clipped electrode", "clipped", electrodes.names, electrodes.clipped & ~dead)
    probes = electrodes.microvolts[:, :: max(1, electrodes.microvolts.shape[1] // _COPY_PROBES) | 1]
    same = (probes[:, None] - probes[None]).std(axis=2) < FLAT_SD_UV
    alive = np.flatnonzero(electrodes.dead.mean(axis=1) < 0.5)
    copies = [
        f"{electrodes.names[a]} = {electrodes.names[b]}" for a, b in combinations(alive, 2) if same[a, b]
    ]
    if copies:
        listed = ", ".join(copies[:6]) + (" and more" if len(copies) > 6 else "")
        notify("identical electrodes", f"{recording.header_path}: electrodes carry the same signal: {listed}")


def warn_of_bridges(recording: Recording, channels: Sequence[str], bridged: Flags) -> None:
    _warn_of_seconds(recording, "bridged electrodes", "flat because of bridged electrodes", channels, bridged)


def _warn_of_seconds(recording: Recording, kind: str, fault: str, names: Sequence[str], flags: Flags) -> None:
    shares = zip(names, flags.mean(axis=1), strict=True)
    if named := [
        f"{name} for {share:.0%} of the time" for name, share in shares if share > _WARN_ABOVE_SHARE
    ]:
        notify(kind, f"{recording.header_path}: {fault}: {', '.join(named)}")
