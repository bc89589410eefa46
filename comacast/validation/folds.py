"""Fitting a candidate in each fold, and predicting the patients that it has not seen."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from comacast.cohort.labels import OUTCOME_NAMES
from comacast.cohort.outputs import name_some
from comacast.model.fitting import fit_with_thresholds
from comacast.model.predicting import predict_features
from comacast.pipeline.workers import Runtime, run_tasks
from comacast.scoring import round_as_written
from comacast.support.notices import Notice, collect_notices, notify
from comacast.support.progress import track
from comacast.validation.splits import Fold
from comacast.validation.study import Candidate

EXTERNAL = "external"  # the one fold of a saved model


def run_folds(
    candidate: Candidate, folds: Sequence[Fold], runtime: Runtime
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Predictions by horizon and tested patient, and each feature's mean share of the importance."""
    if candidate.saved:
        folds = [Fold(EXTERNAL, np.empty(0, np.intp), np.sort(np.concatenate([fold.test for fold in folds])))]
    # Folds run side by side, and each gives its share of the cores to the method.
    task = partial(_run_fold, candidate, max(1, runtime.jobs // len(folds)))
    results = run_tasks(task, folds, replace(runtime, scheduler=None))
    tables, shares = [], []
    noticed: dict[Notice, list[str]] = {}
    for index, (table, importance, notices) in enumerate(
        track(results, len(folds), f"Folds ({candidate.name})", show=runtime.progress)
    ):
        for notice in dict.fromkeys(notices):
            noticed.setdefault(notice, []).append(folds[index].name)
        tables.append(table)
        if total := sum(map(abs, importance.values())):
            shares.append({name: abs(value) / total for name, value in importance.items()})
    for (kind, message), names in noticed.items():
        notify(kind, f"{candidate.name}, fold{'s' * (len(names) > 1)} {name_some(names)}: {message}")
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
        if saved := candidate.saved:
            saved.check_features(candidate.training.features[0])
            fitted, thresholds = saved.fitted, saved.thresholds
        else:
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
                "probability": predicted["probability"].map(round_as_written),
                "cpc": predicted["cpc"].map(round_as_written),
                "threshold": predicted["threshold"],
                "used_eeg": predicted["used_eeg"],
                "call": predicted["call"],
                "reason": predicted["reason"],
            }
            tables.append(pd.DataFrame(columns))
        importance = method.rank_features(fitted)
    return pd.concat(tables), importance, notices
