"""The ensemble's members: trees on the whole course and on single hours, and a regression on the means."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import logit

from comacast.dsp.signals import Floats
from comacast.methods.interface.base import Settings
from comacast.methods.learning.learners import Learner, fit_learner
from comacast.methods.trajectory.course import CLINICAL, STAGE_COUNT
from comacast.methods.trajectory.examples import Examples, Integers, Rows, weigh_rows
from comacast.methods.trajectory.linear import average_hours, fit_linear

MEMBERS = ("course_forest", "course_boosting", "hour_boosting", "mean_linear")
SHARES = (0.25, 0.0, 0.25, 0.5)  # before the data speak: boosting on the course must earn its weight

_BINS = 48
_MIN_OPTIONAL_PATIENTS = 10  # with fewer, a marker such as the heart's would only name those patients
_TOTAL_LEARNING_RATE = 6.0
_FEATURE_SHARE = 0.3
_KNOWN_DIRECTIONS = {"age": 1, "rosc": 1, "shockable_rhythm": -1}  # 1: a higher value never lowers the risk


class TreeSettings(Settings):
    trees: int = Field(default=300, ge=1, description="Most trees in the forest; a small cohort gets fewer.")
    rounds: int = Field(default=150, ge=1, description="Most boosting rounds; a small cohort gets fewer.")
    seed: int = Field(
        default=0, ge=0, lt=2**32, description="Seed of the trees, the folds and the imputation."
    )


@dataclass(frozen=True)
class Trees:
    """A member is absent from `learners` if it had nothing to learn from. `fills` stand in for gaps."""

    learners: dict[str, Learner]
    fills: dict[str, float]
    prior_log_odds: float

    def score(self, examples: Examples) -> Floats:
        """(courses, `MEMBERS`): each member's log-odds of Poor less the prior; 0 is no opinion.

        The hours' score is the mean over the patient's hours up to the course's stage.
        """
        courses, hours = examples.courses, examples.hours
        shape = (courses.patient.max() + 1, STAGE_COUNT)
        totals, counts = np.zeros(shape), np.zeros(shape)
        np.add.at(totals, (hours.patient, hours.stage), self._score_rows("hour_boosting", hours))
        np.add.at(counts, (hours.patient, hours.stage), 1)
        means = totals.cumsum(axis=1) / np.maximum(counts.cumsum(axis=1), 1)
        by_course = [self._score_rows(name, courses) for name in MEMBERS[:2]]
        linear = self._score_rows("mean_linear", average_hours(examples))
        return np.column_stack([*by_course, means[courses.patient, courses.stage], linear])

    def _score_rows(self, name: str, rows: Rows) -> Floats:
        if name not in self.learners or not len(rows.table):
            return np.zeros(len(rows.table))
        columns = list(self.learners[name].columns)
        values = rows.table[columns].to_numpy(float)
        values = np.where(np.isnan(values), [self.fills.get(column, np.nan) for column in columns], values)
        probability = self.learners[name].probability(pd.DataFrame(values, columns=columns))
        margin = 0.01 if name == "course_forest" else 1e-6  # a forest's vote can be unanimous
        return logit(margin + (1 - 2 * margin) * probability) - self.prior_log_odds


def fit_trees(examples: Examples, outcomes: Integers, settings: TreeSettings) -> Trees:
    """Fit the members. `outcomes` is indexed by patient number; only those of `examples` are read."""
    from sklearn.ensemble import ExtraTreesClassifier, HistGradientBoostingClassifier

    patients = np.unique(examples.courses.patient)
    prior_log_odds = float(logit((outcomes[patients].sum() + 0.5) / (len(patients) + 1)))
    rounds = min(settings.rounds, 10 + len(patients))
    rng = np.random.default_rng(settings.seed)
    learners = {}
    fills: dict[str, float] = {}
    means = average_hours(examples)
    for rows, names in (
        (examples.courses, MEMBERS[:2]),
        (means, MEMBERS[3:]),
        (examples.hours, MEMBERS[2:3]),
    ):
        weights = weigh_rows(rows, outcomes)
        rows, weights = rows.select(weights > 0), weights[weights > 0]
        table, medians = _fill_gaps(_drop_rare_columns(rows, examples.optional), examples.optional, rng)
        if table.empty:
            continue
        fills |= medians
        target, weights = outcomes[rows.patient], weights / weights.mean()
        # One patient's rows are alike, so leaves are sized in patients.
        per_patient = len(table) / len(np.unique(rows.patient))
        for name in names:
            if name == "course_forest":
                forest = ExtraTreesClassifier(
                    min(settings.trees, 20 + 2 * len(patients)),
                    min_samples_leaf=round(per_patient * np.clip(len(patients) / 50, 1, 3)),
                    max_features=_FEATURE_SHARE,
                    random_state=settings.seed,
                )
                learners[name] = fit_learner(forest, table, target, weights)
            elif name == "mean_linear":
                learners[name] = fit_linear(table, target, weights, len(np.unique(rows.patient)))
            else:
                boosting = HistGradientBoostingClassifier(
                    learning_rate=min(_TOTAL_LEARNING_RATE / rounds, 0.3),
                    max_iter=rounds,
                    max_depth=3,
                    min_samples_leaf=round(per_patient * np.clip(len(patients) / 20, 1, 20)),
                    l2_regularization=per_patient,
                    max_features=_FEATURE_SHARE,
                    monotonic_cst=[_KNOWN_DIRECTIONS.get(column, 0) for column in table.columns],
                    max_bins=_BINS,
                    early_stopping=False,
                    random_state=settings.seed,
                )
                learners[name] = fit_learner(boosting, _snap_to_quantiles(table), target, weights)
    return Trees(learners, fills, prior_log_odds)


def _drop_rare_columns(rows: Rows, optional: frozenset[str]) -> pd.DataFrame:
    patients = (
        rows.table[[name for name in rows.table.columns if name in optional]]
        .notna()
        .groupby(rows.patient)
        .any()
        .sum()
    )
    return rows.table.drop(columns=patients.index[patients < _MIN_OPTIONAL_PATIENTS])


def _fill_gaps(
    table: pd.DataFrame, optional: frozenset[str], rng: np.random.Generator
) -> tuple[pd.DataFrame, dict[str, float]]:
    """The columns whose values vary, without the gaps that name a hospital, and the medians of those filled.

    A clinical gap takes the median, among the many patients who really have that value. No patient has the
    median of all optional columns, so a tree would find it: their gaps take random draws from the column.
    """
    table = table.loc[:, table.max() > table.min()]
    values, medians = table.to_numpy(float, copy=True), {}
    for name, column in zip(table.columns, values.T, strict=True):
        if name in CLINICAL or name in optional:
            gaps = np.isnan(column)
            medians[name] = float(np.median(column[~gaps]))
            column[gaps] = medians[name] if name in CLINICAL else rng.choice(column[~gaps], gaps.sum())
    return pd.DataFrame(values, columns=table.columns), medians


def _snap_to_quantiles(table: pd.DataFrame) -> pd.DataFrame:
    """Move each value to the nearest of `_BINS` quantiles of its column.

    Boosting bins its input in any case, but with sample weights its own binning dwarfs the fit.
    """
    values = table.to_numpy(float, copy=True)
    for column in values.T:
        known = ~np.isnan(column)
        levels = np.unique(np.sort(column[known])[np.linspace(0, known.sum() - 1, _BINS).round().astype(int)])
        column[known] = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, column[known])]
    return pd.DataFrame(values, columns=table.columns)
