"""`patterns`: the rule of Ruijter et al. 2019 on our reading of the EEG. See docs/methods/patterns.md."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from comacast.cohort.patients import Patient
from comacast.methods.interface.base import (
    TYPICAL_CPC,
    Estimates,
    Fitted,
    Measurement,
    Method,
    PatientFeatures,
    Request,
    Settings,
    TrainingSet,
)
from comacast.methods.interface.panels import Panel
from comacast.methods.learning.clinical import encode_clinical
from comacast.methods.patterns.rule import THRESHOLD, judge_stay, select_counted
from comacast.methods.reading import plan_reading
from comacast.methods.reading.figures import describe_course
from comacast.methods.reading.hours import count_minutes, is_informative, tabulate_hours
from comacast.methods.reading.steps import WindowSettings
from comacast.patterns.classes import BRAIN_PATTERNS

_READING = WindowSettings()  # as `trajectory`'s defaults, so that the two share one pass
_CAUTION = (
    "this is a fixed rule, which learns nothing in training. Its probability only ranks patients, and its reading "
    "of the EEG has not been compared with human readers after cardiac arrest"
)


class Patterns(Method[Settings]):
    name = "patterns"
    settings_type = Settings
    groups = ("EEG", "ECG")
    own_calls = True

    def plan(self, patient: Patient) -> list[Request]:
        return plan_reading(patient, _READING)

    def summarise(self, patient: Patient, measurements: Sequence[Measurement]) -> PatientFeatures:
        return self.summarise_hours(patient, tabulate_hours(measurements, _READING.min_window_s))

    def summarise_hours(self, patient: Patient, hourly: pd.DataFrame) -> PatientFeatures:
        patterns = select_counted(count_minutes(hourly))["pattern"].to_numpy(str)
        shares = {
            f"hours_{pattern.replace('-', '_')}_share": float(np.mean(patterns == pattern))
            if len(patterns)
            else np.nan
            for pattern in BRAIN_PATTERNS
        }
        return PatientFeatures(patient.id, shares | encode_clinical(patient.clinical), hourly)

    def uses(self, measurement: Measurement) -> bool:
        return is_informative(measurement)

    def fit(self, training: TrainingSet) -> Fitted:
        return Fitted(facts={"cautions": [_CAUTION]}, threshold=THRESHOLD)

    def predict(self, fitted: Fitted, features: Sequence[PatientFeatures]) -> Estimates:
        verdicts = [judge_stay(count_minutes(patient.hourly)) for patient in features]
        probability = np.array([verdict.probability for verdict in verdicts])
        cpc = np.interp(probability, (0, 1), TYPICAL_CPC)
        return Estimates(probability, cpc, calls=[verdict.call for verdict in verdicts])

    def panels(self, patient: Patient, measurements: Sequence[Measurement]) -> list[Panel]:
        return describe_course(measurements, _READING.min_window_s)
