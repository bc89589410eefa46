"""`multilevel-xgb`: the stacked XGBoost of Kolisnyk et al. (2023). See docs/methods/multilevel-xgb.md."""

import weakref
from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from pydantic import Field

from comacast.cohort.patients import Patient
from comacast.dsp.outliers import find_limits
from comacast.methods.interface.base import (
    Estimates,
    Fitted,
    Measurement,
    Method,
    PatientFeatures,
    Request,
    TrainingSet,
)
from comacast.methods.learning.clinical import encode_clinical
from comacast.methods.multilevel_xgb.boosting import BoostingSettings, dump_booster, load_booster
from comacast.methods.multilevel_xgb.levels import (
    CLINICAL_MODEL,
    UNSCALED,
    calibrate_clinical,
    measure_importance,
    predict_levels,
    prepare_inputs,
    reads_eeg,
    train_levels,
)
from comacast.methods.multilevel_xgb.step import (
    FEATURE_SETS,
    RECORDING_QUALITY,
    CleanEpochFeatures,
    Passes,
    SignalSettings,
)
from comacast.methods.multilevel_xgb.tables import (
    CLINICAL,
    measure_quality,
    measure_trajectories,
    split_sets,
    take_median,
)
from comacast.support.notices import notify

if TYPE_CHECKING:
    from xgboost import Booster

_EEG_NAMES = tuple(chain(*FEATURE_SETS.values()))

# Parsed models by the id of their `Fitted`, while it lives. Not on the method, which is sent to workers.
_BOOSTERS: dict[int, dict[str, "Booster"]] = {}


class MultilevelXgbSettings(SignalSettings, BoostingSettings):
    outlier_sd: Passes = Field((5.0, 4.0), description="Limit of each pass of the outlier removal, in SDs.")


class MultilevelXgb(Method[MultilevelXgbSettings]):
    name = "multilevel-xgb"
    settings_type = MultilevelXgbSettings
    needed_hz = 30
    costly_folds = True
    extra = "xgboost"
    training_hours = (12, 24, 48)

    def plan(self, patient: Patient) -> list[Request]:
        step = CleanEpochFeatures(**self.settings.model_dump(include=set(SignalSettings.model_fields)))
        return [Request(step, (recording,)) for recording in patient.select("EEG")]

    def summarise(self, patient: Patient, measurements: Sequence[Measurement]) -> PatientFeatures:
        columns = [*RECORDING_QUALITY, *_EEG_NAMES]
        rows = [np.concatenate([m.values[name] for name in ("quality", *FEATURE_SETS)]) for m in measurements]
        hourly = pd.DataFrame(np.reshape(rows, (-1, len(columns))), columns=columns)
        hourly.insert(0, "hour", np.array([m.recording.start_hour for m in measurements], int))

        # The outlier limits are learned, so `fit` and `predict` derive these again from `hourly`.
        sets = split_sets(hourly)
        medians = np.concatenate([take_median(recordings) for recordings in sets.values()])
        candidates = sum(recording.duration_s >= self.settings.epoch_s for recording in patient.select("EEG"))
        clinical = encode_clinical(patient.clinical)
        summary = (
            dict(zip(_EEG_NAMES, medians.tolist(), strict=True))
            | measure_trajectories(sets)
            | measure_quality(hourly, candidates)
            | {name: clinical[name] for name in CLINICAL}
        )
        return PatientFeatures(patient.id, summary, hourly)

    def fit(self, training: TrainingSet) -> Fitted:
        recordings = split_sets(pd.concat([patient.hourly for patient in training.features]))
        limits = {name: find_limits(rows, self.settings.outlier_sd) for name, rows in recordings.items()}
        horizons = [*(training.earlier[hours] for hours in sorted(training.earlier)), training.features]
        cuts = [[prepare_inputs(patient, limits) for patient in cut] for cut in horizons]
        trained, regressors = train_levels(cuts, training, self.settings)
        platt = calibrate_clinical(trained[CLINICAL_MODEL], cuts[-1], training, self.settings)

        tuned = {name: model.parameters for name, model in trained.items() if model.tuned}
        if self.settings.trials and len(tuned) < len(trained):
            notify(
                "untuned model",
                f"{self.name}: {len(trained) - len(tuned)} of {len(trained)} models have too few patients, "
                "or too few of one outcome, to be tuned; they keep fixed hyperparameters",
            )
        boosters = {name: model.booster for name, model in trained.items()}
        boosters |= {f"{name}-cpc": booster for name, booster in regressors.items()}
        return Fitted(
            arrays={"outlier-limits": limits, "platt": {"clinical": platt}},
            documents={name: dump_booster(booster) for name, booster in boosters.items()},
            facts={
                "importance_by_level": measure_importance(trained),
                "outlier_recordings": {
                    name: len(rows) - sum(len(patient.rows[f"recording-{name}"]) for patient in cuts[-1])
                    for name, rows in recordings.items()
                },
                "tuned": tuned,
            },
        )

    def predict(self, fitted: Fitted, features: Sequence[PatientFeatures]) -> Estimates:
        boosters, limits = _load_boosters(fitted), fitted.arrays["outlier-limits"]
        inputs = [prepare_inputs(patient, limits) for patient in features]
        platt = fitted.arrays.get("platt", {}).get("clinical", UNSCALED)  # the first models have none
        probability, cpc = np.reshape([predict_levels(boosters, own, platt) for own in inputs], (-1, 2)).T
        clinical_only = np.array([not reads_eeg(boosters, own) for own in inputs], bool)
        return Estimates(probability, cpc, clinical_only=clinical_only)

    def rank_features(self, fitted: Fitted) -> dict[str, float]:
        levels = fitted.facts["importance_by_level"]
        return {f"{level}_{name}": gain for level, gains in levels.items() for name, gain in gains.items()}


def _load_boosters(fitted: Fitted) -> dict[str, "Booster"]:
    if id(fitted) not in _BOOSTERS:
        _BOOSTERS[id(fitted)] = {name: load_booster(document) for name, document in fitted.documents.items()}
        weakref.finalize(fitted, _BOOSTERS.pop, id(fitted))
    return _BOOSTERS[id(fitted)]
