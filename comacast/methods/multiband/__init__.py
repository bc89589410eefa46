"""`multiband`: the pipeline of Carrasco-Gomez et al. (2021). See docs/methods/multiband.md."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from comacast.cohort.clinical import Clinical
from comacast.cohort.patients import Patient
from comacast.cohort.recordings import Recording
from comacast.electrodes import ELECTRODES
from comacast.features.graph import keep_strongest
from comacast.methods.interface.base import (
    Estimates,
    Fitted,
    Measurement,
    Method,
    PatientFeatures,
    Request,
    TrainingSet,
    add_rejected,
    tabulate,
)
from comacast.methods.interface.panels import Network, Panel
from comacast.methods.learning.clinical import encode_clinical
from comacast.methods.multiband.measures import CONNECTIVITY_NAMES
from comacast.methods.multiband.step import NON_COUPLING_NAMES, EpochFeatures, EpochSettings
from comacast.methods.multiband.subsets import CLINICAL, SubsetSettings, Tables, fit_subsets, predict_subsets

_NAMES = {"connectivity": CONNECTIVITY_NAMES, "non_coupling": NON_COUPLING_NAMES}
_FEATURE_SETS = {"connectivity": ["connectivity"], "non-coupling": ["non_coupling"], "combined": list(_NAMES)}


class MultibandSettings(SubsetSettings, EpochSettings):
    time_points_h: tuple[int, ...] = Field(
        (12, 24, 48), min_length=1, max_length=5, description="Hours after ROSC at which an epoch is taken."
    )
    features: Literal["connectivity", "non-coupling", "combined"] = Field(
        "combined", description="The features that the classifiers choose from."
    )

    @model_validator(mode="after")
    def _check_time_points(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise((-1, *self.time_points_h))):
            raise ValueError("time_points_h must rise and not be negative, as in [12, 24, 48]")
        return self


class Multiband(Method[MultibandSettings]):
    name = "multiband"
    settings_type = MultibandSettings
    needed_hz = 45
    costly_folds = True

    def plan(self, patient: Patient) -> list[Request]:
        shared = self.settings.model_dump(include=set(EpochSettings.model_fields))
        requests = []
        for hour, point in zip(self.settings.time_points_h, self._points, strict=True):
            step = EpochFeatures(time_point_h=hour, **shared)
            if candidates := _order_by_nearness(patient.select("EEG"), step):
                requests.append(Request(step, candidates, point))
        return requests

    def summarise(self, patient: Patient, measurements: Sequence[Measurement]) -> PatientFeatures:
        kinds, names = _FEATURE_SETS[self.settings.features], self._names
        found = {m.label: np.concatenate([m.values[kind] for kind in kinds]) for m in measurements}
        summary = {
            f"{name}_{point}": float(value)
            for point in self._points
            for name, value in zip(names, found.get(point, np.full(len(names), np.nan)), strict=True)
        }
        hourly = pd.DataFrame(np.reshape(list(found.values()), (-1, len(names))), columns=names)
        hourly.insert(0, "hour", np.array([int(_find_start_h(m)) for m in measurements], int))
        return PatientFeatures(
            patient.id, summary | encode_clinical(patient.clinical), add_rejected(hourly, measurements)
        )

    def fit(self, training: TrainingSet) -> Fitted:
        return fit_subsets(self._split(training.features), training, self.settings)

    def predict(self, fitted: Fitted, features: Sequence[PatientFeatures]) -> Estimates:
        return predict_subsets(fitted, self._split(features))

    def rank_features(self, fitted: Fitted) -> dict[str, float]:
        """Of the best classifier: the size of the SVM's standardised weights, or the trees' importance."""
        if not fitted.learners:
            return {}
        best = fitted.learners[fitted.documents["subsets"][0][0]]
        if self.settings.classifier != "svm":
            return best.importance()
        return dict(zip(best.columns, np.abs(best.estimator[-1].coef_[0]).tolist(), strict=True))

    def panels(self, patient: Patient, measurements: Sequence[Measurement]) -> list[Panel]:
        return [
            Network(
                f"Alpha-band PLV near hour {m.label.removesuffix('h')}",
                f"Phase locking at 8-12 Hz in the epoch that starts {_find_start_h(m):.1f} h after ROSC "
                f"({m.recording.name}). The head shows the strongest fifth of the links; all are used.",
                names=ELECTRODES,
                matrix=m.values["alpha_plv"],
                links=keep_strongest(m.values["alpha_plv"]),
                value_label="PLV",
            )
            for m in measurements
        ]

    @property
    def _points(self) -> list[str]:
        return [f"{hour}h" for hour in self.settings.time_points_h]

    @property
    def _names(self) -> list[str]:
        return [name for kind in _FEATURE_SETS[self.settings.features] for name in _NAMES[kind]]

    def _split(self, features: Sequence[PatientFeatures]) -> Tables:
        table = tabulate(features)
        by_point = {point: table[[f"{name}_{point}" for name in self._names]] for point in self._points}
        return by_point | {CLINICAL: table[list(encode_clinical(Clinical()))]}


def _order_by_nearness(recordings: Sequence[Recording], step: EpochFeatures) -> tuple[Recording, ...]:
    """Those within the tolerance. On a tie the earlier comes first: an earlier horizon has it too."""

    def measure_gap_s(recording: Recording) -> int:
        point_s = step.locate(recording)
        return round(max(-point_s, point_s - recording.duration_s, 0))

    return tuple(sorted(filter(step.find_span, recordings), key=measure_gap_s))


def _find_start_h(measurement: Measurement) -> float:
    recording = measurement.recording
    return (recording.start_s + int(measurement.values["start_s"])) / 3600
