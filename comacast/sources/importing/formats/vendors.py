"""The formats that MNE reads, each completed with what its reader leaves out."""

import re
import struct
from dataclasses import replace
from datetime import datetime
from functools import cache, partial
from itertools import accumulate
from pathlib import Path

import mne

from comacast.errors import DataError
from comacast.sources.importing.formats.contents import Contents, open_contents, read_start
from comacast.sources.importing.formats.raw import blame_file, read_volts, warn_of_unknown_pauses, wrap_raw
from comacast.sources.importing.source import Run, Source
from comacast.support.notices import notify

_MAX_TEXT_BYTES = 2**26
_VOLTS_PER_UNIT = {"V": 1.0, "mV": 1e-3, "\u00b5V": 1e-6, "uV": 1e-6, "nV": 1e-9}  # those that MNE converts


def open_fif(path: Path) -> Source:
    open_contents(path)  # which holds a gzipped file to the size limits
    with blame_file(path, "FIF"):
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes")
    return wrap_raw(raw, str(path), "FIF")


def open_nicolet(path: Path) -> Source:
    with blame_file(path, "Nicolet"):
        raw = mne.io.read_raw_nicolet(path, "eeg")
    source = _fit_to_file(wrap_raw(raw, str(path), "Nicolet", unit="uV"), path, 2 * len(raw.ch_names))
    return replace(source, parts=(path.with_suffix(".head"),))


def open_eeglab(path: Path) -> Source:
    if read_start(path, 10) == b"MATLAB 7.3":
        raise DataError(
            f"{path}: is a MATLAB 7.3 file; save it from EEGLAB in the earlier format, as two files"
        )
    # Samples inside the .set file stay loaded once they are read, so the reader is dropped on release.
    get_raw = cache(partial(mne.io.read_raw_eeglab, path))
    with blame_file(path, "EEGLAB"):
        raw, marks = get_raw(), mne.read_annotations(path)
    source = wrap_raw(raw, str(path), "EEGLAB", unit="uV", marks=marks)
    if source.parts[0].suffix.lower() == ".fdt":
        source = _fit_to_file(source, source.parts[0], 4 * len(raw.ch_names))
    get_raw.cache_clear()
    return replace(
        source, read=partial(read_volts, get_raw, str(path), "EEGLAB"), release=get_raw.cache_clear
    )


def _fit_to_file(source: Source, samples_path: Path, frame_bytes: int) -> Source:
    """MNE believes the header's count, whatever the file of samples holds."""
    held, last = Contents(samples_path).size_bytes // frame_bytes, source.runs[-1]
    claimed = last.first_frame + last.frames
    if not held:
        raise DataError(f"{samples_path}: holds no samples; copy or export the recording again")
    if held < claimed:
        notify(
            "truncated file",
            f"{samples_path}: holds only {held:,} of its {claimed:,} samples; these are imported",
        )
    elif held > claimed:
        notify(
            "odd header",
            f"{samples_path}: holds {held:,} samples and its header counts {claimed:,}; the rest is ignored",
        )
    kept = [run for run in source.runs if run.first_frame < held]
    return replace(source, runs=tuple(r._replace(frames=min(r.frames, held - r.first_frame)) for r in kept))


def _read_lenient_text(path: Path) -> str:
    content = read_start(path, _MAX_TEXT_BYTES)
    try:
        return content.decode().replace("\r", "")
    except UnicodeDecodeError:
        return content.decode("latin-1").replace("\r", "")


def open_brainvision(path: Path) -> Source:
    """MNE drops each channel's reference, and the time of every segment but the first."""
    header = _read_lenient_text(path).partition("[Comment]")[0]
    with blame_file(path, "BrainVision"):
        raw = mne.io.read_raw_brainvision(path)
    source = wrap_raw(raw, str(path), "BrainVision", unit="uV")
    points = re.search(r"^DataPoints=(\d{1,15})", header, re.MULTILINE)
    if "VECTORIZED" in header and points and int(points[1]) != raw.n_times:
        raise DataError(
            f"{source.parts[0]}: its size does not suit its header; copy or export the recording again"
        )
    entries = header.partition("[Channel Infos]")[2].partition("\n[")[0]
    fields = {
        int(n) - 1: f"{rest},,,".split(",") for n, rest in re.findall(r"(?mi)^Ch(\d{1,5})\s*=(.*)", entries)
    }
    signals = []
    for signal in source.signals:
        _, reference, _, unit, *_ = fields.get(signal.index, [""] * 4)
        unit = unit.replace("\u00c2", "").strip() or "uV"
        label = (
            f"{signal.label}-{reference.strip()}"
            if reference.strip() and "-" not in signal.label
            else signal.label
        )
        signals.append(replace(signal, label=label, unit=unit, step=1 / _VOLTS_PER_UNIT.get(unit, 1.0)))
    named = re.search(r"^MarkerFile=(.+)", header, re.MULTILINE)
    markers = [
        m
        for m in (path.parent / named[1].strip() if named else path, path.with_suffix(".vmrk"))
        if m != path and m.is_file()
    ]
    text = _read_lenient_text(markers[0]) if markers else ""
    found = re.findall(r"(?m)^Mk\d+=New Segment,[^,\n]*,(\d{1,15}),[^,\n]*,[^,\n]*(?:,(\d{20}))?", text)
    starts = {0: None} | {max(int(at) - 1, 0): _parse_stamp(stamp, "%Y%m%d%H%M%S%f") for at, stamp in found}
    source = replace(source, signals=tuple(signals), parts=(*source.parts, *markers), started=starts[0])
    return _split_into_segments(
        source, {at: start for at, start in starts.items() if at < raw.n_times}, int(raw.n_times)
    )


def _parse_stamp(text: str, form: str) -> datetime | None:
    try:
        return datetime.strptime(text, form)
    except ValueError:
        return None


def _split_into_segments(source: Source, starts: dict[int, datetime | None], frames: int) -> Source:
    """`starts` has the time, if it is known, at the first frame of each segment."""
    runs: list[Run] = []
    firsts, unknown = sorted(starts), 0
    origin, end_s = starts[0], 0.0
    for first, stop in zip(firsts, [*firsts[1:], frames], strict=True):
        start = starts[first]
        unknown += bool(first) and not (start and origin)
        onset_s = (start - origin).total_seconds() if start and origin else end_s
        if onset_s < end_s - 2:
            raise DataError(
                f"{source.name}: its segment {len(runs) + 1} starts before the previous one ends, as when the "
                "recorder's clock was set back; export the parts before and after it as two files"
            )
        runs.append(Run(first, stop - first, max(onset_s, end_s)))
        end_s = runs[-1].onset_s + runs[-1].frames * source.frame_s
    if unknown:
        warn_of_unknown_pauses(source.name, unknown)
    return replace(source, runs=tuple(runs))


def open_nihon_kohden(path: Path) -> Source:
    """MNE joins the file's blocks without their times, and misreads a stretch that spans two of them."""
    with blame_file(path, "Nihon Kohden"):
        raw = mne.io.read_raw_nihon(path, encoding="latin-1")
        raw.set_annotations(None)
    source, contents = wrap_raw(raw, str(path), "Nihon Kohden", unit="uV"), Contents(path)
    if not path.with_suffix(".21E").is_file():
        notify(
            "guessed labels",
            f"{path}: has no {path.stem}.21E beside it, so the recorder's usual labels are assumed",
        )
    frame_bytes, rate_hz = 2 * (len(raw.ch_names) + 1), round(raw.info["sfreq"])
    if contents.size_bytes > 2**20 + 2 * frame_bytes * int(raw.n_times):
        raise DataError(
            f"{path}: most of it lies in a newer kind of block that cannot be read; export it as EDF"
        )
    [control] = struct.unpack("<I", contents.read(0x92, 4))
    lengths, starts = [], []
    for block in range(contents.read(control + 17, 1)[0]):
        [address] = struct.unpack("<I", contents.read(control + 18 + 20 * block, 4))
        digits, _, tenths = struct.unpack("<6sHI", contents.read(address + 0x14, 12))
        if length := tenths * rate_hz // 10:
            starts.append(_parse_stamp(digits.hex(), "%y%m%d%H%M%S"))  # binary-coded decimal
            lengths.append(length)
    parts = tuple(other for other in path.parent.iterdir() if other.stem == path.stem and other != path)
    source = replace(source, started=starts[0] or source.started, parts=parts)
    return _split_into_segments(
        source, dict(zip([0, *accumulate(lengths)], starts, strict=False)), sum(lengths)
    )
