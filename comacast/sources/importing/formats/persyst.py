"""A Persyst layout file and its interleaved samples.

MNE's reader is not used: it passes over `HeaderLength`, the numbers in `[ChannelMap]` and the pauses in
`[SampleTimes]`, and fails on a layout without a birth date. Of `[Patient]` only the test's time is read.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from comacast.cohort.text import read_text
from comacast.cohort.values import parse_number
from comacast.errors import DataError
from comacast.sources.importing.dates import DAY_FIRST, MONTH_FIRST, parse_moments
from comacast.sources.importing.formats.contents import Contents
from comacast.sources.importing.formats.runs import find_runs
from comacast.sources.importing.source import NoEegError, Run, Signal, Source
from comacast.support.notices import collect_notices

_MAX_LAYOUT_BYTES = 2**26
_READ_BYTES = 2**22
_SAMPLE_TYPES = {0: "<i2", 7: "<i4"}
_DAY_S = 86400

_Entries = list[tuple[str, str]]


def open_persyst(path: Path) -> Source:
    sections = _read_sections(path)
    info = {name.casefold(): value for name, value in sections["fileinfo"]}
    try:
        if info.get("filetype", "interleaved").casefold() != "interleaved":
            raise ValueError(f"its samples are of the type {info['filetype'][:40]!r}, not Interleaved")
        rate_hz = _parse(info.get("samplingrate", ""), "SamplingRate", 1e-3, 1e7)
        step_uv = _parse(info.get("calibration", ""), "Calibration", -1e9, 1e9)
        count = int(_parse(info.get("waveformcount", ""), "WaveformCount", 1, 9999))
        skipped_bytes = int(_parse(info.get("headerlength") or "0", "HeaderLength", 0, 2**31))
        sample_type = _SAMPLE_TYPES.get(int(_parse(info.get("datatype", ""), "DataType", 0, 99)))
        if sample_type is None:
            raise ValueError(f"DataType is {info['datatype']}, not 0 or 7")
        labels = {
            int(_parse(n, f"the number of {name[:20]!r}", 1, count)) - 1: name
            for name, n in sections["channelmap"]
        }
        if len(labels) < len(sections["channelmap"]):
            raise ValueError("two channels have the same number")
        stamps = {
            int(_parse(n, "a sample's number", 0, 1e15)): _parse(s, "a sample's time", -1e11, 1e11)
            for n, s in sections["sampletimes"]
        }
    except ValueError as error:
        raise DataError(f"{path}: cannot be read as Persyst: {error}; export it again, or as EDF") from None
    contents = Contents(_find_samples(path, info.get("file", "")))
    frame_type = np.dtype((sample_type, (count,)))
    frames = (contents.size_bytes - skipped_bytes) // frame_type.itemsize
    if frames < 1:
        raise NoEegError(f"{contents.path}: holds no samples")
    return Source(
        name=str(path),
        format="Persyst",
        signals=tuple(Signal(n, labels.get(n, f"Channel {n + 1}"), "uV", step_uv) for n in range(count)),
        frame_s=1 / rate_hz,
        runs=tuple(_find_runs(path, stamps, frames, rate_hz)),
        read=partial(_read_samples, contents, skipped_bytes, frame_type),
        started=_parse_start({name.casefold(): value for name, value in sections["patient"]}),
        parts=(contents.path,),
        mains_hz={"50": 50, "60": 60}.get(info.get("mainsfrequency", "")),
    )


def _read_sections(path: Path) -> dict[str, _Entries]:
    with collect_notices():  # the encoding matters only to comments and names
        lines = read_text(path, max_bytes=_MAX_LAYOUT_BYTES).split("\n")
    sections: dict[str, _Entries] = defaultdict(list)
    section = ""
    for line in map(str.strip, lines):
        if line.startswith("[") and line.endswith("]"):
            section = line[1:-1].casefold()
        elif "=" in line:
            name, _, value = line.partition("=")
            sections[section].append((name.strip(), value.strip()))
    return sections


def _parse(text: str, name: str, low: float, high: float) -> float:
    try:
        number = parse_number(text, low=low, high=high)
    except ValueError as error:
        raise ValueError(f"{name} {text[:40]!r} {error}") from None
    if math.isnan(number):
        raise ValueError(f"{name} is missing")
    return number


def _find_samples(path: Path, stated: str) -> Path:
    """The named file beside the layout, in any case, or else the layout's namesake."""
    beside = {other.name.casefold(): other for other in path.parent.iterdir() if other.is_file()}
    for name in (PureWindowsPath(stated).name, f"{path.stem}.dat"):
        if found := beside.get(name.casefold()):
            return found
    raise DataError(f"{path}: a file that belongs to it is missing ({path.stem}.dat); put it beside this one")


def _parse_start(patient: dict[str, str]) -> datetime | None:
    day = patient.get("testdate", "")
    try:
        moments = parse_moments(f"{day} {patient.get('testtime', '')}")
    except ValueError:
        return None
    usual = MONTH_FIRST if "/" in day else DAY_FIRST  # as MNE reads them
    return moments.get(usual, next(iter(moments.values()))).replace(tzinfo=None)


def _find_runs(path: Path, stamps: dict[int, float], frames: int, rate_hz: float) -> list[Run]:
    numbers = sorted(number for number in stamps if number < frames)
    times_s = np.array([stamps[number] for number in numbers])
    if numbers:
        times_s[1:] += _DAY_S * np.cumsum(np.diff(times_s) < -_DAY_S / 2)  # they may count from each midnight
        times_s += numbers[0] / rate_hz - times_s[0]
    return find_runs(str(path), numbers, times_s, frames, 1 / rate_hz)


def _read_samples(
    contents: Contents,
    skipped_bytes: int,
    frame_type: np.dtype[Any],
    signals: Sequence[Signal],
    start: int,
    stop: int,
) -> list[NDArray[Any]]:
    rows, length = np.empty((len(signals), stop - start), frame_type.base), _READ_BYTES // frame_type.itemsize
    for first in range(start, stop, length):
        count = min(length, stop - first)
        block = contents.read(skipped_bytes + first * frame_type.itemsize, count * frame_type.itemsize)
        if len(block) < count * frame_type.itemsize:
            raise DataError(f"{contents.path}: became shorter while it was read; import it again")
        frames = np.frombuffer(block, frame_type)
        rows[:, first - start : first - start + count] = frames[:, [signal.index for signal in signals]].T
    return list(rows)
