"""A trained model, and predicting with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel
from threadpoolctl import threadpool_limits

from comacast.cohort.labels import OUTCOME_NAMES
from comacast.cohort.releases import VERSION_1, VERSION_1_NATURE
from comacast.methods.interface.base import Fitted, Method, PatientFeatures
from comacast.methods.learning.learners import require_names
from comacast.model.calls import call_by_thresholds, can_be_called, explain_missing_calls, withhold
from comacast.model.thresholds import Thresholds
from comacast.pipeline.extraction import Source, extract_cohort
from comacast.pipeline.workers import Runtime
from comacast.support.notices import notify


class TrainingCounts(BaseModel):
    patients: int
    good: int
    poor: int
    with_eeg: int
    simulated: int
    unlabelled: int
    duplicates: int
    hospitals: dict[str, int]
    releases: dict[str, int] = {}  # the patients of I-CARE 1.0; its name is the only one that data tells


@dataclass(frozen=True)
class Model:
    method: Method[Any]
    hours: float
    fitted: Fitted
    feature_names: tuple[str, ...]
    counts: TrainingCounts
    training_patients: tuple[str, ...]
    thresholds: Thresholds

    def check_features(self, features: PatientFeatures) -> None:
        require_names(self.feature_names, list(features.summary))

    def warn_if_simulated(self, folder: Path) -> None:
        if self.counts.simulated:
            notify(
                "simulated data",
                f"{folder}: was trained on simulated patients and says nothing about real ones",
            )

    def warn_of_missing_calls(self, folder: Path, hours: float) -> None:
        if cause := explain_missing_calls(self.thresholds, hours):
            notify("no threshold for calls", f"{folder}: {cause}")

    def warn_of_other_release(self, patient: PatientFeatures) -> None:
        trained = self.counts.releases.get(VERSION_1, 0)
        if not can_be_called(patient) or (
            trained > 0 if patient.is_version_1 else trained < self.counts.patients
        ):
            return
        kinds = ("full-band EEG", f"{VERSION_1} ({VERSION_1_NATURE})")
        learned, given = kinds if patient.is_version_1 else kinds[::-1]
        notify(
            "other release",
            f"the model was trained on {learned} and is given {given}, so its probabilities and the error "
            "rates of its calls may not hold; and I-CARE's releases have the same patients, so one cannot test another",
        )

    def predict(self, features: Sequence[PatientFeatures], hours: float) -> pd.DataFrame:
        """`hours` is the horizon at which the features were cut."""
        for patient in features:
            self.check_features(patient)
            self.warn_of_other_release(patient)
        return predict_features(self.method, self.fitted, features, self.thresholds, hours)

    def predict_cohort(
        self, data: Source, patient_ids: Sequence[str], hours: float, runtime: Runtime
    ) -> Iterator[pd.DataFrame]:
        """One patient's prediction at a time, so that an interrupted run keeps those it finished."""
        for patient in extract_cohort(self.method, data, patient_ids, [hours], runtime):
            yield self.predict([patient.features[hours]], hours)


def predict_features(
    method: Method[Any],
    fitted: Fitted,
    features: Sequence[PatientFeatures],
    thresholds: Thresholds,
    hours: float,
) -> pd.DataFrame:
    """A prediction table, with the `threshold` above which each patient's label is Poor, and the `call`."""
    with threadpool_limits(1):
        estimates = method.predict(fitted, features)
    if not np.isfinite([estimates.probability, estimates.cpc]).all():
        raise FloatingPointError(f"{method.name} gave an estimate that is not finite, which is a bug")
    probability = np.clip(estimates.probability, 0, 1).astype(float)
    threshold = fitted.threshold if estimates.threshold is None else estimates.threshold
    labelled_poor = probability > threshold
    calls = estimates.calls or [
        call_by_thresholds(value, label, thresholds, hours)
        for value, label in zip(probability, labelled_poor, strict=True)
    ]
    set_aside = np.zeros(len(features), bool) if estimates.clinical_only is None else estimates.clinical_only
    calls = [
        withhold(call, patient, clinical_only=alone)
        for call, patient, alone in zip(calls, features, set_aside, strict=True)
    ]
    return pd.DataFrame(
        {
            "patient": [patient.patient for patient in features],
            "outcome": np.take(OUTCOME_NAMES, labelled_poor.astype(int)),
            "probability": probability,
            "cpc": np.clip(estimates.cpc, 1, 5).astype(float),
            "threshold": threshold,
            "used_eeg": [patient.has_eeg for patient in features],
            "call": [call.call for call in calls],
            "reason": [call.reason for call in calls],
        }
    )
