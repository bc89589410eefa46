"""Write a patient's report."""

from pathlib import Path
from typing import Unpack

import pandas as pd

from comacast.api.hourly import check_model
from comacast.api.options import RunOptions, build_runtime
from comacast.cohort.folders import find_patient
from comacast.cohort.output_kinds import PAGE
from comacast.cohort.outputs import prepare_file
from comacast.model.folder import load_model
from comacast.pipeline.config import check_hours
from comacast.report.evidence import gather_evidence
from comacast.report.patient import render_patient_report
from comacast.support.files import PathLike, write_atomically


def write_report(
    model: PathLike,
    data: PathLike,
    patient: str,
    output: PathLike,
    *,
    hours: float | None = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Write one patient's report, as known at `hours` (default: the model's horizon), to an HTML file.

    Returns the columns of `predict` over the `hours`; the last row is the prediction itself.
    """
    runtime, patient_id, path = build_runtime(options), find_patient(Path(data), patient), Path(output)
    loaded = load_model(Path(model))
    horizon = loaded.hours if hours is None else check_hours(hours)
    check_model(loaded, Path(model), Path(data))
    prepare_file(path, PAGE)
    loaded.warn_if_simulated(Path(model))
    evidence = gather_evidence(loaded, Path(data), patient_id, horizon, runtime)
    write_atomically(path, render_patient_report(loaded, evidence))
    return evidence.course
