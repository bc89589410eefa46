"""The classes that a user's own reader gave, by patient and hour, as people type them."""

import math
import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from comacast.cohort.names import normalise_name
from comacast.cohort.outputs import name_some
from comacast.cohort.rows import find_id_columns
from comacast.cohort.tables import Table, match_patient_id, read_table
from comacast.cohort.values import fold, is_missing, parse_number, tidy
from comacast.errors import DataError
from comacast.patterns import classes
from comacast.support.files import PathLike
from comacast.support.notices import notify
from comacast.support.numbers import count

Readings = dict[str, dict[int, str]]

_SKIPPED = "unused reading"
_MAX_HOUR = 9999

# Patterns of normalised names.
_SINCE = "(since|after|post|from)(rosc|(cardiac)?arrest)"
_COLUMNS = {
    "hour": f"(eeg)?(hours?|hrs?|h)({_SINCE})?(h)?|time(point)?({_SINCE})?(in)?(h|hrs?|hours)",
    "pattern": "(eeg|readers?|human|expert|our|my)?(patterns?|class(ification)?|readings?|label|category)",
}
_PERIODIC = "(generali[sz]ed)?(periodic)?discharges|g?pds?"
_ANY_PERIODIC = f"{_PERIODIC}|laterali[sz]ed(periodic)?discharges|lpds?"
_SUPPRESSED = "(generali[sz]ed)?suppress(ed|ion)"
_BURSTS = "bursts?suppress(ion|ed)|suppressionbursts?|bs"
_VARIED = "(varied|variable|heterogene?ous|nonidentical)"
_CLASSES = {
    classes.SUPPRESSED: f"{_SUPPRESSED}|isoelectric|flat",
    classes.SUPPRESSED_WITH_DISCHARGES: f"{_SUPPRESSED}(with|and)?({_PERIODIC})|({_PERIODIC})on(a)?{_SUPPRESSED}",
    classes.IDENTICAL_BURSTS: f"(({_BURSTS})(with)?)?identical(bursts?)?|identical({_BURSTS})",
    classes.BURST_SUPPRESSION: f"{_VARIED}?({_BURSTS})((with)?{_VARIED}(bursts)?|withoutidenticalbursts)?",
    classes.DISCONTINUOUS: "discontinuous|burstattenuation",
    classes.LOW_VOLTAGE: "low(voltage|amplitude)",
    classes.CONTINUOUS_WITH_DISCHARGES: f"continuous(with|and)?({_ANY_PERIODIC})|({_ANY_PERIODIC})on(a)?continuous",
    classes.SEIZURE: "(electrographic)?(seizures?|statusepilepticus)|sz|ncse",
    classes.CONTINUOUS: "(nearly)?continuous(normalvoltage)?|[gl]rda|rhythmicdelta(activity)?",
    classes.UNINTERPRETABLE: "(un|not|non)(interpretable|readable|assessable)|art[ei]facts?",
}


def read_readings(source: PathLike | pd.DataFrame, patient_ids: Sequence[str]) -> Readings:
    """The class of each hour of each of those patients. Raises `DataError` where a row could mean two things."""
    table = _adopt(source) if isinstance(source, pd.DataFrame) else read_table(Path(source))
    columns = [_find_column(table, name) for name in _COLUMNS]
    if unused := [repr(name) for name in table.cells.columns if name not in ("patient", *columns)]:
        notify("unused column", f"{table.path}: columns that are ignored: {name_some(unused)}")
    ids = {written: match_patient_id(written, patient_ids) for written in table.cells["patient"].unique()}
    if not any(ids.values()):
        raise DataError(
            f"{table.path}: none of its patients ({name_some(ids, 3)}) is in the data folder; "
            f"write the ids as the folders are named ({name_some(patient_ids, 3)})"
        )
    if strangers := [written for written, found in ids.items() if found is None]:
        notify(_SKIPPED, f"{table.path}: not in the data folder, so left out: {name_some(strangers)}")

    readings: Readings = {}
    blank = []
    for line, written, hour_text, class_text in table.cells[["patient", *columns]].itertuples():
        if is_missing(class_text):
            blank.append(line)
        elif patient_id := ids[written]:
            where = table.where(line)
            hour, pattern = _parse_hour(hour_text, where), _parse_class(class_text, where)
            if (earlier := readings.setdefault(patient_id, {}).setdefault(hour, pattern)) != pattern:
                raise DataError(
                    f"{where}: hour {hour} of patient {patient_id} is {pattern} here and {earlier} above; "
                    "give one class for each hour, and each reader a file"
                )
    if blank:
        notify(_SKIPPED, f"{table.where(blank[0])}: has no class; {count(len(blank), 'such row')} left out")
    if not readings:
        raise DataError(
            f"{table.path}: the column {columns[1]!r} holds no class for these patients; fill it in"
        )
    return readings


def _adopt(frame: pd.DataFrame) -> Table:
    """A DataFrame as the text of a sheet whose rows count from 1."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(named) if named else frame
    names = list(map(str, frame.columns))
    ids = find_id_columns(names)
    if len(ids) != 1 or len(set(names)) < len(names) or frame.empty:
        raise DataError(
            "readings: the DataFrame needs rows, and one column each of patient, hour and pattern"
        )
    rows = [["" if pd.isna(cell) else tidy(str(cell)) for cell in row] for row in frame.astype(object).values]
    names[names.index(ids[0])] = "patient"
    return Table(Path("readings"), pd.DataFrame(rows, range(1, len(rows) + 1), names, dtype=object), "")


def _find_column(table: Table, name: str) -> str:
    written = list(table.cells.columns)
    found = [column for column in written if normalise_name(column) == name]
    alike = [column for column in written if re.fullmatch(_COLUMNS[name], normalise_name(column))]
    if name == "pattern" and len(alike) > 1 and set(classes.PATTERNS) <= set(written):
        raise DataError(
            f"{table.path}: is a review's table of hours, whose 'pattern' is comacast's own reading; "
            "remove that column, so that only your reader's is left"
        )
    found = found or alike
    if len(found) != 1:
        listed = name_some(map(repr, found or written))
        cause = f"{listed} could each be the {name}" if found else f"has no column {name!r} among {listed}"
        meaning = "hours since ROSC" if name == "hour" else "your reader's classes"
        raise DataError(f"{table.path}: {cause}; name the one with {meaning} {name!r}")
    return found[0]


def _parse_hour(text: str, where: str) -> int:
    """The hour in which the time lies: `24`, `24 h`, `hour 24`, `24.5` and `24:30:00` are all hour 24."""
    number = re.sub(r"^(hour|hr|h)\s*|\s*(hours?|hrs?|h)$|(:[0-5]\d){1,2}$", "", fold(text))
    try:
        return math.floor(parse_number(number, low=0, high=_MAX_HOUR))
    except ValueError:  # also what `floor` says of a missing number
        raise DataError(
            f"{where}: the hour {text[:40]!r} is no number of hours since ROSC, such as 24"
        ) from None


def _parse_class(text: str, where: str) -> str:
    key = re.sub("background|pattern|eeg", "", normalise_name(re.sub(r"\bw/(?!o)", "with", fold(text))))
    doubted = "?" in text
    for pattern, spellings in _CLASSES.items():
        if re.fullmatch(spellings, key) and not doubted:
            return pattern
    if re.fullmatch(_ANY_PERIODIC, key):
        remedy = f"give the background: {classes.SUPPRESSED_WITH_DISCHARGES} or {classes.CONTINUOUS_WITH_DISCHARGES}"
    elif near := get_close_matches(fold(text)[:80], classes.PATTERNS, 1, 0.8):
        remedy = f"if it means {near[0]}, write that"
    else:
        remedy = f"write one of {', '.join(classes.PATTERNS)}"
    raise DataError(f"{where}: {text[:40]!r} is not one of the ten classes; {remedy}")
