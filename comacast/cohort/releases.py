"""I-CARE 1.0, whose names, times and signals differ from those of version 2 and of imported data."""

import re
from collections.abc import Iterable
from pathlib import Path

from comacast.cohort.text import normalise_name, read_text
from comacast.errors import DataError
from comacast.support.notices import notify

VERSION_1 = "I-CARE 1.0"
VERSION_1_LIMIT_HZ = 20.0
VERSION_1_NATURE = "each hour's cleanest five minutes, bipolar, filtered to 0.5-20 Hz, without ECG"

_ID = re.compile(r"ICARE_(\d+)", re.ASCII)
_RECORD = re.compile(r"(ICARE_\d+)_(0[1-9]|[1-9]\d)", re.ASCII)
_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)


def is_version_1_id(patient_id: str) -> bool:
    return _ID.fullmatch(patient_id) is not None


def to_version_2_id(patient_id: str) -> str:
    """`ICARE_0284` is version 2's `0284`. Any other id stays."""
    return match[1] if (match := _ID.fullmatch(patient_id)) else patient_id


def find_twins(patient_ids: Iterable[str]) -> list[str]:
    """The ids of version 1.0 whose patient is also there under the id of version 2."""
    known = set(patient_ids)
    return sorted(p for p in known if is_version_1_id(p) and to_version_2_id(p) in known)


def split_version_1_record(name: str) -> tuple[str, int] | None:
    """The patient and the hour since ROSC of a name like `ICARE_0284_05`, whose hours count from 1."""
    return (match[1], int(match[2]) - 1) if (match := _RECORD.fullmatch(name)) else None


def read_start_times(path: Path) -> dict[str, float] | None:
    """Each record's seconds from ROSC, from a patient's `.tsv`. None, with a warning, if it cannot be read."""
    try:
        rows = [re.split(r"[\s,;]+", line.replace('"', "").strip()) for line in read_text(path).split("\n")]
        headers = ([normalise_name(cell) for cell in row] for row in rows)
        if not (names := next((row for row in headers if {"record", "time"} <= set(row)), None)):
            raise DataError(f"{path}: has no columns Time and Record")
    except DataError as error:
        notify(error.kind, f"{error}; each recording is placed in the hour of its name")
        return None
    starts_s: dict[str, float] = {}
    for row in (dict(zip(names, cells, strict=False)) for cells in rows):
        if time := _TIME.fullmatch(row.get("time", "")):
            start_s = 3600.0 * int(time[1]) + 60 * int(time[2]) + int(time[3] or 0)
            record = row.get("record", "")
            starts_s[record] = max(start_s, starts_s.get(record, 0))  # the later, so that no horizon leaks
    return starts_s
