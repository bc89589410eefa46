"""`ciplv-graph`: the pipeline of Sampaio et al. (2023). See docs/methods/ciplv-graph.md."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from pydantic import Field

from comacast.cohort.patients import Patient
from comacast.dsp.signals import Floats
from comacast.electrodes import BIPOLAR_CHANNELS
from comacast.features.graph import average_by_channel, measure_graph
from comacast.methods.ciplv_graph.figures import describe_window
from comacast.methods.ciplv_graph.step import BestWindowConnectivity, SignalSettings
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
from comacast.methods.interface.panels import Panel
from comacast.methods.learning.clinical import encode_age_sex_ttm
from comacast.methods.learning.forests import ForestSettings, fit_forests, predict_forests


class CiplvGraphSettings(SignalSettings, ForestSettings):
    density: float = Field(0.2, gt=0, le=1, description="Share of the links that the graph keeps.")


class CiplvGraph(Method[CiplvGraphSettings]):
    name = "ciplv-graph"
    settings_type = CiplvGraphSettings

    def plan(self, patient: Patient) -> list[Request]:
        step = BestWindowConnectivity(**self.settings.model_dump(include=set(SignalSettings.model_fields)))
        return [Request(step, patient.select("EEG")[::-1])]

    def summarise(self, patient: Patient, measurements: Sequence[Measurement]) -> PatientFeatures:
        unknown = np.full((len(BIPOLAR_CHANNELS), len(BIPOLAR_CHANNELS)), np.nan)
        eeg = self._name_features(measurements[0].values["matrix"] if measurements else unknown)
        hourly = pd.DataFrame(
            [{"hour": m.recording.start_hour, **eeg} for m in measurements], columns=["hour", *eeg]
        )
        return PatientFeatures(
            patient.id, eeg | encode_age_sex_ttm(patient.clinical), add_rejected(hourly, measurements)
        )

    def _name_features(self, matrix: Floats) -> dict[str, float]:
        graph = measure_graph(matrix, density=self.settings.density)
        by_channel = {
            self.settings.measure: average_by_channel(matrix),
            "hub_score": graph.hub_score,
            "betweenness": graph.betweenness,
            "average_connectivity": graph.average_connectivity,
        }
        named = {
            f"{measure}_{channel}": float(value)
            for measure, values in by_channel.items()
            for channel, value in zip(BIPOLAR_CHANNELS, values, strict=True)
        }
        return named | {f"graph_{measure}": value for measure, value in graph.overall.items()}

    def fit(self, training: TrainingSet) -> Fitted:
        table = tabulate(training.features)
        return Fitted(fit_forests(table, training.outcome, training.cpc_to_regress, self.settings))

    def predict(self, fitted: Fitted, features: Sequence[PatientFeatures]) -> Estimates:
        return predict_forests(fitted.learners, tabulate(features))

    def panels(self, patient: Patient, measurements: Sequence[Measurement]) -> list[Panel]:
        return describe_window(measurements[0], self.settings, self.settings.density) if measurements else []
