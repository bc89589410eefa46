"""`synchrony`: the pipeline of Bocanegra et al. (2023). See docs/methods/synchrony.md."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from comacast.cohort.clinical import Clinical
from comacast.cohort.patients import Patient
from comacast.dsp.signals import Flags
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
from comacast.methods.interface.panels import Curves, Panel
from comacast.methods.learning.clinical import encode_clinical
from comacast.methods.learning.forests import predict_forests
from comacast.methods.learning.learners import fit_learner
from comacast.methods.synchrony.settings import SynchronySettings
from comacast.methods.synchrony.step import BANDS_HZ
from comacast.methods.synchrony.summary import POOLED, summarise_hours, tabulate_hours
from comacast.support.notices import notify

_FALLBACK = "clinical_"
_CLINICAL_NAMES = list(encode_clinical(Clinical()))
_TITLES = dict(zip(POOLED, ("relative energy", "mean phase coherence R", "phase locking Z"), strict=True))


class Synchrony(Method[SynchronySettings]):
    name = "synchrony"
    settings_type = SynchronySettings
    needed_hz = 31

    def plan(self, patient: Patient) -> list[Request]:
        """One file of each hour, the longest first."""
        by_hour = defaultdict(list)
        for recording in sorted(patient.select("EEG"), key=lambda recording: -recording.duration_s):
            by_hour[recording.start_hour].append(recording)
        step = self.settings.step
        return [Request(step, tuple(by_hour[hour]), str(hour)) for hour in sorted(by_hour)]

    def summarise(self, patient: Patient, measurements: Sequence[Measurement]) -> PatientFeatures:
        hourly = _tabulate(measurements)
        return PatientFeatures(
            patient.id,
            summarise_hours(hourly) | encode_clinical(patient.clinical),
            add_rejected(hourly, measurements),
        )

    def fit(self, training: TrainingSet) -> Fitted:
        from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
        from sklearn.impute import SimpleImputer
        from sklearn.pipeline import make_pipeline

        table, learners = tabulate(training.features), {}
        tables = {_FALLBACK: table[_CLINICAL_NAMES]}
        if (outcomes_with_eeg := set(training.outcome[_has_eeg(table)])) == set(training.outcome):
            tables[""] = table
        elif outcomes_with_eeg:  # merely having EEG would decide the label
            notify(
                "odd training set",
                f"{self.name}: all patients with usable EEG have one outcome, so EEG is not used",
            )
        for prefix, columns in tables.items():
            for name, forest_type, target in [
                ("outcome", RandomForestClassifier, training.outcome),
                ("cpc", RandomForestRegressor, training.cpc_to_regress),
            ]:
                # Left missing, ROSC and TTM would tell the trees the hospital.
                imputer = SimpleImputer(strategy="median", keep_empty_features=True)
                # A forest that offers every feature to every split is plain bagging.
                trees = forest_type(self.settings.trees, max_features=None, random_state=self.settings.seed)
                learners[prefix + name] = fit_learner(make_pipeline(imputer, trees), columns, target)
        return Fitted(learners)

    def predict(self, fitted: Fitted, features: Sequence[PatientFeatures]) -> Estimates:
        """Without EEG the clinical trees decide: the others would be sure of an EEG that was imputed."""
        table = tabulate(features)
        clinical = predict_forests(fitted.learners, table[_CLINICAL_NAMES], prefix=_FALLBACK)
        if "outcome" not in fitted.learners:
            return replace(clinical, clinical_only=np.ones(len(table), bool))
        table = table[list(fitted.learners["outcome"].columns)]
        has_eeg, full = _has_eeg(table), predict_forests(fitted.learners, table)
        return Estimates(
            np.where(has_eeg, full.probability, clinical.probability),
            np.where(has_eeg, full.cpc, clinical.cpc),
            clinical_only=~has_eeg,
        )

    def panels(self, patient: Patient, measurements: Sequence[Measurement]) -> list[Panel]:
        if not measurements:
            return []
        hourly = _tabulate(measurements).set_index("hour")
        hourly = hourly.reindex(np.arange(hourly.index.min(), hourly.index.max() + 1))
        return [
            Curves(
                f"Synchrony in the {band} band",
                f"{low_hz}-{high_hz} Hz, over ten frontal and posterior electrodes, in the cleanest stretch "
                "of each hour. All three lie between 0 and 1.",
                x=hourly.index.to_numpy(float),
                x_label="Hours after ROSC",
                series={
                    f"{title} (0-1)": hourly[f"{band}_{name}"].to_numpy() for name, title in _TITLES.items()
                },
            )
            for band, (low_hz, high_hz) in BANDS_HZ.items()
        ]


def _tabulate(measurements: Sequence[Measurement]) -> pd.DataFrame:
    return tabulate_hours([int(m.label) for m in measurements], [m.values for m in measurements])


def _has_eeg(table: pd.DataFrame) -> Flags:
    return table.drop(columns=_CLINICAL_NAMES).notna().any(axis=1).to_numpy()
