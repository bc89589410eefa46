"""Single values as people type them. Each parser raises `ValueError` with the cause; missing is NaN or None."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TypeVar

_Key = TypeVar("_Key")

_BLANK = {"", "nan", "na", "n/a", "n.a.", "#n/a", "<na>", "none", "null", "-", "--", "\u2013", "\u2014", "."}
_MISSING = _BLANK | {"unknown", "unk", "not known", "not recorded", "missing", "pending", "?", "??"}
_GOOD = {"good", "good outcome", "favourable", "favorable"}
_POOR = {"poor", "poor outcome", "bad", "unfavourable", "unfavorable"}
_TRUE = {"true", "t", "yes", "y"}
_FALSE = {"false", "f", "no", "n"}
_SEXES = {"m": "male", "male": "male", "man": "male", "f": "female", "female": "female", "woman": "female"}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?", re.ASCII)


def tidy(text: str) -> str:
    """Drop the spaces and quotes around a value."""
    return text.strip().strip("\"'\u2018\u2019\u201c\u201d").strip()


def fold(text: str) -> str:
    """A value for comparing: tidied, in lower case, and without the full-width letters of East Asian keyboards."""
    word = tidy(text).casefold()
    return word if word.isascii() else word.translate(_FULL_WIDTH)


def is_missing(text: str) -> bool:
    return fold(text) in _MISSING


def is_blank(text: str) -> bool:
    """Missing, and not said to be unknown."""
    return fold(text) in _BLANK


def parse_number(text: str, *, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, with a decimal point or comma."""
    if is_missing(text):
        return math.nan
    word = fold(text)
    if not _NUMBER.fullmatch(word) or not math.isfinite(number := float(word.replace(",", "."))):
        raise ValueError("is not a number")
    if not low <= number <= high:
        raise ValueError(f"is outside {low:g} to {high:g}")
    return number


def find_numbers(texts: Mapping[_Key, str]) -> dict[_Key, float]:
    """Those of the texts that are plain numbers."""
    numbers = {}
    for key, text in texts.items():
        with suppress(ValueError):
            if not math.isnan(number := parse_number(text)):
                numbers[key] = number
    return numbers


def _parse_zero_or_one(text: str, *, zero: set[str], one: set[str], expected: str) -> float:
    word = fold(text)
    if word in _MISSING:
        return math.nan
    if word.removesuffix(".") in one or re.fullmatch(r"1([.,]0*)?", word):
        return 1.0
    if word.removesuffix(".") in zero or re.fullmatch(r"0([.,]0*)?", word):
        return 0.0
    raise ValueError(f"is not {expected}")


def parse_flag(text: str, *, no: Iterable[str] = (), yes: Iterable[str] = ()) -> float:
    """0 or 1. `no` and `yes` are further words for them."""
    return _parse_zero_or_one(text, zero=_FALSE.union(no), one=_TRUE.union(yes), expected="True or False")


def parse_outcome(text: str) -> float:
    """0 for Good and 1 for Poor."""
    return _parse_zero_or_one(text, zero=_GOOD, one=_POOR, expected="Good or Poor")


def parse_cpc(text: str) -> float:
    """A patient's category, as in `2`, `CPC 2` or `2 (moderate disability)`."""
    worded = re.fullmatch(r"(?:cpc[ -]?)?(\d)(?: ?[-=:(] ?[a-z][a-z ,/]{3,}\)?)?", fold(text))
    cpc = parse_number(worded[1] if worded else text, low=1, high=5)
    if cpc % 1 > 0:
        raise ValueError("is not one of the categories 1, 2, 3, 4 and 5")
    return cpc


def parse_sex(text: str) -> str | None:
    """`male`, `female`, `other` or None. Digits are refused: no coding of sex is universal."""
    word = fold(text)
    if word in _MISSING:
        return None
    if word == "other":
        return word
    if word not in _SEXES:
        raise ValueError("is not Male, Female or Other")
    return _SEXES[word]
