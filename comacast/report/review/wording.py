"""Numbers as the pages and the terminal spell them."""

import math
from typing import Any


def spell_minutes(minutes: float) -> str:
    if minutes >= 120:
        return f"{minutes / 60:,.1f} h"
    return f"{minutes:.0f} min" if minutes >= 10 else f"{round(minutes, 1):g} min"


def spell_hours(first: int, last: int) -> str:
    return f"hour {first}" if first == last else f"hours {first} to {last}"


def spell_kappa(row: Any) -> str:
    """`row` is a named tuple of the table `agreement`."""
    if math.isnan(row.kappa):
        return "undefined"
    interval = "" if math.isnan(row.kappa_low) else f" ({row.kappa_low:.2f} to {row.kappa_high:.2f})"
    return f"{row.kappa:.2f}{interval}"
