"""An MNE `Raw` as a source, whether it is in memory or still in its file."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from comacast.errors import DataError
from comacast.sources.importing.source import NoEegError, Run, Signal, Source
from comacast.sources.importing.units import MICROVOLTS_PER_UNIT
from comacast.support.notices import notify

if TYPE_CHECKING:
    from mne import Annotations
    from mne.io import BaseRaw

_READ_VALUES = 2**21
_NOT_VOLTAGES = ("mag", "grad", "ref_meg", "stim")


@contextmanager
def blame_file(name: object, format_name: str) -> Iterator[None]:
    """Around calls into MNE, whose readers meet a damaged file with any kind of exception."""
    import mne

    try:
        with mne.use_log_level("error"), np.errstate(all="ignore"):
            yield
    except FileNotFoundError as error:
        lacking = Path(error.filename).name if error.filename else error
        raise DataError(
            f"{name}: a file that belongs to it is missing ({lacking}); put it beside this one"
        ) from error
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise DataError(
            f"{name}: cannot be read as {format_name} ({cause}); export it again, or as EDF"
        ) from error


def wrap_raw(
    raw: "BaseRaw",
    name: str,
    format_name: str = "MNE",
    *,
    unit: str = "V",
    marks: "Annotations | None" = None,
) -> Source:
    """`unit` is that of the numbers in the file. MNE has made volts of them, and `--unit` may undo that.

    `marks` stand in for the annotations of `raw`, which MNE shortens to the length of the samples.
    """
    rate_hz, frames = float(raw.info["sfreq"]), int(raw.n_times)
    if not 1e-6 < rate_hz < 1e8:
        raise DataError(f"{name}: its header gives a rate of {rate_hz:g} Hz; export it again")
    if frames < 1:
        raise NoEegError(f"{name}: holds no samples")
    with blame_file(name, format_name):
        kinds = raw.get_channel_types()
    _warn_of_bad_stretches(raw, name)
    signals = tuple(
        Signal(
            index,
            f"ECG {label}" if kind == "ecg" and "ECG" not in label.upper().replace("K", "C") else label,
            unit,
            1e6 / MICROVOLTS_PER_UNIT[unit],
            is_marked_bad=label in raw.info["bads"],
        )
        for index, (label, kind) in enumerate(zip(raw.ch_names, kinds, strict=True))
        if kind not in _NOT_VOLTAGES
    )
    return Source(
        name=name,
        format=format_name,
        signals=signals,
        frame_s=1 / rate_hz,
        runs=tuple(_find_runs(raw, raw.annotations if marks is None else marks, name)),
        read=partial(read_volts, lambda: raw, name, format_name),
        started=_find_start(raw),
        parts=tuple(Path(path) for path in raw.filenames if path),
    )


def _warn_of_bad_stretches(raw: "BaseRaw", name: str) -> None:
    """They are not left out: a detector of artefact also marks bursts, and would leave suppression."""
    kinds = [kind.casefold() for kind in raw.annotations.description]
    bad = [kind.startswith("bad") and kind != "bad_acq_skip" for kind in kinds]
    if (marked_s := float(np.nansum(raw.annotations.duration[bad]))) > 0:
        notify(
            "ignored annotations",
            f"{name}: {marked_s:,.0f} s are annotated as BAD and are read all the same; "
            "crop them off if they hold no EEG",
        )


def read_volts(
    get_raw: Callable[[], "BaseRaw"],
    name: str,
    format_name: str,
    signals: Sequence[Signal],
    start: int,
    stop: int,
) -> list[NDArray[Any]]:
    volts = np.empty((len(signals), stop - start), np.float32)
    with blame_file(name, format_name):
        raw, picks = get_raw(), [signal.index for signal in signals]
        length = max(_READ_VALUES // len(raw.ch_names), 1)
        for first in range(start, stop, length):
            last = min(first + length, stop)
            volts[:, first - start : last - start] = raw.get_data(picks, first, last)
    return list(volts)


def _find_start(raw: "BaseRaw") -> datetime | None:
    """MNE labels the recorder's clock as UTC. Only where it also keeps an offset is that label true."""
    if raw.info["meas_date"] is None:
        return None
    try:
        offset = datetime.strptime(raw.info.get("utc_offset") or "+0000", "%z").utcoffset() or timedelta()
        return raw.info["meas_date"].replace(tzinfo=None) + offset + timedelta(seconds=float(raw.first_time))
    except (ValueError, OverflowError):
        return None


def _find_runs(raw: "BaseRaw", marks: "Annotations", name: str) -> list[Run]:
    """Split where acquisition paused (MNE fills that with zeros), where EEGLAB cut, and at joins."""
    rate_hz, frames = raw.info["sfreq"], int(raw.n_times)
    runs, first, cut_s, unknown = [], 0, 0.0, 0
    for mark in [*marks, None]:
        kind = mark["description"].casefold() if mark else "end"
        if kind not in ("bad_acq_skip", "boundary", "edge boundary", "end"):
            continue
        length_s = float(mark["duration"]) if mark and math.isfinite(mark["duration"]) else 0.0
        at = np.nan_to_num((mark["onset"] - raw.first_time) * rate_hz) if mark else frames
        at = min(math.ceil(at - 0.25), frames)  # a boundary lies half a sample before the next one
        if at > first:
            runs.append(Run(first, at - first, first / rate_hz + cut_s))
        if kind == "bad_acq_skip":
            at += round(length_s * rate_hz)
        elif length_s > 0:
            cut_s += length_s
        elif first < at < frames:
            unknown += 1
        first = max(first, at)
    if unknown:
        warn_of_unknown_pauses(name, unknown)
    if not runs:
        raise NoEegError(f"{name}: holds no samples")
    return runs


def warn_of_unknown_pauses(name: str, count: int) -> None:
    notify(
        "missing record times",
        f"{name}: is joined from {count + 1} parts and does not say how long the pauses were, so the later "
        "parts may be placed too early; export each part by itself",
    )
