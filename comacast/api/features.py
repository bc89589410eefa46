"""Extract a method's features."""

from pathlib import Path
from typing import Unpack

import pandas as pd

from comacast.api.options import RunOptions, build_runtime
from comacast.cohort.folders import find_patient_ids
from comacast.methods.interface.base import tabulate
from comacast.pipeline.config import ConfigSource, check_hours, load_config
from comacast.pipeline.extraction import extract_cohort
from comacast.support.files import PathLike


def extract_features(
    data: PathLike,
    *,
    method: str | None = None,
    hours: float | None = None,
    per_hour: bool = False,
    config: ConfigSource = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """A method's features: a row per `patient`, or with `per_hour` per `patient` and `hour`. Missing is NaN."""
    settings, runtime = load_config(config), build_runtime(options)
    chosen, horizon = settings.build_method(method), settings.hours if hours is None else check_hours(hours)
    extracted = extract_cohort(chosen, Path(data), find_patient_ids(Path(data)), [horizon], runtime)
    features = [patient.features[horizon] for patient in extracted]
    if not per_hour:
        return tabulate(features).reset_index()
    tables = {patient.patient: patient.hourly for patient in features if len(patient.hourly)}
    if not tables:
        return pd.DataFrame(columns=list(dict.fromkeys(["patient", "hour", *features[0].hourly.columns])))
    return pd.concat(tables, names=["patient"]).reset_index("patient").reset_index(drop=True)
