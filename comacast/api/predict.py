"""Predict, and explain a prediction."""

from contextlib import ExitStack
from pathlib import Path
from typing import Unpack

import pandas as pd

from comacast.api.options import RunOptions, build_runtime
from comacast.cohort.folders import find_patient, find_patient_ids
from comacast.cohort.predictions import write_prediction
from comacast.errors import ComacastError
from comacast.model.folder import load_model
from comacast.model.provenance import describe_run, record_run
from comacast.pipeline.config import check_hours
from comacast.pipeline.extraction import extract_cohort
from comacast.support.files import PathLike


def predict(
    model: PathLike,
    data: PathLike,
    outputs: PathLike | None = None,
    *,
    hours: float | None = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Predict every patient in `data` from what is known at `hours` (default: the model's own horizon).

    Returns `patient`, `outcome` (Good or Poor), `probability` (of Poor), `cpc`, the `threshold` above
    which the outcome is Poor, `used_eeg`, and the `call` (poor, good or indeterminate) with its `reason`.
    With `outputs`, also writes the Challenge's files there.
    """
    runtime, patient_ids = build_runtime(options), find_patient_ids(Path(data))
    loaded = load_model(Path(model))
    horizon = loaded.hours if hours is None else check_hours(hours)
    with ExitStack() as stack:
        if outputs is not None:
            run = describe_run(Path(model), horizon)
            written = stack.enter_context(record_run(Path(outputs), Path(data), patient_ids, run))
        loaded.warn_if_simulated(Path(model))
        loaded.warn_of_missing_calls(Path(model), horizon)
        rows = []
        for row in loaded.predict_cohort(Path(data), patient_ids, horizon, runtime):
            if outputs is not None:
                write_prediction(Path(outputs), *row.iloc[0][["patient", "outcome", "probability", "cpc"]])
                written.append(row.iloc[0]["patient"])
            rows.append(row)
    return pd.concat(rows, ignore_index=True)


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
    [extracted] = extract_cohort(loaded.method, Path(data), [patient_id], [horizon], runtime)
    loaded.check_features(extracted.features[horizon])
    contributions = loaded.method.explain(loaded.fitted, extracted.features[horizon])
    if not contributions:
        raise ComacastError(f"{model}: the method {loaded.method.name} does not explain single predictions")
    return pd.DataFrame({"group": list(contributions), "contribution": list(contributions.values())})
