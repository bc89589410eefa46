"""One patient's stay as the review knows it. It holds no outcome."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from comacast.cohort.patients import Patient, load_patient
from comacast.methods.interface.base import Measurement, Settings
from comacast.methods.patterns import Patterns
from comacast.methods.patterns.rule import Verdict, judge_stay
from comacast.methods.reading.epochs import add_unread_files, tabulate_epochs
from comacast.methods.reading.hours import count_minutes
from comacast.pipeline.measuring import Measurer
from comacast.pipeline.needs import warn_of_missing_downloads
from comacast.pipeline.workers import Runtime

METHOD = Patterns(Settings())


@dataclass(frozen=True)
class Stay:
    """`patient` is cut at the horizon. `epochs` is from `tabulate_epochs` and `hours` from `count_minutes`."""

    patient: Patient
    measurements: Sequence[Measurement]
    epochs: pd.DataFrame
    hours: pd.DataFrame
    verdict: Verdict


def read_stay(data: Path, patient_id: str, hours: float, runtime: Runtime) -> Stay:
    patient = load_patient(data, patient_id, groups=METHOD.groups).until(hours)
    measurements = Measurer(METHOD, runtime).measure(patient)
    warn_of_missing_downloads(METHOD, data, patient_id, hours, measurements)
    minutes = count_minutes(METHOD.summarise(patient, measurements).hourly)
    epochs = tabulate_epochs(patient, measurements)
    return Stay(patient, measurements, epochs, add_unread_files(minutes, epochs), judge_stay(minutes))
