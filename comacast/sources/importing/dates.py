"""Dates and times as people and spreadsheets write them."""

import re
import unicodedata
from datetime import date, datetime, time, timedelta, timezone

from comacast.cohort.values import tidy

# How the months begin in English, German, French, Dutch, Spanish, Italian and Portuguese.
_MONTHS = (
    "jan ene gen", "feb fev", "mar maer mrz mrt maa", "apr avr abr", "may mai mei mag", "jun juin giu",
    "jul juil lug", "aug aou ago", "sep set", "oct okt ott out", "nov", "dec dez dic",
)  # fmt: skip
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?)(?:[:h]|(?<=[ t]\d\d)\.|(?<= \d)\.)(\d\d)(?:[:.](\d\d)([.,]\d{1,9})?)?(?![\d/]|\.\d)"
    r" ?(?:([ap])\.? ?m\b\.?|uhr|h\b)? ?(z\b|(?:utc|gmt)(?![+-])|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?$)?",
    re.ASCII,
)
_SERIAL = re.compile(r"[2-7]\d{4}[.,]\d+", re.ASCII)  # days since the spreadsheets' day zero
_DAY_ZERO = datetime(1899, 12, 30)

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "day first", "month first", "year first"


def make_date(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if 1800 <= year < 2300 else None
    except ValueError:
        return None


def find_month(word: str) -> int | None:
    plain = unicodedata.normalize("NFKD", word.casefold()).encode("ascii", "ignore").decode()
    return next((n for n, starts in enumerate(_MONTHS, 1) if plain.startswith(tuple(starts.split()))), None)


def is_placeholder(day: date) -> bool:
    """Whether anonymisers and unset clocks write this date, as they do 1 January 1985 or 2000."""
    return day.year < 1900 or ((day.month, day.day) == (1, 1) and day.year <= 2001)


def parse_moments(text: str) -> dict[str, datetime]:
    """Each date and time that `text` can mean, by the order of its numbers. Raises `ValueError` with the cause."""
    words = " ".join(tidy(text).casefold().split())[:80]
    if _SERIAL.fullmatch(words):
        seconds = round(float(words.replace(",", ".")) * 86400)
        return {YEAR_FIRST: _DAY_ZERO + timedelta(seconds=seconds)}
    if compact := re.fullmatch(r"(\d{4})-?(\d\d)-?(\d\d)[t ]?(\d\d):?(\d\d)(?::?(\d\d))?", words, re.ASCII):
        words = "{}-{}-{} {}:{}:{}".format(*compact.groups("00"))
    clocks = list(_CLOCK.finditer(words))
    if not clocks:
        raise ValueError("has no time of day" if parse_days(words) else "is not a date and time")
    clock = clocks[-1]
    days = parse_days(f"{words[: clock.start()].removesuffix('t')} {words[clock.end() :]}")
    if not days:
        raise ValueError("has no date" if clock[0] == words else "is not a date and time")
    return {
        order: datetime.combine(day, time()).replace(tzinfo=_parse_offset(clock[6])) + _since_midnight(clock)
        for order, day in days.items()
    }


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute, second = (int(part or 0) for part in clock.group(1, 2, 3))
    if (
        minute > 59
        or second > 59
        or (hour, minute, second) > (24, 0, 0)
        or (clock[5] and not 1 <= hour <= 12)
    ):
        raise ValueError("has no valid time of day")
    if clock[5]:
        hour = hour % 12 + 12 * (clock[5] == "p")
    return timedelta(hours=hour, minutes=minute, seconds=second + float((clock[4] or "0").replace(",", ".")))


def _parse_offset(text: str | None) -> timezone | None:
    if text is None:
        return None
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    if offset > timedelta(hours=14):
        raise ValueError("has no valid offset from UTC")
    return timezone(-offset if "-" in text else offset)


def parse_days(text: str) -> dict[str, date]:
    """Each date that `text` can mean, by the order of its numbers."""
    text = re.sub(
        r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:at|of|de|um|à)\b", " ", _WEEKDAY.sub(" ", text.casefold())
    )
    parts = re.findall(r"[0-9]+|[^\W\d_]+", text)
    if len(parts) != 3 or any(len(part) > 12 for part in parts):
        return {}
    orders = {DAY_FIRST: (2, 1, 0), MONTH_FIRST: (2, 0, 1), YEAR_FIRST: (0, 1, 2)}
    if all(part.isdecimal() for part in parts) and len(parts[0]) < 4:
        if "." in text:
            del orders[MONTH_FIRST]
        if "-" not in text:
            del orders[YEAR_FIRST]
    days = {}
    for order, places in orders.items():
        year, month, day = (parts[place] for place in places)
        if year.isdecimal() and len(year) in (2, 4) and day.isdecimal():
            century = 0 if len(year) == 4 else 1900 if int(year) >= 85 else 2000
            number = int(month) if month.isdecimal() else find_month(month)
            if found := make_date(century + int(year), number or 0, int(day)):
                days[order] = found
    return days
