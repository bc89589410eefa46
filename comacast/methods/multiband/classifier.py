"""The classifier of one group of patients: selection, learner, Platt scaling and threshold."""

import math
import threading
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field
from scipy.special import expit

from comacast.dsp.signals import Floats
from comacast.methods.interface.base import Settings
from comacast.methods.learning.learners import Learner, fit_learner
from comacast.methods.learning.platt import fit_platt
from comacast.methods.multiband.selection import count_repeats, select_features

Outcomes = NDArray[np.int_]

_MERIT_SHARE = 0.75
_LOWEST_THRESHOLD = 0.5  # nobody is called Poor who is more likely Good
_LIBLINEAR = threading.Lock()  # its one random generator would mix the draws of threads


class ClassifierSettings(Settings):
    classifier: Literal["svm", "bagged-trees"] = Field("svm", description="Linear SVM or bagged trees.")
    l1_share: float = Field(0.5, ge=0.01, le=1, description="Weight of the L1 penalty in the elastic net.")
    repeats: int = Field(500, ge=1, description="Elastic nets whose selections are united.")
    folds: int = Field(5, ge=2, description="Folds that give the held-out scores.")
    svm_cost: float = Field(1, gt=0, description="The SVM's penalty C, on standardised features.")
    trees: int = Field(100, ge=1, description="Number of bagged trees.")
    seed: int = Field(0, ge=0, lt=2**32, description="Random state of the folds and the learners.")


@dataclass(frozen=True)
class Calibration:
    """P(Poor) = expit(`slope` * score + `offset`), and how the held-out scores did.

    No held-out Good patient lies above `threshold`, and `sensitivity` is the share of Poor ones who do.
    """

    slope: float
    offset: float
    threshold: float
    sensitivity: float
    auroc: float
    merit: float = 0.0  # the first models have none

    def predict(self, scores: Floats) -> Floats:
        return expit(self.slope * scores + self.offset)


def fit_classifier(
    table: pd.DataFrame, outcome: Outcomes, settings: ClassifierSettings, *, select: bool
) -> tuple[Learner, Calibration]:
    """Needs two patients of each outcome. Every fold selects its features anew, from its own patients."""
    from sklearn.model_selection import StratifiedKFold

    folds = min(settings.folds, int(np.bincount(outcome).min()))
    held_out = np.empty(len(table))
    for train, test in StratifiedKFold(folds, shuffle=True, random_state=settings.seed).split(table, outcome):
        held_out[test] = score(
            _fit_once(table.iloc[train], outcome[train], settings, select), table.iloc[test]
        )
    return _fit_once(table, outcome, settings, select), calibrate(held_out, outcome)


def score(learner: Learner, table: pd.DataFrame) -> Floats:
    """The SVM's decision value or the trees' vote for Poor. Columns that were not selected are ignored."""
    selected = table[list(learner.columns)]
    if hasattr(learner.estimator, "decision_function"):
        return learner.estimator.decision_function(learner.arrange(selected))
    return learner.probability(selected)


def calibrate(scores: Floats, outcome: Outcomes) -> Calibration:
    """Platt scaling, and the threshold for 100% specificity."""
    from sklearn.metrics import roc_auc_score

    slope, offset = fit_platt(scores, outcome)
    probability = expit(slope * scores + offset)
    threshold = max(float(probability[outcome == 0].max()), _LOWEST_THRESHOLD)
    sensitivity = float(np.mean(probability[outcome == 1] > threshold))
    auroc = float(roc_auc_score(outcome, scores))
    return Calibration(slope, offset, threshold, sensitivity, auroc, measure_merit(scores, outcome))


def measure_merit(scores: Floats, outcome: Outcomes) -> float:
    """The AUROC without the highest quarter of the Good patients, among whom the threshold is set."""
    good = np.sort(scores[outcome == 0])
    margins = scores[outcome == 1, None] - good[: math.ceil(_MERIT_SHARE * len(good))]
    return float(np.sign(margins).mean() + 1) / 2


def _fit_once(table: pd.DataFrame, outcome: Outcomes, settings: ClassifierSettings, select: bool) -> Learner:
    from sklearn.ensemble import RandomForestClassifier
    from sklearn.impute import SimpleImputer
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import LinearSVC

    if select:
        repeats = count_repeats(settings.repeats, len(table))
        kept = select_features(
            table.to_numpy(float), outcome, l1_share=settings.l1_share, repeats=repeats, seed=settings.seed
        )
        table = table.loc[:, kept > 0] if kept.any() else table
    if settings.classifier == "svm":
        svm = LinearSVC(C=settings.svm_cost, loss="hinge", max_iter=100_000, random_state=settings.seed)
        steps = [StandardScaler(), svm]
    else:
        steps = [RandomForestClassifier(settings.trees, random_state=settings.seed)]
    with _LIBLINEAR if settings.classifier == "svm" else nullcontext():
        return fit_learner(make_pipeline(SimpleImputer(keep_empty_features=True), *steps), table, outcome)
