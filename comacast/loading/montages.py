"""Band-passed EEG in each montage, and ECG.

Every reader takes whole seconds from the start of the record, reads only those (and what the filters need
around them), warns of bad electrodes, and raises `DataError` if the record gives nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from comacast.cohort.recordings import Recording
from comacast.cohort.samples import check_signal_files
from comacast.dsp.faults import find_flat_seconds
from comacast.dsp.filters import drift_reach_s, remove_drift
from comacast.dsp.resampling import Band
from comacast.dsp.signals import Signals
from comacast.electrodes import BIPOLAR_CHANNELS, BIPOLAR_PAIRS, ELECTRODES
from comacast.errors import DataError
from comacast.loading.channels import find_ecg_rows, find_electrode_rows, warn_of_bridges, warn_of_faults
from comacast.loading.stream import read_low_passed


def read_bipolar(recording: Recording, band: Band, *, start_s: int = 0, stop_s: int | None = None) -> Signals:
    """The 18 channels of the longitudinal bipolar montage."""
    wanted, read = _plan_spans(recording, band, start_s, stop_s)
    electrodes = _read_electrodes(recording, ELECTRODES, band, read)
    firsts, seconds = np.array([[ELECTRODES.index(name) for name in pair] for pair in BIPOLAR_PAIRS]).T
    microvolts = np.empty((len(firsts), electrodes.microvolts.shape[1]), np.float32)
    for row, first, second in zip(microvolts, firsts, seconds, strict=True):
        np.subtract(electrodes.microvolts[first], electrodes.microvolts[second], out=row)
    dead = electrodes.dead[firsts] | electrodes.dead[seconds]
    bridged = find_flat_seconds(microvolts, band.rate_hz) & ~dead
    warn_of_bridges(recording, BIPOLAR_CHANNELS, bridged)
    absent = [not row.any() for row in electrodes.microvolts]
    microvolts[np.take(absent, firsts) | np.take(absent, seconds)] = 0
    clipped = electrodes.clipped[firsts] | electrodes.clipped[seconds]
    return _finish(
        Signals(microvolts, BIPOLAR_CHANNELS, band.rate_hz, dead | bridged, clipped), band, wanted, read
    )


def read_electrodes(
    recording: Recording,
    band: Band,
    electrodes: Sequence[str] = ELECTRODES,
    *,
    start_s: int = 0,
    stop_s: int | None = None,
) -> Signals:
    """Electrodes against the recording's own reference."""
    wanted, read = _plan_spans(recording, band, start_s, stop_s)
    return _finish(_read_electrodes(recording, electrodes, band, read), band, wanted, read)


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


def _read_electrodes(recording: Recording, electrodes: Sequence[str], band: Band, span_s: range) -> Signals:
    rows = find_electrode_rows(recording, electrodes)
    signals = read_low_passed(recording, rows, band, span_s)
    warn_of_faults(recording, signals, [row is not None for row in rows.values()])
    return signals


def _finish(signals: Signals, band: Band, wanted: range, read: range) -> Signals:
    if band.low_hz:
        remove_drift(signals.microvolts, band.rate_hz, band.low_hz)
    cropped = signals.crop(wanted.start - read.start, wanted.stop - read.start)
    return replace(cropped, microvolts=np.ascontiguousarray(cropped.microvolts))
