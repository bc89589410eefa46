"""Import a hospital's exports and spreadsheet."""

from pathlib import Path

import pandas as pd

from comacast.api.options import build_runtime
from comacast.cohort.tables import to_source
from comacast.sources.importing.cohort import Imported, import_sheet
from comacast.sources.importing.importing import Mode
from comacast.sources.importing.options import LabelMap, parse_hints
from comacast.support.files import PathLike


def import_cohort(
    data: PathLike,
    exports: PathLike | None = None,
    *,
    sheet: PathLike | pd.DataFrame,
    unit: str | None = None,
    reference: str | None = None,
    time_zone: str | None = None,
    labels: LabelMap | None = None,
    mains_hz: int | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    jobs: int | None = None,
    progress: bool = False,
) -> Imported:
    """Import each patient of `sheet` from a subfolder of `exports`; without `exports`, add only the values.

    Only what is new is added. A patient who cannot be imported is left as before, with a warning and the
    status `failed`. `unit` replaces the unit that the files state, `reference` names the electrode that the
    others were recorded against, `time_zone` is the recorder's, and `labels` maps the files' labels to
    electrodes. `overwrite` replaces the values, and the recordings of every patient who has exports.
    """
    return import_sheet(
        Path(data),
        None if exports is None else Path(exports),
        to_source(sheet),
        parse_hints(unit, reference, time_zone, labels, mains_hz),
        Mode(overwrite, dry_run),
        build_runtime({"jobs": jobs, "progress": progress}),
    )
