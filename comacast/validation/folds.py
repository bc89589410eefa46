"""Fitting a candidate in each fold, and predicting the patients that it has not seen."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from comacast.cohort.labels import OUTCOME_NAMES
from comacast.model.fitting import fit_with_thresholds
from comacast.model.predicting import predict_features
from comacast.pipeline.workers import Runtime, run_tasks
from comacast.support.notices import Notice, collect_notices, notify
from comacast.support.progress import track
from comacast.validation.splits import Fold
from comacast.validation.study import Candidate


def run_folds(
    candidate: Candidate, folds: Sequence[Fold], runtime: Runtime
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Predictions by horizon and tested patient, and each feature's mean share of the importance."""
    # Folds run side by side, and each gives its share of the cores to the method.
    task = partial(_run_fold, candidate, max(1, runtime.jobs // len(folds)))
    results = run_tasks(task, folds, replace(runtime, scheduler=None))
    tables, shares = [], []
    for index, (table, importance, notices) in enumerate(
        track(results, len(folds), f"Folds ({candidate.name})", show=runtime.progress)
    ):
        for kind, message in dict.fromkeys(notices):
            notify(kind, f"{candidate.name}, fold {folds[index].name}: {message}")
        tables.append(table)
        if total := sum(map(abs, importance.values())):
            shares.append({name: abs(value) / total for name, value in importance.items()})
    mean = pd.DataFrame(shares, dtype=float).fillna(0).mean().sort_values(ascending=False, kind="stable")
    return (
        pd.concat(tables).sort_values(["hours", "patient"], ignore_index=True),
        pd.DataFrame(
            {"method": candidate.name, "feature": mean.index.astype(str), "importance": mean.to_numpy()}
        ),
    )


def _run_fold(
    candidate: Candidate, jobs: int, fold: Fold
) -> tuple[pd.DataFrame, dict[str, float], list[Notice]]:
    method, truth = candidate.method, candidate.training.labels.iloc[fold.test]
    training = replace(candidate.training.take(fold.train), jobs=jobs)
    tables = []
    with collect_notices() as notices:
        if len(set(training.outcome)) == 1:
            notify("odd training set", f"every training patient is {OUTCOME_NAMES[training.outcome[0]]}")
        fitted, thresholds = fit_with_thresholds(method, training, candidate.hours, candidate.call_folds)
        for hours, cut in candidate.cuts.items():
            features = [cut[row] for row in fold.test]
            predicted = predict_features(method, fitted, features, thresholds, hours)
            columns = {
                "method": candidate.name,
                "hours": hours,
                "fold": fold.name,
                "patient": predicted["patient"],
                "hospital": truth["hospital"].to_numpy(),
                "true_outcome": [OUTCOME_NAMES[outcome] for outcome in truth["outcome"]],
                "true_cpc": truth["cpc"].to_numpy(),
                "outcome": predicted["outcome"],
                "probability": predicted["probability"].map(_round_as_written),
                "cpc": predicted["cpc"].map(_round_as_written),
                "threshold": predicted["threshold"],
                "used_eeg": predicted["used_eeg"],
                "call": predicted["call"],
                "reason": predicted["reason"],
            }
            tables.append(pd.DataFrame(columns))
        importance = method.rank_features(fitted)
    return pd.concat(tables), importance, notices


def _round_as_written(value: float) -> float:
    """The Challenge scores the three decimals of its output files, with the ties that these make."""
    return float(f"{value:.3f}")
