"""One classifier for each combination of time points, and for each patient the best one that fits."""

import warnings
from dataclasses import asdict
from itertools import combinations

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from pydantic import Field

from comacast.dsp.signals import Flags
from comacast.methods.interface.base import Estimates, Fitted, TrainingSet
from comacast.methods.multiband.classifier import Calibration, ClassifierSettings, fit_classifier, score
from comacast.support.notices import notify

CLINICAL = "clinical"

_MIN_CLASS_PATIENTS = 2  # one to hold out and one to learn from

Tables = dict[str, pd.DataFrame]
"""Everyone's features by time point, such as `12h`, and under `CLINICAL`."""


class SubsetSettings(ClassifierSettings):
    min_class_patients: int = Field(
        5, ge=_MIN_CLASS_PATIENTS, description="Good patients, and Poor ones, that a temporal subset needs."
    )


def fit_subsets(tables: Tables, training: TrainingSet, settings: SubsetSettings) -> Fitted:
    """The document `subsets` lists the classifiers from the best down, with the clinical one last."""
    from sklearn.exceptions import ConvergenceWarning

    outcome, groups = training.outcome, _find_groups(tables, training, settings)
    # The solvers release the GIL, so threads do. A net that stops short of its tolerance still selects.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        results = Parallel(training.jobs, prefer="threads")(
            delayed(fit_classifier)(
                _join(tables, name)[rows], outcome[rows], settings, select=name != CLINICAL
            )
            for name, rows in groups.items()
        )
    learners = {name: learner for name, (learner, _) in zip(groups, results, strict=True)}
    ranked = rank_subsets({name: calibration for name, (_, calibration) in zip(groups, results, strict=True)})
    cpc = [
        training.cpc[outcome == poor].mean() if poor in outcome else training.cpc.mean() for poor in (0, 1)
    ]
    facts = {
        name: {
            "patients": int(groups[name].sum()),
            "features": len(learners[name].columns),
            "threshold": calibration.threshold,
            "held_out_sensitivity": calibration.sensitivity,
            "held_out_auroc": calibration.auroc,
        }
        for name, calibration in ranked.items()
    }
    return Fitted(
        learners,
        arrays={
            "cohort": {"cpc": np.array(cpc), "poor": np.array([(outcome.sum() + 1) / (len(outcome) + 2)])}
        },
        documents={"subsets": [[name, asdict(calibration)] for name, calibration in ranked.items()]},
        facts={"subsets": facts},
        threshold=next((calibration.threshold for calibration in ranked.values()), 1.0),
    )


def rank_subsets(calibrations: dict[str, Calibration]) -> dict[str, Calibration]:
    """By `merit`. By sensitivity, the subset whose threshold is too low by chance would come first."""
    names = sorted(
        calibrations, key=lambda name: (name == CLINICAL, -calibrations[name].merit, -name.count("+"))
    )
    return {name: calibrations[name] for name in names}


def predict_subsets(fitted: Fitted, tables: Tables) -> Estimates:
    """Without any classifier, the probability is the share of Poor patients and nobody is called Poor."""
    count, cohort = len(tables[CLINICAL]), fitted.arrays["cohort"]
    probability, threshold, waiting = np.full(count, cohort["poor"][0]), np.ones(count), np.ones(count, bool)
    clinical_only = np.ones(count, bool)
    for name, values in fitted.documents["subsets"]:
        if (rows := waiting & _find_members(tables, name)).any():
            calibration = Calibration(**values)
            probability[rows] = calibration.predict(score(fitted.learners[name], _join(tables, name)[rows]))
            threshold[rows], waiting[rows] = calibration.threshold, False
            clinical_only[rows] = name == CLINICAL
    cpc = np.interp(probability, (0, 1), cohort["cpc"])
    return Estimates(probability, cpc, threshold, clinical_only=clinical_only)


def _find_groups(tables: Tables, training: TrainingSet, settings: SubsetSettings) -> dict[str, Flags]:
    """The patients of each classifier that has enough of them."""

    def count_rarer(rows: Flags) -> int:
        return int(np.bincount(training.outcome[rows], minlength=2).min())

    points = [name for name in tables if name != CLINICAL]
    names = ["+".join(subset) for size in range(len(points)) for subset in combinations(points, size + 1)]
    members = {name: _find_members(tables, name) for name in names}
    groups = {
        name: rows for name, rows in members.items() if count_rarer(rows) >= settings.min_class_patients
    }
    if skipped := [name for name in names if name not in groups]:
        notify(
            "odd training set",
            f"multiband: no classifier for {', '.join(skipped)}: fewer than {settings.min_class_patients} "
            "Good or Poor patients have those epochs; a patient whom no other one fits is judged on clinical "
            "values",
        )
    everyone = _find_members(tables, CLINICAL)
    return groups | ({CLINICAL: everyone} if count_rarer(everyone) >= _MIN_CLASS_PATIENTS else {})


def _find_members(tables: Tables, name: str) -> Flags:
    if name == CLINICAL:
        return np.ones(len(tables[CLINICAL]), bool)
    return np.all([tables[point].notna().any(axis=1) for point in name.split("+")], axis=0)


def _join(tables: Tables, name: str) -> pd.DataFrame:
    return pd.concat([tables[point] for point in name.split("+")], axis=1)
