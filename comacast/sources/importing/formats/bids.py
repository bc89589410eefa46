"""What the sidecars of a BIDS tree say about one of its EEG files."""

import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from comacast.cohort.text import read_text
from comacast.cohort.values import is_missing
from comacast.electrodes import find_electrode
from comacast.errors import DataError
from comacast.sources.importing.dates import parse_moments
from comacast.sources.importing.source import Source
from comacast.support.notices import notify

OTHER_DATA_FOLDERS = ("anat", "func", "dwi", "fmap", "perf", "pet", "meg", "ieeg", "nirs", "derivatives")


def is_bids_file(path: Path) -> bool:
    return path.name.startswith("sub-") and path.absolute().parent.name == "eeg"


def is_sidecar(path: Path) -> bool:
    return path.name.startswith("sub-") and path.name.endswith((".json", ".tsv", ".tsv.gz"))


def add_sidecars(source: Source, path: Path) -> Source:
    """With the start from `_scans.tsv`, which anonymising keeps, the bad channels, the reference and the mains."""
    try:
        source = replace(source, started=_choose_start(source.started, _read_acquisition_time(path)))
    except ValueError as error:
        raise DataError(f"{path}: its acq_time in _scans.tsv {error}; correct it") from None
    source = _mark_bad_channels(source, path)
    sidecar = path.with_name(f"{path.name.partition('.')[0]}.json")
    if not sidecar.is_file():
        return source
    try:
        fields = json.loads(read_text(sidecar))
        mains, reference = fields.get("PowerLineFrequency"), str(fields.get("EEGReference"))
    except (ValueError, AttributeError, RecursionError, DataError):
        notify("odd header", f"{sidecar}: is not a JSON object; it is ignored")
        return source
    return replace(
        source, reference=find_electrode(reference), mains_hz=int(mains) if mains in (50, 60) else None
    )


def _read_rows(path: Path) -> list[dict[str, str]]:
    names, *rows = ([cell.strip() for cell in line.split("\t")] for line in read_text(path).split("\n"))
    return [dict(zip(names, row, strict=False)) for row in rows]


def _read_acquisition_time(path: Path) -> datetime | None:
    for table in sorted(path.absolute().parents[1].glob("sub-*_scans.tsv")):
        for row in _read_rows(table):
            is_own = row.get("filename", "").replace("\\", "/").endswith(f"eeg/{path.name}")
            if is_own and not is_missing(text := row.get("acq_time", "")):
                return next(iter(parse_moments(text).values()))
    return None


def _mark_bad_channels(source: Source, path: Path) -> Source:
    table = path.with_name(f"{path.name.rpartition('_')[0]}_channels.tsv")
    bad = (
        {row.get("name") for row in _read_rows(table) if row.get("status") == "bad"}
        if table.is_file()
        else set()
    )
    signals = (
        replace(signal, is_marked_bad=signal.is_marked_bad or signal.label in bad)
        for signal in source.signals
    )
    return replace(source, signals=tuple(signals))


def _choose_start(own: datetime | None, listed: datetime | None) -> datetime | None:
    """A listed `Z` is often the recorder's clock under a false label, so it is read as it stands.

    It is true UTC if the file's own clock differs from it as a time zone would, and then that clock counts.
    """
    if listed is None:
        return own
    plain = listed.replace(tzinfo=None)
    if own and listed.tzinfo:
        apart_s = abs((own - plain).total_seconds())
        if apart_s <= 14 * 3600 + 1 and (apart_s + 1) % 900 <= 2:
            return own
    return plain
