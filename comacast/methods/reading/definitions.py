"""The columns by which a table of hours says how it was measured. See docs/hourly-tables.md.

They are numbers, like all its other columns, and stand in every row, so that they survive filtering and pooling.
"""

from comacast.methods.interface.base import Settings
from comacast.methods.reading.steps import WindowSettings

MARKERS_VERSION = 2
"""Raise it in a release that changes what a marker means. Version 1 measured each hour's cleanest five minutes."""

FIRST_VERSION = 1  # whose tables have none of these columns
OWN_FEATURES = 0  # stands for the version of a user's own columns

VERSION = "markers_version"
ENDS = ("first_end_s", "last_end_s")  # of the recordings behind a row, in seconds from ROSC
LIMIT = "limit_hz"
WINDOWS = ("window_s", "min_window_s")
SIMULATED = "simulated"

MARK_COLUMNS = (*ENDS, LIMIT, VERSION, *WINDOWS, SIMULATED)

LEARNED_COLUMNS = "hourly_columns"  # in a model's facts beside `VERSION`, unless they are just our markers


def find_windows(settings: Settings) -> dict[str, int]:
    """The `WINDOWS` with which a method reads. One that has no such settings reads with their defaults."""
    own = settings if isinstance(settings, WindowSettings) else WindowSettings()
    return {name: getattr(own, name) for name in WINDOWS}


def describe_version(version: int) -> str:
    if version == OWN_FEATURES:
        return "features that comacast did not measure"
    nature = " (from each hour's cleanest five minutes)" if version == FIRST_VERSION else ""
    return f"version {version} of the markers{nature}"
