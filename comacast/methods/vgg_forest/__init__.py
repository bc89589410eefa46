"""`vgg-forest`: the network and forests of Soares et al. (2023). See docs/methods/vgg-forest.md."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comacast.cohort.patients import Patient
from comacast.dsp.signals import Floats
from comacast.methods.interface.base import (
    Arrays,
    Estimates,
    Fitted,
    Measurement,
    Method,
    PatientFeatures,
    Request,
    TrainingSet,
    tabulate,
)
from comacast.methods.learning.clinical import encode_clinical
from comacast.methods.learning.folds import deal_out
from comacast.methods.learning.forests import predict_forests
from comacast.methods.learning.learners import Learner, fit_learner
from comacast.methods.vgg_forest.settings import VggForestSettings
from comacast.methods.vgg_forest.windows import (
    Window,
    WindowReader,
    list_windows,
    request_recordings,
    tabulate_windows,
)
from comacast.support.notices import notify

_METADATA = ["age", "sex_male", "rosc", "ohca", "ttm"]
_LOGITS = [f"logit_cpc_{cpc}" for cpc in range(1, 6)]
_FALLBACK = "metadata-"
_DOUBLE_WEIGHT_HOURS = 72


class VggForest(Method[VggForestSettings]):
    name = "vgg-forest"
    settings_type = VggForestSettings
    needed_hz = 30
    costly_folds = True
    extra = "deep"

    def plan(self, patient: Patient) -> list[Request]:
        return request_recordings(patient.select("EEG"), self.settings)

    def summarise(self, patient: Patient, measurements: Sequence[Measurement]) -> PatientFeatures:
        clinical, hourly = encode_clinical(patient.clinical), tabulate_windows(measurements, self.settings)
        summary = {name: clinical[name] for name in _METADATA} | {"drawn_recordings": float(len(hourly))}
        return PatientFeatures(patient.id, summary, hourly)

    def fit(self, training: TrainingSet) -> Fitted:
        metadata = tabulate(training.features)[_METADATA]
        learners = self._fit_forests(metadata, training.outcome, training.cpc, prefix=_FALLBACK)
        by_patient = [list_windows(patient, "training") for patient in training.features]
        owner = np.repeat(np.arange(len(by_patient)), [len(own) for own in by_patient])
        windows = [window for own in by_patient for window in own]
        networks, logits = self._fit_networks(windows, owner, training.cpc)
        read = np.isfinite(logits).all(axis=1)
        owner = owner[read]
        if set(training.outcome[owner]) != set(training.outcome):
            if len(owner):
                notify(
                    "odd training set",
                    f"{self.name}: all patients with usable EEG have one outcome, so EEG is not used",
                )
            return Fitted(learners, facts={"networks": 0, "training_windows": 0})
        table = _join(logits[read], metadata.to_numpy()[owner])
        return Fitted(
            learners | self._fit_forests(table, training.outcome[owner], training.cpc[owner]),
            arrays={f"network-{n + 1}": weights for n, weights in enumerate(networks)},
            facts={"networks": len(networks), "training_windows": len(owner)},
        )

    def _fit_networks(
        self, windows: Sequence[Window], owner: NDArray[np.intp], cpc: Floats
    ) -> tuple[list[Arrays], Floats]:
        """The networks' weights, and the logits of each window that the forests are to learn from."""
        logits = np.full((len(windows), len(_LOGITS)), np.nan)
        if not windows:
            return [], logits
        from comacast.methods.vgg_forest.network import compute_logits, train_network

        reader, classes = WindowReader(self.settings), np.floor(cpc[owner]).astype(int) - 1
        networks = []
        for taught, scored in self._split(owner, cpc):
            weights = train_network([windows[n] for n in taught], classes[taught], reader, self.settings)
            logits[scored] = compute_logits([weights], [windows[n] for n in scored], reader, self.settings)[0]
            networks.append(weights)
        return networks, logits

    def _split(self, owner: NDArray[np.intp], cpc: Floats) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
        """For each network, the windows that it trains on and those whose logits it gives."""
        patients, place = np.unique(owner, return_inverse=True)
        if self.settings.logits == "held-out":
            if len(patients) > 1:
                fold = deal_out(cpc[patients], self.settings.folds, seed=self.settings.seed)[place]
                return [(np.flatnonzero(fold != n), np.flatnonzero(fold == n)) for n in np.unique(fold)]
            notify("odd training set", f"{self.name}: only one patient has usable EEG, so none is held out")
        return [(np.arange(len(owner)), np.arange(len(owner)))]

    def _fit_forests(
        self, table: pd.DataFrame, outcome: NDArray[np.int_], cpc: Floats, *, prefix: str = ""
    ) -> dict[str, Learner]:
        """No imputer: the trees route missing values themselves, and a missing TTM means none."""
        from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

        trees = self.settings.trees
        options = {"max_leaf_nodes": self.settings.max_leaves, "random_state": self.settings.seed}
        return {
            f"{prefix}outcome": fit_learner(RandomForestClassifier(trees, **options), table, outcome),
            f"{prefix}cpc": fit_learner(RandomForestRegressor(trees, **options), table, cpc),
        }

    def predict(self, fitted: Fitted, features: Sequence[PatientFeatures]) -> Estimates:
        estimates = [self._predict_patient(fitted, patient) for patient in features]
        probability, cpc, windows = np.reshape(estimates, (-1, 3)).T
        return Estimates(probability, cpc, clinical_only=windows == 0)

    def _predict_patient(self, fitted: Fitted, patient: PatientFeatures) -> Floats:
        """The probability, the CPC, and the number of windows behind them."""
        metadata = tabulate([patient])[_METADATA]
        logits, hours = self._read_logits(fitted, list_windows(patient, "prediction"))
        if not len(logits):
            alone = predict_forests(fitted.learners, metadata, prefix=_FALLBACK)
            return np.concatenate([alone.probability, alone.cpc, [0]])
        each = predict_forests(
            fitted.learners, _join(logits, metadata.to_numpy().repeat(len(logits), axis=0))
        )
        weights = hours / _DOUBLE_WEIGHT_HOURS + 1
        return np.append(np.average([each.probability, each.cpc], axis=1, weights=weights), len(logits))

    def _read_logits(self, fitted: Fitted, windows: Sequence[Window]) -> tuple[Floats, Floats]:
        """A row of logits for each network and readable window, and the hours from ROSC to that window."""
        if not (windows and fitted.arrays):
            return np.empty((0, len(_LOGITS))), np.empty(0)
        from comacast.methods.vgg_forest.network import compute_logits

        networks = [fitted.arrays[name] for name in sorted(fitted.arrays)]
        logits = np.vstack(
            list(compute_logits(networks, windows, WindowReader(self.settings), self.settings))
        )
        read = np.isfinite(logits).all(axis=1)
        return logits[read], np.tile([window.hours for window in windows], len(networks))[read]

    def rank_features(self, fitted: Fitted) -> dict[str, float]:
        return fitted.learners.get("outcome", fitted.learners[f"{_FALLBACK}outcome"]).importance()


def _join(logits: Floats, metadata: Floats) -> pd.DataFrame:
    return pd.DataFrame(np.hstack([logits, metadata]), columns=[*_LOGITS, *_METADATA])
