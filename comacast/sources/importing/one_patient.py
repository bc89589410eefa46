"""Importing one patient's files, with the time and the clinical values as arguments."""

import os
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import pandas as pd

from comacast.cohort.tables import to_source
from comacast.errors import ComacastError
from comacast.sources.importing.dates import parse_moments
from comacast.sources.importing.formats import open_sources
from comacast.sources.importing.importing import Mode, check_data_folder, find_folder, import_patient
from comacast.sources.importing.options import LabelMap, parse_hints
from comacast.sources.importing.patient_values import gather_values
from comacast.sources.importing.planning import Batch, merge_notices
from comacast.sources.importing.timeline import Timing
from comacast.support.files import PathLike


def import_edf(
    data: PathLike,
    files: PathLike | Sequence[PathLike],
    *,
    patient: str,
    start_hour: float | None = None,
    rosc: datetime | str | None = None,
    hospital: str | None = None,
    age: float | str | None = None,
    sex: str | None = None,
    rosc_minutes: float | str | None = None,
    ohca: bool | str | None = None,
    shockable_rhythm: bool | str | None = None,
    ttm: float | str | None = None,
    outcome: str | None = None,
    cpc: int | str | None = None,
    clinical_csv: PathLike | pd.DataFrame | None = None,
    mains_hz: int | None = None,
    unit: str | None = None,
    reference: str | None = None,
    time_zone: str | None = None,
    labels: LabelMap | None = None,
    overwrite: bool = False,
    dry_run: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Convert one patient's files or folders, of any known format, into `data`/`patient`.

    Give either `start_hour`, the hours from ROSC to the earliest sample, or `rosc`, the date and time of
    ROSC on the recorder's clock. `rosc_minutes` is the clinical value: minutes from arrest to ROSC.
    `unit`, `reference`, `time_zone` and `labels` are as in `import_cohort`. What is new is added to a patient
    who exists; `overwrite` replaces all of that patient's recordings. Returns a row per record written.
    After a `ComacastError` the patient's folder is as it was.
    """
    check_data_folder(Path(data))
    folder = find_folder(Path(data), patient)
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]
    if not paths:
        raise ComacastError("no file to import; give one or more recordings")
    hints = parse_hints(unit, reference, time_zone, labels, mains_hz)
    options = {"Hospital": hospital, "Age": age, "Sex": sex, "ROSC": rosc_minutes, "OHCA": ohca}
    options |= {"Shockable Rhythm": shockable_rhythm, "TTM": ttm, "Outcome": outcome, "CPC": cpc}
    values = gather_values(patient, options, None if clinical_csv is None else to_source(clinical_csv))
    timing = parse_timing(start_hour, rosc)
    with merge_notices():
        batch = Batch(open_sources(paths), timing, hints)
        result = import_patient(folder, [batch], values, Mode(overwrite, dry_run, progress=progress))
    return pd.DataFrame(result.records)


def parse_timing(start_hour: float | None, rosc: datetime | str | None) -> Timing:
    if (start_hour is None) == (rosc is None):
        raise ComacastError("give either --start-hour or --rosc, to place the recording in time")
    if rosc is None:
        return Timing(start_hour)
    try:
        moments = {rosc} if isinstance(rosc, datetime) else set(parse_moments(str(rosc)).values())
        if len(moments) > 1:
            raise ValueError("leaves open which number is the month")
    except ValueError as error:
        message = f"the time of ROSC {str(rosc)!r} {error}; give a date and time such as '2024-03-01 14:30'"
        raise ComacastError(message) from None
    return Timing(rosc=tuple(moments))
