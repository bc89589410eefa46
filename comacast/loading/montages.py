"""Band-passed EEG in each montage, and ECG.

Every reader takes whole seconds from the start of the record, reads only those (and what the filters need
around them), warns of bad electrodes, and raises `DataError` if the record gives nothing.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from comacast.cohort.recordings import Recording
from comacast.cohort.samples import check_signal_files
from comacast.dsp.faults import find_flat_seconds
from comacast.dsp.filters import drift_reach_s, remove_drift
from comacast.dsp.resampling import Band
from comacast.dsp.signals import Signals
from comacast.electrodes import ELECTRODES, Pair
from comacast.errors import DataError
from comacast.loading.channels import (
    find_ecg_rows,
    find_pair_rows,
    name_channel,
    name_folder,
    plan_bipolar_rows,
    warn_of_bridges,
    warn_of_faults,
)
from comacast.loading.derivations import Montage, plan_electrodes
from comacast.loading.stream import read_low_passed

_ORDER = {name: index for index, name in enumerate(ELECTRODES)}


def read_bipolar(recording: Recording, band: Band, *, start_s: int = 0, stop_s: int | None = None) -> Signals:
    """The 18 channels of the longitudinal bipolar montage. One that the record does not give is dead.

    In a reduced montage a row may hold a longer step along its chain, such as `Fp1-T3`, and is named so.
    """
    wanted, read = _plan_spans(recording, band, start_s, stop_s)
    signals = _derive(recording, *plan_bipolar_rows(recording), band, read)
    bridged = find_flat_seconds(signals.microvolts, band.rate_hz) & ~signals.dead
    warn_of_bridges(recording, signals.names, bridged)
    return _finish(replace(signals, dead=signals.dead | bridged), band, wanted, read)


def read_electrodes(
    recording: Recording,
    band: Band,
    electrodes: Sequence[str] = ELECTRODES,
    *,
    start_s: int = 0,
    stop_s: int | None = None,
) -> Signals:
    """Electrodes against the recording's own reference or, from joined bipolar chains, the most central one.

    An electrode that is the reference is zero, and alive.
    """
    wanted, read = _plan_spans(recording, band, start_s, stop_s)
    rows = find_pair_rows(recording, electrodes)
    routes = plan_electrodes(tuple(rows))
    if routes is None:
        raise DataError(
            f"{name_folder(recording)}: has bipolar or separately referenced channels, and this method needs "
            "electrodes against one reference, which the default method does not",
            "no common reference",
        )
    montage = {name: routes.get(name) for name in electrodes}
    return _finish(_derive(recording, rows, montage, band, read), band, wanted, read)


def read_average_reference(
    recording: Recording,
    band: Band,
    electrodes: Sequence[str] = ELECTRODES,
    *,
    start_s: int = 0,
    stop_s: int | None = None,
) -> Signals:
    """Electrodes against the mean of those of all 19 that are alive in each second."""
    signals = read_electrodes(recording, band, start_s=start_s, stop_s=stop_s)
    seconds = signals.microvolts.reshape(len(ELECTRODES), -1, band.rate_hz)
    weights = (~signals.dead / np.maximum((~signals.dead).sum(axis=0), 1)).astype(np.float32)
    rows = [ELECTRODES.index(name) for name in electrodes]
    microvolts = seconds[rows]
    microvolts -= np.einsum("cs,cst->st", weights, seconds)
    microvolts = microvolts.reshape(len(rows), -1)
    dead = signals.dead[rows] | find_flat_seconds(microvolts, band.rate_hz)
    return Signals(microvolts, tuple(electrodes), band.rate_hz, dead, signals.clipped[rows])


def read_ecg(recording: Recording, band: Band, *, start_s: int = 0, stop_s: int | None = None) -> Signals:
    """Every calibrated channel of an ECG record."""
    wanted, read = _plan_spans(recording, band, start_s, stop_s)
    return _finish(read_low_passed(recording, find_ecg_rows(recording), band, read), band, wanted, read)


def _plan_spans(recording: Recording, band: Band, start_s: int, stop_s: int | None) -> tuple[range, range]:
    """The seconds that are wanted, and those to read so that the high-pass has settled in them."""
    check_signal_files(recording)
    whole_s = math.floor(recording.duration_s + 1e-9)
    wanted = range(max(start_s, 0), whole_s if stop_s is None else min(stop_s, whole_s))
    if not wanted:
        message = (
            f"{recording.header_path}: lasts {recording.duration_s:g} s, too short to read from {start_s} s"
        )
        raise DataError(message, "short recording")
    margin_s = drift_reach_s(band.low_hz)
    return wanted, range(max(wanted.start - margin_s, 0), min(wanted.stop + margin_s, whole_s))


def _derive(
    recording: Recording, rows: Mapping[Pair, int], montage: Montage, band: Band, span_s: range
) -> Signals:
    """Read the stored channels that `montage` needs, and add them up along its routes."""
    needed = {pair for route in montage.values() for _, pair in route or ()}
    pairs = sorted(needed, key=lambda pair: (_ORDER.get(pair[0], len(_ORDER)), pair))
    shape = (len(montage), len(span_s))
    microvolts = np.zeros((len(montage), len(span_s) * band.rate_hz), np.float32)
    derived = Signals(microvolts, tuple(montage), band.rate_hz, np.ones(shape, bool), np.zeros(shape, bool))
    if not pairs:
        return derived
    stored = read_low_passed(recording, {name_channel(recording, p): rows[p] for p in pairs}, band, span_s)
    warn_of_faults(recording, stored)
    if list(montage.values()) == [((1, pair),) for pair in pairs]:
        return replace(stored, names=derived.names)
    empty = np.array([not row.any() for row in stored.microvolts])
    for row, route in enumerate(montage.values()):
        if route is None:
            continue
        used = [pairs.index(pair) for _, pair in route]
        derived.dead[row] = stored.dead[used].any(axis=0) if used else stored.dead.all(axis=0)
        derived.clipped[row] = stored.clipped[used].any(axis=0)
        if not empty[used].any():
            for (sign, _), index in zip(route, used, strict=True):
                (np.add if sign > 0 else np.subtract)(
                    microvolts[row], stored.microvolts[index], out=microvolts[row]
                )
    return derived


def _finish(signals: Signals, band: Band, wanted: range, read: range) -> Signals:
    if band.low_hz:
        remove_drift(signals.microvolts, band.rate_hz, band.low_hz)
    cropped = signals.crop(wanted.start - read.start, wanted.stop - read.start)
    return replace(cropped, microvolts=np.ascontiguousarray(cropped.microvolts))
