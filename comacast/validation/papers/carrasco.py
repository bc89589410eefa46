"""Carrasco-Gomez et al. (2021): a classifier for each subset of time points, tested on a random fifth."""

import math
import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from comacast.dsp.signals import Flags
from comacast.methods.interface.base import tabulate
from comacast.methods.multiband.classifier import fit_classifier, score
from comacast.methods.multiband.measures import CONNECTIVITY_NAMES
from comacast.methods.multiband.selection import count_repeats, select_features
from comacast.methods.multiband.step import NON_COUPLING_NAMES
from comacast.methods.multiband.subsets import SubsetSettings
from comacast.pipeline.workers import Runtime, run_tasks
from comacast.support.progress import track
from comacast.validation.papers import carrasco_analyses as analyses
from comacast.validation.papers.carrasco_published import GOOD, POOR, TRAINING, Model, list_published
from comacast.validation.papers.experiment import (
    HOURS,
    Experiment,
    Paper,
    Row,
    compare,
    require_both_outcomes,
    split_at_random,
)
from comacast.validation.papers.notes import add_notes
from comacast.validation.papers.result import Reproduction
from comacast.validation.protocol import run_study
from comacast.validation.splits import Fold

PREDICTIONS = "subset_predictions"

_TEST_SHARE = 0.2
_NAMES = {
    "connectivity": CONNECTIVITY_NAMES,
    "non-coupling": NON_COUPLING_NAMES,
    "combined": (*CONNECTIVITY_NAMES, *NON_COUPLING_NAMES),
}
_BEST_SUBSETS = ((12,), (12, 48), (12, 24, 48))
_PREDICTION_COLUMNS = ["method", "patient", "hospital", "true_outcome", "outcome", "probability"]
_TITLES = {
    TRAINING: "Cross-validation in the training patients: sensitivity for Poor at 100% specificity, beside "
    "Table 3 of Carrasco-Gómez et al. (2021)",
    POOR: "Predicting Poor in the test patients, beside their Table 4 and section 3.4",
    GOOD: "Predicting Good in the test patients ({}), beside their Figure 3. The threshold is set on these patients",
}
_NOTES = (
    "The paper's 594 patients are from two Dutch hospitals, and these are not its cohort, so no figure here "
    "can confirm or refute its own. Its hours count from the arrest, and ours from ROSC.",
    "The paper's intervals are over 500 repeats of its training; ours are over resampled test patients. "
    "It reports the classifiers that did best on its test set; we run those same ones, and choose none.",
    "The paper does not list its 44 non-coupling features. Ours are 31 others.",
)


@dataclass(frozen=True)
class _Cohort:
    table: pd.DataFrame
    labels: pd.DataFrame
    fold: Fold
    settings: SubsetSettings

    @property
    def outcome(self) -> np.ndarray:
        return self.labels["outcome"].to_numpy(int)

    def take(self, features: str, hours: tuple[int, ...]) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
        """The subset's columns, and the training and test patients who have all its epochs."""
        parts = [self.table[[f"{name}_{hour}h" for name in _NAMES[features]]] for hour in hours]
        member: Flags = np.all([part.notna().any(axis=1) for part in parts], axis=0)
        train, test = (rows[member[rows]] for rows in (self.fold.train, self.fold.test))
        return pd.concat(parts, axis=1), train, test

    def can_train(self, rows: np.ndarray) -> bool:
        return bool(np.bincount(self.outcome[rows], minlength=2).min() >= self.settings.min_class_patients)


@dataclass(frozen=True)
class _Result:
    trained: int
    sensitivity: float = math.nan
    predictions: pd.DataFrame | None = None
    selection: pd.Series | None = None


def _try_model(cohort: _Cohort, model: Model) -> _Result:
    from sklearn.exceptions import ConvergenceWarning

    table, train, test = cohort.take(model.features, model.hours)
    if not cohort.can_train(train):
        return _Result(len(train))
    settings = cohort.settings.model_copy(update={"classifier": model.classifier})
    taught, outcome, selection = table.iloc[train], cohort.outcome[train], None
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        learner, calibration = fit_classifier(taught, outcome, settings, select=True)
        if (model.features, model.classifier) == ("connectivity", "svm") and model.hours in _BEST_SUBSETS:
            repeats = count_repeats(settings.repeats, len(train))
            shares = select_features(
                taught.to_numpy(float),
                outcome,
                l1_share=settings.l1_share,
                repeats=repeats,
                seed=settings.seed,
            )
            selection = pd.Series(shares, table.columns)
    if not len(test):
        return _Result(len(train), calibration.sensitivity, None, selection)
    probability, truth = calibration.predict(score(learner, table.iloc[test])), cohort.labels.iloc[test]
    poor = (truth["outcome"] == 1, probability > calibration.threshold)
    values = [
        model.name,
        truth.index,
        truth["hospital"].to_numpy(),
        *np.where(poor, "Poor", "Good"),
        probability,
    ]
    predictions = pd.DataFrame(dict(zip(_PREDICTION_COLUMNS, values, strict=True)))
    return _Result(len(train), calibration.sensitivity, predictions, selection)


def _compare(experiment: Experiment, results: dict[Model, _Result]) -> list[Row]:
    unused = {"hours": HOURS, "true_cpc": math.nan, "cpc": math.nan, "used_eeg": True}
    scores = {
        model: experiment.score(result.predictions.assign(**unused))
        for model, result in results.items()
        if result.predictions is not None
    }
    rows = []
    for part, model, name, (value, low, high) in list_published():
        row: Row = {"experiment": part, "method": model.name, "score": name, "published": value}
        row |= {"value": math.nan, "low": math.nan, "high": math.nan, "patients": 0}
        if part == TRAINING:
            row |= {"value": results[model].sensitivity, "patients": results[model].trained}
        elif model in scores:
            [row] = compare(part, scores[model], model.name, {name: value})
        rows.append(row | {"published_low": low, "published_high": high})
    return rows


def _list_selection(results: dict[Model, _Result]) -> pd.DataFrame:
    rows = [
        (model.subset, feature, int(hours.removesuffix("h")), share)
        for model, result in results.items()
        if result.selection is not None
        for column, share in result.selection.items()
        for feature, _, hours in [str(column).rpartition("_")]
    ]
    return pd.DataFrame(rows, columns=["subset", "feature", "hours", "share"])


def _run(experiment: Experiment) -> Reproduction:
    name, runtime = PAPER.method, experiment.runtime
    method = experiment.config.build_method(name, features="combined", time_points_h=analyses.TIME_POINTS_H)
    study = experiment.extract({name: method})
    candidate, split = study.candidates[0], split_at_random(study, _TEST_SHARE, experiment.protocol.seed)
    held_out = run_study(
        add_notes(study, candidate, *_NOTES, on_icare=False), experiment.protocol, runtime, split
    )

    cohort = _Cohort(tabulate(candidate.training.features), study.labels, split.folds[0], method.settings)
    models = list(dict.fromkeys(model for _, model, _, _ in list_published()))
    tried = run_tasks(partial(_try_model, cohort), models, Runtime(jobs=runtime.jobs))
    results = dict(zip(models, track(tried, len(models), "Classifiers", show=runtime.progress), strict=True))
    predicted = [result.predictions for result in results.values() if result.predictions is not None]
    tables = {
        PREDICTIONS: pd.concat(predicted, ignore_index=True)
        if predicted
        else pd.DataFrame(columns=_PREDICTION_COLUMNS),
        analyses.SELECTION: _list_selection(results),
        analyses.BY_HOUR: analyses.compare_by_hour(cohort.table, cohort.outcome),
    }
    findings = {
        analyses.SELECTION: analyses.sum_up_selection(tables[analyses.SELECTION]),
        analyses.BY_HOUR: analyses.sum_up_hours(tables[analyses.BY_HOUR]),
    }
    comparison = pd.DataFrame(_compare(experiment, results))
    return Reproduction(comparison, held_out, pd.DataFrame(), _TITLES, tables, findings)


PAPER = Paper(
    "multiband",
    "Carrasco-Gómez et al. (2021)",
    require_both_outcomes,
    _run,
    (PREDICTIONS, analyses.SELECTION, analyses.BY_HOUR),
)
