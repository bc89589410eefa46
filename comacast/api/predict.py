"""Predict, and explain a prediction."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Unpack

import pandas as pd

from comacast.api.hourly import Tables, check_model, find_folder, open_hours, read_tables
from comacast.api.options import RunOptions, build_runtime
from comacast.api.raw import RAW_ID, Raw, open_raw, read_sole_patient
from comacast.cohort.folders import find_patient, find_patient_ids
from comacast.cohort.predictions import write_prediction
from comacast.errors import ComacastError
from comacast.model.folder import load_model
from comacast.model.predicting import Model
from comacast.model.provenance import describe_run, record_run
from comacast.pipeline.config import check_hours
from comacast.pipeline.extraction import extract_cohort
from comacast.pipeline.hourly.cohort import HourlyCohort
from comacast.pipeline.workers import Runtime
from comacast.support.files import PathLike
from comacast.support.notices import notify


def predict(
    model: PathLike,
    data: Tables | Raw,
    outputs: PathLike | None = None,
    *,
    hours: float | None = None,
    labels: Tables | None = None,
    start_hour: float | None = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Predict every patient in `data` from what is known at `hours` (default: the model's own horizon).

    `data` is a data folder, one or more tables of hours, or an MNE `Raw` that begins `start_hour` hours
    after ROSC. For the last two, the clinical values are in `labels`.

    Returns `patient`, `outcome` (Good or Poor), `probability` (of Poor), `cpc`, the `threshold` above
    which the outcome is Poor, `used_eeg`, and the `call` (poor, good or indeterminate) with its `reason`.
    With `outputs`, also writes the Challenge's files there.
    """
    runtime, patient, values = build_runtime(options), RAW_ID, None
    if isinstance(data, Raw) and labels is not None:
        (patient, values), labels = read_sole_patient(read_tables(labels, "labels")), None
    with open_raw(data, start_hour, runtime, patient=patient, values=values) as (given, runtime):
        source = find_folder(given, labels) or open_hours(read_tables(given, "data"), labels)
        lacks_values = isinstance(data, Raw) and values is None
        return _predict(Path(model), source, outputs, hours, runtime, lacks_values=lacks_values)


def _predict(
    model: Path,
    source: Path | HourlyCohort,
    outputs: PathLike | None,
    hours: float | None,
    runtime: Runtime,
    *,
    lacks_values: bool,
) -> pd.DataFrame:
    patient_ids = find_patient_ids(source) if isinstance(source, Path) else list(source.patients)
    loaded = load_model(model)
    check_model(loaded, model, source)
    if lacks_values or (isinstance(source, HourlyCohort) and not source.has_clinical_values):
        _warn_without_clinical_values(loaded, model, source)
    horizon = loaded.hours if hours is None else check_hours(hours)
    with ExitStack() as stack:
        if outputs is not None:
            _require_folder_names(patient_ids, str(source))
            run = describe_run(model, horizon)
            written = stack.enter_context(record_run(Path(outputs), Path(str(source)), patient_ids, run))
        loaded.warn_if_simulated(model)
        loaded.warn_of_missing_calls(model, horizon)
        rows = []
        for row in loaded.predict_cohort(source, patient_ids, horizon, runtime):
            if outputs is not None:
                write_prediction(Path(outputs), *row.iloc[0][["patient", "outcome", "probability", "cpc"]])
                written.append(row.iloc[0]["patient"])
            rows.append(row)
    return pd.concat(rows, ignore_index=True)


def _warn_without_clinical_values(model: Model, folder: Path, source: object) -> None:
    if not model.method.own_calls and "age" in model.feature_names:
        notify(
            "no clinical values",
            f"{source}: comes without clinical values, so {folder} works with typical ones; "
            "give a table of them with --labels",
        )


def _require_folder_names(patient_ids: Sequence[str], source: str) -> None:
    """A table's ids are any text, and each becomes the name of a folder."""
    for patient_id in patient_ids:
        if re.search(r"^\.|[/\\\x00-\x1f]", patient_id) or len(patient_id.encode(errors="replace")) > 200:
            raise ComacastError(
                f"{source}: the id {patient_id[:40]!r} cannot name a folder of predictions; "
                "use letters, digits, - and _"
            )


def explain(
    model: PathLike,
    data: PathLike,
    patient: str,
    *,
    hours: float | None = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Each `group` of features with its `contribution` to the patient's probability, positive towards Poor."""
    runtime, patient_id = build_runtime(options), find_patient(Path(data), patient)
    loaded = load_model(Path(model))
    horizon = loaded.hours if hours is None else check_hours(hours)
    check_model(loaded, Path(model), Path(data))
    [extracted] = extract_cohort(loaded.method, Path(data), [patient_id], [horizon], runtime)
    loaded.check_features(extracted.features[horizon])
    contributions = loaded.method.explain(loaded.fitted, extracted.features[horizon])
    if not contributions:
        raise ComacastError(f"{model}: the method {loaded.method.name} does not explain single predictions")
    return pd.DataFrame({"group": list(contributions), "contribution": list(contributions.values())})
