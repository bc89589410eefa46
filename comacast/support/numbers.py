"""Numbers from callers and for readers."""

import math
from numbers import Real
from typing import Any

from comacast.errors import ComacastError


def require_whole(value: Any, name: str) -> int:
    """`6` and `6.0` are whole numbers; `6.5`, `True` and `"6"` are not."""
    if not _is_number(value) or not math.isfinite(value) or value % 1:
        raise ComacastError(f"{name} is {value!r}; give a whole number")
    return int(value)


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def count(number: int, noun: str) -> str:
    """`1 patient`, `1,200 patients`."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
