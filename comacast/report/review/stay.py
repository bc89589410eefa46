"""One patient's stay as the review knows it. It holds no outcome."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from comacast.cohort.folders import patient_file
from comacast.cohort.patients import Patient, load_patient
from comacast.methods.interface.base import Measurement, Settings
from comacast.methods.patterns import Patterns
from comacast.methods.patterns.rule import Verdict, judge_stay
from comacast.methods.reading.epochs import add_unread_files, tabulate_epochs
from comacast.methods.reading.hours import count_minutes
from comacast.pipeline.measuring import Measurer
from comacast.pipeline.needs import warn_of_missing_downloads
from comacast.pipeline.workers import Runtime
from comacast.report.remarks import list_remarks
from comacast.support.notices import Notice, collect_notices, replay

METHOD = Patterns(Settings())


@dataclass(frozen=True)
class Stay:
    """`patient` is cut at `horizon`. `epochs` is from `tabulate_epochs` and `hours` from `count_minutes`.

    `remarks` are the warnings about the recordings, without their folders.
    """

    patient: Patient
    measurements: Sequence[Measurement]
    epochs: pd.DataFrame
    hours: pd.DataFrame
    verdict: Verdict
    horizon: float
    remarks: Sequence[Notice]

    @property
    def recorded_min(self) -> float:
        return float(self.epochs["duration_s"].sum() / 60)

    @property
    def interpretable_min(self) -> float:
        return float(self.epochs["duration_s"][self.epochs["reason"] == ""].sum() / 60)


def read_stay(data: Path, patient_id: str, hours: float, runtime: Runtime) -> Stay:
    with collect_notices() as notices:
        patient = load_patient(data, patient_id, groups=METHOD.groups).until(hours)
        measurements = Measurer(METHOD, runtime).measure(patient)
        warn_of_missing_downloads(METHOD, data, patient_id, hours, measurements)
    replay(notices)
    # The review uses no clinical value, and a warning about one might quote the outcome.
    clinical = str(patient_file(data, patient_id))
    remarks = list_remarks([n for n in notices if not n.message.startswith(clinical)], data / patient_id)
    minutes = count_minutes(METHOD.summarise(patient, measurements).hourly)
    epochs = tabulate_epochs(patient, measurements)
    table = add_unread_files(minutes, epochs)
    return Stay(patient, measurements, epochs, table, judge_stay(minutes), hours, remarks)
