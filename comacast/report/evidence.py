"""What a patient's report shows, computed without the patient's outcome."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from comacast.cohort.patients import Patient, load_patient
from comacast.errors import DataError
from comacast.methods import DEFAULT_METHOD, find_method
from comacast.methods.interface.base import Measurement, Method, PatientFeatures
from comacast.methods.interface.panels import Panel
from comacast.model.predicting import Model
from comacast.pipeline.extraction import warn_without_eeg
from comacast.pipeline.measuring import Measurer, summarise
from comacast.pipeline.needs import warn_of_missing_downloads
from comacast.pipeline.workers import Runtime
from comacast.report.remarks import INCOMPLETE, list_remarks
from comacast.support.notices import Notice, collect_notices, notify, replay
from comacast.support.progress import track

USED, UNUSED, SKIPPED = "Measured for this prediction", "Not needed for it", "Skipped as unusable"

_MOST_STEPS = 24  # some methods read every earlier recording again for each prediction


@dataclass(frozen=True)
class Evidence:
    """`patient` is cut at `hours`.

    `course` has the prediction and `used_eeg` at each of its `hours`; the last row is the prediction itself.
    `coverage` has each recording's `group`, `hour`, `minutes` and `status`. `reference` holds the default
    method's panels, and is None when that is the model's own method. `incomplete` is true if a
    download lacks recordings that the method would have read at one of the hours.
    """

    patient: Patient
    hours: float
    features: PatientFeatures
    course: pd.DataFrame
    coverage: pd.DataFrame
    contributions: dict[str, float]
    panels: Sequence[Panel]
    reference: Sequence[Panel] | None
    remarks: Sequence[str]
    incomplete: bool


def gather_evidence(model: Model, data: Path, patient_id: str, hours: float, runtime: Runtime) -> Evidence:
    method, measurer = model.method, Measurer(model.method, runtime)
    with collect_notices() as notices:
        patient = load_patient(data, patient_id, groups=method.groups).until(hours)
        measurements = measurer.measure(patient)
        features = summarise(method, patient, measurements)
        warn_without_eeg(method, patient, features, data, hours)
        course = _predict_course(model, measurer, data, patient, hours, progress=runtime.progress)
        contributions = method.explain(model.fitted, features)
        panels = _ask_for_panels(method, patient, measurements)
    replay(notices)
    reference = None if method.name == DEFAULT_METHOD else _view_by_default_method(patient, runtime)
    coverage = _tabulate_coverage(patient, measurements, features, notices)
    about_files = [notice for notice in notices if notice.kind != INCOMPLETE]
    remarks = sorted({remark.message for remark in list_remarks(about_files, data / patient_id)})
    incomplete = about_files != notices
    return Evidence(
        patient, hours, features, course, coverage, contributions, panels, reference, remarks, incomplete
    )


def _predict_course(
    model: Model, measurer: Measurer, data: Path, patient: Patient, hours: float, *, progress: bool
) -> pd.DataFrame:
    """The prediction before any recording, after each step of hours that brought one, and at the horizon."""
    ends = {math.ceil(recording.end_s / 3600 - 1e-9) for recording in patient.recordings}
    step = math.ceil(max(ends) / _MOST_STEPS) if len(ends) > _MOST_STEPS else 1
    horizons = sorted({0, hours, *(min(step * math.ceil(end / step), hours) for end in ends)})
    rows = []
    for horizon in track(horizons, len(horizons), "Hours", show=progress):
        known = patient.until(horizon)
        measurements = measurer.measure(known)
        warn_of_missing_downloads(model.method, data, patient.id, horizon, measurements)
        features = summarise(model.method, known, measurements)
        row = model.predict([features], horizon)
        row.insert(list(row).index("call"), "hours", float(horizon))  # released columns keep their places
        rows.append(row)
    return pd.concat(rows, ignore_index=True)


def _ask_for_panels(
    method: Method[Any], patient: Patient, measurements: Sequence[Measurement]
) -> list[Panel]:
    try:
        return method.panels(patient, measurements)
    except DataError as error:  # panels read the samples again
        notify(error.kind, f"{error}; the figures of {method.name} are left out")
        return []


def _view_by_default_method(patient: Patient, runtime: Runtime) -> list[Panel]:
    method_type = find_method(DEFAULT_METHOD)
    method = method_type(method_type.settings_type())
    with collect_notices():  # what this method would skip has no bearing on the prediction
        return _ask_for_panels(method, patient, Measurer(method, runtime).measure(patient))


def _tabulate_coverage(
    patient: Patient,
    measurements: Sequence[Measurement],
    features: PatientFeatures,
    notices: Iterable[Notice],
) -> pd.DataFrame:
    skips = "\n".join({message for _, message in notices if message.endswith("the recording is skipped")})
    measured, rows = {measurement.recording for measurement in measurements}, []
    for recording in patient.recordings:
        tried = recording in measured or recording.name in skips
        status = USED if recording in features.recordings else SKIPPED if tried else UNUSED
        hour = recording.start_hour
        rows.append((recording.group, hour, recording.duration_s / 60, status))
    return pd.DataFrame(rows, columns=["group", "hour", "minutes", "status"])
