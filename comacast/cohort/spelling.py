"""A patient's values, from the way people type them to the way a patient file spells them."""

import math
from collections.abc import Callable
from typing import Any

from comacast.cohort.clinical import CLINICAL_FIELDS, FieldLookup, is_ttm_unknown, parse_field
from comacast.cohort.labels import OUTCOME_NAMES
from comacast.cohort.text import Field
from comacast.cohort.values import is_missing, parse_cpc, parse_outcome, tidy

UNKNOWN = "unknown"  # written for TTM alone, where no value means that there was none


def _parse_hospital(text: str) -> str | None:
    text = " ".join(text.split())  # a cell may be wrapped
    if not text.isprintable() or ":" in text:
        raise ValueError("is not a plain name")
    return None if is_missing(text) else tidy(text)


_PARSERS: dict[str, Callable[[str], Any]] = {
    "Hospital": _parse_hospital,
    **{name: parse for name, (_, parse) in CLINICAL_FIELDS.items()},
    "Outcome": parse_outcome,
    "CPC": parse_cpc,
}
VALUE_NAMES = tuple(_PARSERS)


def spell_value(name: str, text: str) -> str | None:
    """One typed value, or None if it is missing. Raises `ValueError` with the cause if it cannot be read."""
    return _spell(name, _PARSERS[name](text), lambda _: Field(text, ""))


def spell_values(lookup: FieldLookup) -> dict[str, str]:
    """The values of a row or a patient file, in a patient file's order. An unreadable one costs a warning."""
    values = {
        name: _spell(name, parse_field(lookup, name, parse), lookup) for name, parse in _PARSERS.items()
    }
    return {name: value for name, value in values.items() if value is not None}


def _spell(name: str, value: Any, lookup: FieldLookup) -> str | None:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return UNKNOWN if name == "TTM" and is_ttm_unknown(lookup) else None
    if isinstance(value, str):
        return value.capitalize() if name == "Sex" else value
    if name in ("OHCA", "Shockable Rhythm"):
        return str(bool(value))
    return OUTCOME_NAMES[int(value)] if name == "Outcome" else f"{value:g}"
