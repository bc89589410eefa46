"""Importing EDF, EDF+ and BDF files into the Challenge's layout."""

from comacast.sources.importing.importing import import_edf

__all__ = ["import_edf"]
