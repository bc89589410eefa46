"""A patient's clinical values."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from comacast.cohort.text import Field
from comacast.cohort.values import parse_flag, parse_number, parse_sex, tidy
from comacast.errors import DataError
from comacast.support.notices import notify

FieldLookup = Callable[[str], Field | None]


@dataclass(frozen=True)
class Clinical:
    """Missing numbers are NaN; flags are 0 or 1. No targeted temperature management is NaN too."""

    age_years: float = math.nan
    sex: str | None = None
    rosc_minutes: float = math.nan
    ohca: float = math.nan
    shockable_rhythm: float = math.nan
    ttm_celsius: float = math.nan


def _parse_amount(text: str, *, high: float) -> float:
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", tidy(text)):
        raise ValueError("could hold a decimal comma or a thousands separator")
    return parse_number(text, low=0, high=high)


def _parse_ttm(text: str) -> float:
    return math.nan if text.strip().casefold() in {"no", "false"} else parse_number(text, low=30, high=38)


# The name in a patient file, the attribute, and its parser. Ranges only keep out the absurd.
CLINICAL_FIELDS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "Age": ("age_years", partial(_parse_amount, high=120)),
    "Sex": ("sex", parse_sex),
    "ROSC": ("rosc_minutes", partial(_parse_amount, high=600)),
    "OHCA": ("ohca", parse_flag),
    "Shockable Rhythm": ("shockable_rhythm", parse_flag),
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


def parse_clinical(lookup: FieldLookup) -> Clinical:
    """Clinical values from a patient file (`Fields.get`) or a table's row (`partial(table.field, line)`)."""
    values = {key: parse_field(lookup, name, parse) for name, (key, parse) in CLINICAL_FIELDS.items()}
    return Clinical(**values)
