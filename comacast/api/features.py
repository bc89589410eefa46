"""Extract a method's features."""

from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from comacast.api.options import RunOptions, build_runtime
from comacast.api.raw import Raw, open_raw
from comacast.cohort.folders import find_patient_ids
from comacast.methods.interface.base import Method, tabulate
from comacast.methods.reading.definitions import SIMULATED, VERSION, find_windows
from comacast.pipeline.config import ConfigSource, check_hours, load_config
from comacast.pipeline.extraction import Extracted, extract_cohort
from comacast.support.files import PathLike


def extract_features(
    data: PathLike | Raw,
    *,
    method: str | None = None,
    hours: float | None = None,
    per_hour: bool = False,
    start_hour: float | None = None,
    config: ConfigSource = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """A method's features: a row per `patient`, or with `per_hour` per `patient` and `hour`. Missing is NaN.

    `data` is a data folder, or an MNE `Raw` that begins `start_hour` hours after ROSC.
    """
    settings, runtime = load_config(config), build_runtime(options)
    chosen, horizon = settings.build_method(method), settings.hours if hours is None else check_hours(hours)
    with open_raw(data, start_hour, runtime) as (folder, runtime):
        extracted = list(
            extract_cohort(chosen, Path(folder), find_patient_ids(Path(folder)), [horizon], runtime)
        )
    if not per_hour:
        return tabulate([patient.features[horizon] for patient in extracted]).reset_index()
    tables = {patient.patient: _export_hours(chosen, patient, horizon) for patient in extracted}
    if not (filled := {patient: table for patient, table in tables.items() if len(table)}):
        return pd.DataFrame(columns=list(dict.fromkeys(["patient", "hour", *next(iter(tables.values()))])))
    return pd.concat(filled, names=["patient"]).reset_index("patient").reset_index(drop=True)


def _export_hours(method: Method[Any], patient: Extracted, horizon: float) -> pd.DataFrame:
    hourly = patient.features[horizon].hourly
    if VERSION not in hourly:
        return hourly
    return hourly.assign(**find_windows(method.settings), **{SIMULATED: int(patient.simulated)})
