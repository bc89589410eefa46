"""The start of an EDF file, whose header may give the date twice."""

import re
from datetime import date, datetime, time
from pathlib import Path

from comacast.sources.importing.dates import find_month, is_placeholder, make_date
from comacast.support.notices import notify

_STARTDATE = re.compile(r"Startdate +(X(?= |$)|(\d\d?)-(\w{2,4})-(\d{4}))", re.IGNORECASE)


def parse_start(path: Path, recording: str, short_text: str, clock_text: str) -> tuple[datetime | None, str]:
    """The start from the header's recording, date and time fields or, if there is none, the reason."""
    stated = _STARTDATE.match(recording)
    if stated and not stated[2]:
        return None, "its start date was removed"
    try:
        hour, minute, second = map(int, re.findall(r"[0-9]+", clock_text))
        clock = time(hour, minute, second)
    except ValueError:
        return None, f"its start time {clock_text!r} is unreadable"
    short = swapped = full = None
    if len(numbers := [int(number) for number in re.findall(r"[0-9]+", short_text)]) == 3:
        year = numbers[2] + (1900 if numbers[2] >= 85 else 2000)
        short, swapped = make_date(year, numbers[1], numbers[0]), make_date(year, numbers[0], numbers[1])
    if stated:
        # Of a month in an unknown language, the short date has the number.
        month = (
            int(stated[3])
            if stated[3].isdecimal()
            else find_month(stated[3]) or (short.month if short else 0)
        )
        full = make_date(int(stated[4]), month, int(stated[2]))
    if stated and full and short and not _agree(short, full):
        both = f"its header has the date {short_text} and the Startdate {stated[1]}"
        if not (_agree(swapped, full) or is_placeholder(short)):
            return None, f"{both}, which contradict each other"
        notify("odd header", f"{path}: {both}; the Startdate counts")
    day = full or short
    return (
        (datetime.combine(day, clock), "") if day else (None, f"its start date {short_text!r} is unreadable")
    )


def _agree(short: date | None, full: date) -> bool:
    return short is not None and (short.year % 100, short.month, short.day) == (
        full.year % 100,
        full.month,
        full.day,
    )
