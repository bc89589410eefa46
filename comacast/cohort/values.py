"""Single values as people type them. Each parser raises `ValueError` with the cause; missing is NaN or None."""

import math
import re

_MISSING = {"", "nan", "na", "n/a", "#n/a", "<na>", "none", "null", "unknown", "-", "?", "."}
_TRUE = {"true", "t", "yes", "y"}
_FALSE = {"false", "f", "no", "n"}
_SEXES = {"m": "male", "male": "male", "man": "male", "f": "female", "female": "female", "woman": "female"}
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.ASCII)


def tidy(text: str) -> str:
    """Drop the spaces and quotes around a value."""
    return text.strip().strip("\"'\u2018\u2019\u201c\u201d").strip()


def is_missing(text: str) -> bool:
    return tidy(text).casefold() in _MISSING


def parse_number(text: str, *, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, with a decimal point or comma."""
    if is_missing(text):
        return math.nan
    word = tidy(text).casefold()
    if not _NUMBER.fullmatch(word) or not math.isfinite(number := float(word.replace(",", "."))):
        raise ValueError("is not a number")
    if not low <= number <= high:
        raise ValueError(f"is outside {low:g} to {high:g}")
    return number


def _parse_zero_or_one(text: str, *, zero: set[str], one: set[str], expected: str) -> float:
    word = tidy(text).casefold()
    if word in _MISSING:
        return math.nan
    if word in one or re.fullmatch(r"1([.,]0*)?", word):
        return 1.0
    if word in zero or re.fullmatch(r"0([.,]0*)?", word):
        return 0.0
    raise ValueError(f"is not {expected}")


def parse_flag(text: str) -> float:
    return _parse_zero_or_one(text, zero=_FALSE, one=_TRUE, expected="True or False")


def parse_outcome(text: str) -> float:
    """0 for Good and 1 for Poor."""
    return _parse_zero_or_one(text, zero={"good"}, one={"poor"}, expected="Good or Poor")


def parse_sex(text: str) -> str | None:
    """`male`, `female`, `other` or None. Digits are refused: no coding of sex is universal."""
    word = tidy(text).casefold()
    if word in _MISSING:
        return None
    if word == "other":
        return word
    if word not in _SEXES:
        raise ValueError("is not Male, Female or Other")
    return _SEXES[word]
