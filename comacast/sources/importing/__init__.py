"""Importing a hospital's recordings into the Challenge's layout.

`formats` makes a `Source` of any file. `inspection` chooses its channels, `timeline` and `pieces` place and cut it,
`overlaps` keeps what is new, and `importing` writes one patient. `one_patient` and `cohort` are the two ways in.
"""

from comacast.sources.importing.one_patient import import_edf

__all__ = ["import_edf"]
