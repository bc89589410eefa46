"""Which of a record's channels can be used, and warnings about those that cannot."""

import math
import os
from collections import defaultdict
from collections.abc import Sequence
from contextlib import nullcontext
from itertools import combinations

import numpy as np

from comacast.cohort.recordings import Recording
from comacast.dsp.faults import FLAT_SD_UV
from comacast.dsp.signals import Flags, Signals
from comacast.electrodes import ELECTRODES, OWN_REFERENCE, Pair, find_electrode, find_pair
from comacast.errors import DataError
from comacast.loading.derivations import (
    Montage,
    describe_shortfall,
    is_reduced,
    list_electrodes,
    plan_bipolar,
)
from comacast.support.notices import NO_SIGNAL, collect_notices, notify

_WARN_ABOVE_SHARE = 0.05  # of the seconds read
_COPY_PROBES = 256


def find_pair_rows(recording: Recording, electrodes: Sequence[str] = ELECTRODES) -> dict[Pair, int]:
    """The header's row of each usable EEG channel, by what it measures. Warns of faults of `electrodes`."""
    path, channels = recording.header_path, recording.header.channels
    own = recording.header.reference or OWN_REFERENCE
    found: dict[Pair, list[int]] = defaultdict(list)
    for row, channel in enumerate(channels):
        pair = (name, own) if (name := find_electrode(channel.label)) else find_pair(channel.label)
        if pair and pair[0] != pair[1]:
            found[pair[0], own if pair[1] == OWN_REFERENCE else pair[1]].append(row)
    rows = {}
    for pair, candidates in found.items():
        name = name_channel(recording, pair)
        # Faults of other channels are not this reader's concern.
        with nullcontext() if pair[0] in electrodes else collect_notices():
            if len({(channels[row].first_sample, channels[row].checksum) for row in candidates}) > 1:
                cause = f"two different signals are both named {name}; neither is used"
                notify("duplicated electrode", f"{path}: {cause}")
                continue
            if len(candidates) > 1:
                notify("duplicated electrode", f"{path}: {name} is stored twice; the first is used")
            if _is_calibrated(recording, candidates[0]):
                rows[pair] = candidates[0]
    if list_electrodes(rows).isdisjoint(electrodes):
        raise DataError(
            f"{path}: has none of the electrodes {', '.join(electrodes)} in usable form", "no electrodes"
        )
    present = list_electrodes(found)
    absent = [name for name in electrodes if name not in present]
    if absent and not is_reduced(tuple(found)):
        notify("missing electrode", f"{path}: has no electrode {', '.join(absent)}; the others are used")
    return rows


def name_channel(recording: Recording, pair: Pair) -> str:
    return pair[0] if pair[1] in (OWN_REFERENCE, recording.header.reference) else "-".join(pair)


def name_folder(recording: Recording) -> str:
    """The subject of a message that holds for many of a patient's recordings, and is thus shown once."""
    return f"{recording.header_path.parent}{os.sep}"


def plan_bipolar_rows(recording: Recording) -> tuple[dict[Pair, int], Montage]:
    """The usable channels and the bipolar montage that they give, with a warning if it is not whole."""
    rows = find_pair_rows(recording)
    if shortfall := describe_shortfall(tuple(rows)):
        notify(shortfall[0], f"{name_folder(recording)}: {shortfall[1]}")
    return rows, plan_bipolar(tuple(rows))


def require_full_montage(recording: Recording) -> None:
    """For a method whose features belong to particular channels, which a reduced montage lacks."""
    with collect_notices():  # reading the record names its faults
        rows = find_pair_rows(recording)
    if is_reduced(tuple(rows)):
        cause = "has a reduced montage, and this method needs at least half of the 18 bipolar channels"
        raise DataError(f"{name_folder(recording)}: {cause}", "reduced montage")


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


def warn_of_faults(recording: Recording, electrodes: Signals) -> None:
    """Name the electrodes that are flat, clipped, or copies of one another."""
    dead = electrodes.dead
    together = np.asarray(dead.all(axis=0))  # which is no fault of one electrode
    if len(dead) == 1 or together.all():
        together = np.zeros_like(together)
    _warn_of_seconds(recording, NO_SIGNAL, "no signal", ["all channels at once"], together[None])
    _warn_of_seconds(recording, "flat electrode", "flat (dead)", electrodes.names, dead[:, ~together])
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
    by_percent = defaultdict(list)
    for name, share in zip(names, flags.mean(axis=1), strict=True):
        if share > _WARN_ABOVE_SHARE:
            by_percent[100 if share == 1 else min(round(100 * share), 99)].append(name)
    parts = [
        (f"all {len(group)} channels" if len(group) == len(names) > 2 else ", ".join(group))
        + (" throughout" if percent == 100 else f" for {percent}% of the time")
        for percent, group in sorted(by_percent.items(), reverse=True)
    ]
    if parts:
        notify(kind, f"{recording.header_path}: {fault}: {'; '.join(parts)}")
