"""A user's scikit-learn classifier, as a candidate on another candidate's features."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from comacast.dsp.signals import Floats
from comacast.errors import ComacastError
from comacast.methods.interface.base import (
    TYPICAL_CPC,
    Estimates,
    Fitted,
    PatientFeatures,
    Settings,
    TrainingSet,
    tabulate,
)
from comacast.support.notices import notify
from comacast.validation.study import BASELINE, Candidate, Study, TableMethod

_ACCEPTED = "give a scikit-learn classifier such as LogisticRegression(), or a dict of them by name"
_CALIBRATION_FOLDS = 5


class ClassifierSettings(Settings):
    estimator: str
    seed: int


class Classifier(TableMethod[ClassifierSettings]):
    """Fits a fresh copy each time. What it fits lives in memory only: no model folder could hold it."""

    name = "estimator"
    settings_type = ClassifierSettings

    def __init__(self, estimator: Any, seed: int) -> None:
        super().__init__(ClassifierSettings(estimator=" ".join(repr(estimator).split()), seed=seed))
        self.estimator = estimator

    def fit(self, training: TrainingSet) -> Fitted:
        table, outcome = tabulate(training.features), training.outcome
        medians = table.dropna(axis=1, how="all").median().reindex(table.columns, fill_value=0)
        cpc = [
            training.cpc[outcome == side].mean() if side in outcome else TYPICAL_CPC[side] for side in (0, 1)
        ]
        learned = {"medians": medians, "cpc": cpc, "only_outcome": outcome[0], "estimator": None}
        if len(set(outcome)) == 2:
            with self._blame("fitted"):
                learned["estimator"] = _fill_if_refused(
                    lambda rows: self._copy(int(np.bincount(outcome).min())).fit(rows, outcome),
                    table,
                    medians,
                )
        return Fitted(documents=learned)

    def predict(self, fitted: Fitted, features: Sequence[PatientFeatures]) -> Estimates:
        learned = fitted.documents
        probability = np.full(len(features), float(learned["only_outcome"]))
        if (estimator := learned["estimator"]) is not None:
            with self._blame("asked"):
                probability = _fill_if_refused(
                    lambda rows: _find_probability(estimator, rows), tabulate(features), learned["medians"]
                )
                if not np.isfinite(probability).all():
                    raise ValueError("it gave a probability that is not a number")
        return Estimates(probability, np.interp(probability, [0, 1], learned["cpc"]))

    def rank_features(self, fitted: Fitted) -> dict[str, float]:
        # Behind other steps of a pipeline, the importances may be those of other columns.
        values = getattr(fitted.documents["estimator"], "feature_importances_", ())
        return dict(zip(fitted.documents["medians"].index, map(float, values), strict=False))

    def _copy(self, rarer: int) -> Any:
        from sklearn.base import clone
        from sklearn.calibration import CalibratedClassifierCV

        copy = clone(self.estimator)
        unseeded = [
            name
            for name, value in copy.get_params().items()
            if name.rpartition("__")[2] == "random_state" and value is None
        ]
        copy.set_params(**dict.fromkeys(unseeded, self.settings.seed % 2**32))
        if not hasattr(copy, "predict_proba") and hasattr(copy, "decision_function") and rarer >= 2:
            return CalibratedClassifierCV(copy, cv=min(rarer, _CALIBRATION_FOLDS), ensemble=False)
        return copy

    @contextmanager
    def _blame(self, action: str) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError, KeyError) as error:
            cause = str(error).strip().partition("\n")[0]
            raise ComacastError(
                f"the estimator {self.settings.estimator} could not be {action}: {cause}"
            ) from error


def _fill_if_refused(use: Any, table: pd.DataFrame, medians: pd.Series) -> Any:
    """An estimator that takes missing values gets them. No tag tells whether a pipeline does, so it is tried."""
    try:
        return use(table)
    except ValueError:
        if not table.isna().any(axis=None):
            raise
    result = use(table.fillna(medians))
    notify(
        "imputed features", "the estimator takes no missing values, so it got the training patients' medians"
    )
    return result


def _find_probability(estimator: Any, table: pd.DataFrame) -> Floats:
    if hasattr(estimator, "predict_proba"):
        return np.asarray(estimator.predict_proba(table), float)[:, list(estimator.classes_).index(1)]
    if hasattr(estimator, "decision_function"):
        return np.asarray(expit(estimator.decision_function(table)), float)
    return np.asarray(estimator.predict(table), float)


def name_estimators(given: object) -> dict[str, Any]:
    """The classifiers by name. One that comes alone is named after its class, or that of its last step."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        _require_classifier(given)
        steps = getattr(given, "steps", [("", given)])
        return {type(steps[-1][1]).__name__: given}
    for estimator in given.values():
        _require_classifier(estimator)
    return {str(name): estimator for name, estimator in given.items()}


def _require_classifier(given: Any) -> None:
    from sklearn.base import is_classifier

    if isinstance(given, type):
        raise ComacastError(f"estimator is the class {given.__name__}; {_ACCEPTED}")
    try:
        usable = hasattr(given, "get_params") and is_classifier(given)
    except AttributeError:  # it does not derive from BaseEstimator
        usable = False
    if not usable:
        raise ComacastError(f"estimator is a {type(given).__name__}, which is no classifier; {_ACCEPTED}")


def enter_estimators(study: Study, estimators: Mapping[str, Any], *, seed: int) -> list[Candidate]:
    """Each classifier on the features of each candidate that is trained here, bar the baseline."""
    return [
        replace(source, name=f"{name} on {source.name}", method=Classifier(estimator, seed))
        for name, estimator in estimators.items()
        for source in study.candidates
        if source.name != BASELINE and source.saved is None
    ]
