"""What the user tells an import because no file can."""

import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import dropwhile
from pathlib import Path
from typing import TypeAlias
from zoneinfo import ZoneInfo, available_timezones

import pandas as pd

from comacast.cohort.text import normalise_name, read_text
from comacast.cohort.values import is_missing, tidy
from comacast.electrodes import find_pair, find_site
from comacast.errors import ComacastError
from comacast.sources.importing.units import MICROVOLTS_PER_UNIT, find_unit
from comacast.support.files import PathLike

MAINS_HZ = (50, 60)
ECG_LABEL = re.compile(r".*(?<![A-Z])E[CK]G[ _-]?([12LR](?![A-Z0-9]))?")

LabelMap: TypeAlias = Mapping[str, str] | PathLike | pd.DataFrame


@dataclass(frozen=True)
class Hints:
    unit: str | None = None
    reference: str | None = None
    zone: ZoneInfo | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # by normalised label; empty to leave one out
    mains_hz: int | None = None


def parse_hints(
    unit: str | None,
    reference: str | None,
    time_zone: str | None,
    labels: LabelMap | None,
    mains_hz: int | None,
) -> Hints:
    if mains_hz is not None and mains_hz not in MAINS_HZ:
        raise ComacastError(f"the mains frequency is {mains_hz}; give 50 or 60")
    return Hints(
        unit=None if unit is None else parse_unit(unit),
        reference=None if reference is None else parse_reference(reference),
        zone=None if time_zone is None else parse_zone(time_zone),
        labels={} if labels is None else _parse_labels(labels),
        mains_hz=None if mains_hz is None else int(mains_hz),
    )


def parse_unit(text: str) -> str:
    if (unit := find_unit(text)) is None:
        raise ComacastError(f"the unit is {text!r}; give one of {', '.join(MICROVOLTS_PER_UNIT)}")
    return unit


def parse_reference(text: str) -> str:
    if (site := find_site(text)) is None:
        raise ComacastError(f"the reference is {text!r}; give one electrode, such as Cz, or leave it out")
    return site


def parse_zone(text: str) -> ZoneInfo:
    known = {name.casefold(): name for name in available_timezones()}
    wanted = str(text).strip().replace(" ", "_").casefold()
    if wanted not in known:
        near = [key for key in sorted(known) if key.endswith(f"/{wanted}")] or get_close_matches(
            wanted, known, 1
        )
        example = known[near[0]] if near else "Europe/Berlin"
        raise ComacastError(f"the time zone {text!r} is unknown; give a name such as {example}")
    return ZoneInfo(known[wanted])


def _parse_labels(given: LabelMap) -> dict[str, str]:
    """From a mapping, a DataFrame or a file with two columns, or text such as `EEG 1=Fp1,EEG 2=Fp2`."""
    if isinstance(given, Mapping):
        where, entries = "the map of labels", [[str(old), str(new)] for old, new in given.items()]
    elif isinstance(given, pd.DataFrame | pd.Series):
        table = given.reset_index() if given.ndim == 1 or given.shape[1] == 1 else given
        where, entries = "the DataFrame `labels`", [list(map(str, row)) for row in table.to_numpy().tolist()]
    elif isinstance(given, str) and "=" in given and not os.path.isfile(given):  # noqa: PTH113
        where, entries = "--labels", [entry.split("=") for entry in re.split(r"[,;]", given) if entry.strip()]
    else:
        where, entries = str(given), _read_entries(Path(given))
    labels: dict[str, str] = {}
    for entry in entries:
        if len(entry) != 2 or not _is_target(entry[1]):
            raise ComacastError(
                f"{where}: {'='.join(entry)[:60]!r} is not a label and what it means; write such as "
                "'EEG 1=Fp1', 'EEG 2=Fp1-F7', 'X1=ECG', or 'Fp1=none' to leave a signal out"
            )
        new = "" if is_missing(entry[1]) else tidy(entry[1])
        if labels.setdefault(normalise_label(entry[0]), new) != new:
            raise ComacastError(f"{where}: {tidy(entry[0])!r} has two meanings; remove one")
    if not labels:
        raise ComacastError(f"{where}: holds no labels; write a line such as 'EEG 1=Fp1' for each signal")
    return labels


def _read_entries(path: Path) -> list[list[str]]:
    """The first two cells of each line, below any title and column names."""
    lines = [line.strip() for line in read_text(path).split("\n")]
    entries = [
        re.split(r"\s*[=,;|\t]\s*", line)[:2] for line in lines if line.strip(",;|") and line[0] != "#"
    ]
    return list(dropwhile(lambda entry: not _looks_like_entry(entry), entries))


def _looks_like_entry(cells: list[str]) -> bool:
    """A mistyped one has a digit, and must not pass for a title."""
    return len(cells) == 2 and bool(cells[1]) and (_is_target(cells[1]) or any(map(str.isdigit, cells[1])))


def _is_target(text: str) -> bool:
    return is_missing(text) or bool(find_pair(tidy(text)) or ECG_LABEL.match(tidy(text).upper()))


def normalise_label(label: str) -> str:
    """Without case, spacing and punctuation, but for the `$` by which Nihon Kohden marks another signal."""
    return normalise_name(unicodedata.normalize("NFC", label)) + "$" * ("$" in label)
