"""Import a hospital's exports."""

from pathlib import Path

import pandas as pd

from comacast.cohort.tables import read_table
from comacast.sources.importing import import_edf
from comacast.support.files import PathLike


def import_cohort(data: PathLike, exports: PathLike, *, sheet: PathLike) -> pd.DataFrame:
    """Import the EDF files in each patient's subfolder of `exports`, at the sheet's `Start hour`."""
    table, records = read_table(Path(sheet)), []
    for line, patient in table.cells["patient"].items():
        files, start = sorted((Path(exports) / patient).glob("*.edf")), table.field(line, "Start hour")
        hour = float(start.value) if start else None
        records.append(import_edf(data, files, patient=patient, start_hour=hour, clinical_csv=sheet))
    return pd.concat(records)
