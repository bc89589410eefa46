"""A patient's clinical values."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

from comacast.cohort.names import suggest_name
from comacast.cohort.text import Field
from comacast.cohort.values import fold, is_blank, is_missing, parse_flag, parse_number, parse_sex
from comacast.errors import DataError
from comacast.support.notices import notify

FieldLookup = Callable[[str], Field | None]


@dataclass(frozen=True)
class Clinical:
    """Missing numbers are NaN; flags are 0 or 1.

    No targeted temperature management is NaN too, as in I-CARE. `ttm_unknown` tells the two apart.
    """

    age_years: float = math.nan
    sex: str | None = None
    rosc_minutes: float = math.nan
    ohca: float = math.nan
    shockable_rhythm: float = math.nan
    ttm_celsius: float = math.nan
    ttm_unknown: bool = False


# Units as patterns, each with its size in the field's own unit.
_YEARS = {"(y|yrs?|years?)( old)?|y[./]?o|a": 1.0}
_MINUTES = {"m|mins?|minutes?|\u2032": 1.0, "s|secs?|seconds?": 1 / 60, "h|hrs?|hours?": 60.0}
_DEGREES = r"([°º˚]|deg\.?|degrees?)? ?"
_NO_TTM = {"no", "n", "false", "0", "0.0", "0,0", "no ttm", "not cooled", "no cooling", "not done"}
_OLDEST_STATED_AGE = 90.0  # de-identified data, I-CARE among them, give all ages above 89 as one


def _split_unit(text: str, example: str) -> tuple[str, str]:
    word = " ".join(fold(text).split())
    if re.search(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d", word):
        raise ValueError(f"is a time or a date, not {example}")
    if re.match(r"[<>≤≥]|[\d.,]+ ?(\+|(-|\u2013|to|/) ?\d)", word):
        raise ValueError(f"is a range, not {example}")
    parts = re.fullmatch(r"(?:~|ca?\.?|about|approx\.?)? ?([-+]?[\d.,]+(?:e[-+]?\d+)?)(\D*)", word)
    if parts is None:
        raise ValueError(f"is not {example}")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", parts[1]):
        raise ValueError("could hold a decimal comma or a thousands separator")
    return parts[1], parts[2].strip(" .")


def _require_within(amount: float, low: float, high: float, unit: str) -> float:
    if amount < low or amount > high:
        raise ValueError(f"is outside {low:g} to {high:g} {unit}")
    return amount


def _parse_amount(text: str, *, units: dict[str, float], high: float, name: str) -> float:
    if is_missing(text):
        return math.nan
    number, unit = _split_unit(text, f"a number of {name}")
    size = next((size for pattern, size in units.items() if not unit or re.fullmatch(pattern, unit)), None)
    if size is None:
        raise ValueError(f"is not a number of {name}")
    return _require_within(parse_number(number) * size, 0, high, name)


def _parse_age(text: str) -> float:
    oldest = r"(>|over|above)(89|90)|(>=|≥)(89|90)|(89|90)(\+|orolder|orover)"
    if re.fullmatch(f"({oldest})(y|yrs?|years?)?", "".join(fold(text).split())):
        return _OLDEST_STATED_AGE
    return _parse_amount(text, units=_YEARS, high=120, name="years")


def _parse_ttm(text: str) -> float:
    if is_missing(text) or _says_no_ttm(text):
        return math.nan
    example = "a target temperature such as 33, or none"
    number, unit = _split_unit(re.sub("^ttm[ -]?", "", fold(text)), example)
    if re.fullmatch(f"{_DEGREES}(f|fahrenheit)|℉", unit):
        return _require_within(round((parse_number(number) - 32) / 1.8, 1), 30, 38, "°C")
    if not re.fullmatch(f"{_DEGREES}(c|celsius)?|℃|oc", unit):
        raise ValueError(f"is not {example}")
    return _require_within(parse_number(number), 30, 38, "°C")


def _says_no_ttm(text: str) -> bool:
    return is_blank(text) or fold(text) in _NO_TTM


_parse_ohca = partial(
    parse_flag, no=("ihca", "in hospital", "in-hospital"), yes=("ohca", "out of hospital", "out-of-hospital")
)
_parse_rhythm = partial(
    parse_flag,
    no=("non-shockable", "nonshockable", "non shockable", "not shockable", "pea", "asystole"),
    yes=("shockable", "vf", "vfib", "vt", "pvt", "vf/vt", "vt/vf", "vf/pvt"),
)

# The name in a patient file, the attribute, and its parser. Ranges only keep out the absurd.
CLINICAL_FIELDS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "Age": ("age_years", _parse_age),
    "Sex": ("sex", parse_sex),
    "ROSC": (
        "rosc_minutes",
        partial(_parse_amount, units=_MINUTES, high=600, name="minutes from arrest to ROSC"),
    ),
    "OHCA": ("ohca", _parse_ohca),
    "Shockable Rhythm": ("shockable_rhythm", _parse_rhythm),
    "TTM": ("ttm_celsius", _parse_ttm),
}


def parse_field(lookup: FieldLookup, name: str, parse: Callable[[str], Any]) -> Any:
    """The parsed value of a field. One that is absurd, unreadable or ambiguous is missing, with a warning."""
    try:
        field = lookup(name)
    except DataError as error:
        notify(error.kind, f"{error}; it counts as missing")
        return parse("")
    if field is None:
        return parse("")
    try:
        return parse(field.value)
    except ValueError as error:
        notify("unusable value", f"{field.where}: {name} {field.value[:40]!r} {error}; it counts as missing")
        return parse("")


def is_ttm_unknown(lookup: FieldLookup) -> bool:
    """Whether a TTM that gives no temperature is unknown. A blank one means that there was none."""
    try:
        field = lookup("TTM")
    except DataError:
        return True
    return field is not None and not _says_no_ttm(field.value)


def doubt_ttm(lookup: FieldLookup, ignored: Iterable[str]) -> FieldLookup:
    """No TTM means that there was none, but not if a name that is `ignored` may have stood for it."""
    if not any(suggest_name(name, ["TTM"]) for name in ignored):
        return lookup
    return lambda name: lookup(name) or (Field("unknown", "") if name == "TTM" else None)


def parse_clinical(lookup: FieldLookup) -> Clinical:
    """Clinical values from a patient file (`Fields.get`) or a table's row (`Columns.lookup`)."""
    values = {key: parse_field(lookup, name, parse) for name, (key, parse) in CLINICAL_FIELDS.items()}
    return Clinical(**values, ttm_unknown=math.isnan(values["ttm_celsius"]) and is_ttm_unknown(lookup))
