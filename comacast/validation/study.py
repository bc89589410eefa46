"""The patients and the candidates of a comparison, with every feature extracted once."""

import math
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from comacast.cohort.clinical import Clinical
from comacast.cohort.patients import Patient
from comacast.methods.interface.base import (
    Estimates,
    Fitted,
    Measurement,
    Method,
    MethodSettings,
    PatientFeatures,
    Request,
    TrainingSet,
    tabulate,
)
from comacast.methods.learning.clinical import encode_clinical
from comacast.methods.learning.forests import ForestSettings, fit_forests, predict_forests
from comacast.model.predicting import Model
from comacast.model.training import build_training_set, drop_duplicates, extract_training
from comacast.pipeline.extraction import Source, extract_cohort
from comacast.pipeline.workers import Runtime
from comacast.support.notices import Notice, listen, notify

BASELINE = "clinical"
UNLABELLED, OUTSIDE_SPLIT = "no outcome", "hospital not in the split"  # causes in `Study.left_out`

_INCOMPLETE = (
    "The data is a partial download that lacks recordings which these methods read at these horizons, so "
    "the scores may differ from the full data's. The warnings name the command that completes it."
)


@dataclass(frozen=True)
class Candidate:
    """A method with all patients' features: to train on, and in `cuts` as known at each horizon.

    `hours` is the horizon of `training`, and `call_folds` the setting of that name. A `saved` model is
    fitted in no fold, and predicts every tested patient as it is.
    """

    name: str
    method: Method[Any]
    training: TrainingSet
    cuts: Mapping[float, Sequence[PatientFeatures]]
    hours: float = math.nan
    call_folds: bool | None = None
    saved: Model | None = None


@dataclass(frozen=True)
class Study:
    """Each list of patients is in the order of `labels`. For a feature table the hours are unknown (NaN).

    Without `clinical` there are no subgroups. `left_out` counts, by cause, the patients who are not in `labels`.
    """

    labels: pd.DataFrame
    signatures: Sequence[str | None]
    simulated: int
    training_hours: float
    candidates: Sequence[Candidate]
    notes: tuple[str, ...] = ()
    clinical: Sequence[Clinical] = ()
    left_out: Mapping[str, int] = field(default_factory=dict)


class TableMethod(Method[MethodSettings]):
    """A learner with no recordings behind it: on clinical values, or on ready features."""

    groups = ()

    def plan(self, patient: Patient) -> list[Request]:
        return []

    def summarise(self, patient: Patient, measurements: Sequence[Measurement]) -> PatientFeatures:
        return PatientFeatures(patient.id, encode_clinical(patient.clinical))


class PlainForest(TableMethod[ForestSettings]):
    """The paper's imputer and forests."""

    name = "forest"
    settings_type = ForestSettings

    def fit(self, training: TrainingSet) -> Fitted:
        table = tabulate(training.features)
        return Fitted(fit_forests(table, training.outcome, training.cpc_to_regress, self.settings))

    def predict(self, fitted: Fitted, features: Sequence[PatientFeatures]) -> Estimates:
        return predict_forests(fitted.learners, tabulate(features))


def enter_forest(
    name: str, features: Sequence[PatientFeatures], labels: pd.DataFrame, hours: Sequence[float]
) -> Candidate:
    forest = PlainForest(ForestSettings())
    features = [replace(row, ready_made=_has_measurements(row)) for row in features]
    return Candidate(name, forest, TrainingSet(features, labels), dict.fromkeys(hours, features))


def _has_measurements(row: PatientFeatures) -> bool:
    """Any value but the clinical ones, on which alone nobody is called."""
    clinical = encode_clinical(Clinical())
    return any(name not in clinical and not math.isnan(value) for name, value in row.summary.items())


def enter_baseline(clinical: Sequence[Clinical], labels: pd.DataFrame, hours: Sequence[float]) -> Candidate:
    forest = PlainForest(ForestSettings())
    features = [forest.summarise(Patient(*row), []) for row in zip(labels.index, clinical, strict=True)]
    return enter_forest(BASELINE, features, labels, hours)


def extract_study(
    data: Source,
    labels: pd.DataFrame,
    methods: Mapping[str, Method[Any]],
    hours: Sequence[float],
    training_hours: float,
    runtime: Runtime,
    *,
    call_folds: bool | None = None,
    models: Mapping[str, Model] | None = None,
) -> Study:
    """Saved models, methods and the clinical baseline, on the patients of `labels` without their duplicates."""
    candidates: list[Candidate] = []
    kinds: set[str] = set()
    models, labelled = models or {}, len(labels)
    for name, method in {**{name: model.method for name, model in models.items()}, **methods}.items():
        saved, last = models.get(name), max(hours)
        # Many patients have no EEG yet at an early horizon: the scores count them, and no warning does.
        with _watch_notices(kinds):
            if saved:
                ids = list(labels.index)
                extracted = list(extract_cohort(method, data, ids, [last], runtime, quiet_hours=hours))
            else:
                extracted, checked = extract_training(
                    method, data, labels, training_hours, runtime, call_folds=call_folds, test_hours=hours
                )
        if not candidates:
            extracted = patients = drop_duplicates(extracted, labels, data)
            labels = labels.loc[[patient.patient for patient in patients]]
        cuts = {horizon: [patient.features[horizon] for patient in extracted] for horizon in hours}
        if saved:
            candidates.append(Candidate(name, method, TrainingSet(cuts[last], labels), cuts, saved=saved))
        else:
            training = build_training_set(method, extracted, labels, training_hours, checked_hours=checked)
            candidates.append(Candidate(name, method, training, cuts, training_hours, call_folds))
    clinical = [patient.clinical for patient in patients]
    return Study(
        labels=labels,
        signatures=[patient.signature for patient in patients],
        simulated=sum(patient.simulated for patient in patients),
        training_hours=training_hours if methods else math.nan,
        candidates=[*candidates, enter_baseline(clinical, labels, hours)],
        notes=(_INCOMPLETE,) if "incomplete download" in kinds else (),
        clinical=clinical,
        left_out={"duplicate": labelled - len(labels)},
    )


def _watch_notices(kinds: set[str]) -> AbstractContextManager[None]:
    """Add each notice's kind to `kinds`, and pass the notice on at once."""
    outside = copy_context()

    def watch(notice: Notice) -> None:
        kinds.add(notice.kind)
        outside.run(notify, *notice)

    return listen(watch)
