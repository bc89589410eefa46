"""The functions of the Challenge's `helper_code` that work on text and single values."""

import math
import re
from typing import Any

from comacast.cohort.values import parse_outcome

__all__ = [
    "cast_int_if_int_else_float",
    "cast_variable",
    "convert_hours_minutes_seconds_to_seconds",
    "convert_seconds_to_hours_minutes_seconds",
    "get_age",
    "get_cpc",
    "get_end_time",
    "get_hospital",
    "get_ohca",
    "get_outcome",
    "get_outcome_probability",
    "get_patient_id",
    "get_rosc",
    "get_sex",
    "get_shockable_rhythm",
    "get_start_time",
    "get_ttm",
    "get_utility_frequency",
    "get_variable",
    "is_boolean",
    "is_finite_number",
    "is_integer",
    "is_nan",
    "is_number",
    "remove_extra_characters",
    "sanitize_boolean_value",
    "sanitize_integer_value",
    "sanitize_scalar_value",
]

_BOOLEAN_WORDS = {"true": 1, "t": 1, "false": 0, "f": 0}


def _to_float(x: Any) -> float | None:
    try:
        return float(x)
    except (TypeError, ValueError):
        return None


def is_number(x: Any) -> bool:
    return _to_float(x) is not None


def is_integer(x: Any) -> bool:
    return is_number(x) and float(x).is_integer()


def is_boolean(x: Any) -> bool:
    return not math.isnan(sanitize_boolean_value(x))


def is_finite_number(x: Any) -> bool:
    return is_number(x) and math.isfinite(float(x))


def is_nan(x: Any) -> bool:
    return is_number(x) and math.isnan(float(x))


def remove_extra_characters(x: Any) -> str:
    return re.sub(r"""["'()\[\]{}\s]""", "", str(x))


def sanitize_boolean_value(x: Any) -> float:
    word = remove_extra_characters(x).casefold()
    return int(float(word)) if _to_float(word) in (0, 1) else _BOOLEAN_WORDS.get(word, math.nan)


def sanitize_integer_value(x: Any) -> float:
    word = remove_extra_characters(x)
    return int(float(word)) if is_integer(word) else math.nan


def sanitize_scalar_value(x: Any) -> float:
    word = remove_extra_characters(x)
    return float(word) if is_number(word) else math.nan


def cast_variable(variable: Any, variable_type: type, preserve_nan: bool = True) -> Any:
    if preserve_nan and is_nan(variable):
        return math.nan
    casts = {bool: sanitize_boolean_value, int: sanitize_integer_value, float: sanitize_scalar_value}
    return casts.get(variable_type, variable_type)(variable)


def cast_int_if_int_else_float(x: Any) -> Any:
    if is_integer(x):
        return int(float(x))
    return float(x) if is_number(x) else x


def get_variable(text: str, variable_name: str, variable_type: type) -> Any:
    """The value after the colon on the first line that starts with the name, or None."""
    for line in text.splitlines():
        if line.strip().casefold().startswith(variable_name.casefold()):
            return cast_variable(line.partition(":")[2].strip(), variable_type)
    return None


def get_patient_id(string: str) -> Any:
    return get_variable(string, "Patient", str)


def get_hospital(string: str) -> Any:
    return get_variable(string, "Hospital", str)


def get_age(string: str) -> Any:
    return get_variable(string, "Age", int)


def get_sex(string: str) -> Any:
    return get_variable(string, "Sex", str)


def get_rosc(string: str) -> Any:
    return get_variable(string, "ROSC", int)


def get_ohca(string: str) -> Any:
    return get_variable(string, "OHCA", bool)


def get_shockable_rhythm(string: str) -> Any:
    return get_variable(string, "Shockable Rhythm", bool)


def get_ttm(string: str) -> Any:
    return get_variable(string, "TTM", int)


def _require_variable(text: str, name: str, variable_type: type) -> Any:
    value = get_variable(text, name, variable_type)
    if value is None or is_nan(value) or value == "":
        raise ValueError(f"the text gives no {name}")
    return value


def get_outcome(string: str) -> int:
    return int(parse_outcome(_require_variable(string, "Outcome", str)))


def get_outcome_probability(string: str) -> float:
    return _require_variable(string, "Outcome Probability", float)


def get_cpc(string: str) -> float:
    return _require_variable(string, "CPC", float)


def get_utility_frequency(string: str) -> Any:
    return get_variable(string, "#Utility frequency", int)


def get_start_time(string: str) -> tuple[int, ...]:
    return tuple(map(int, _require_variable(string, "#Start time", str).split(":")))


def get_end_time(string: str) -> tuple[int, ...]:
    return tuple(map(int, _require_variable(string, "#End time", str).split(":")))


def convert_hours_minutes_seconds_to_seconds(hours: float, minutes: float, seconds: float) -> float:
    return 3600 * hours + 60 * minutes + seconds


def convert_seconds_to_hours_minutes_seconds(seconds: float) -> tuple[int, int, float]:
    minutes, seconds = divmod(seconds, 60)
    return int(minutes // 60), int(minutes % 60), seconds
