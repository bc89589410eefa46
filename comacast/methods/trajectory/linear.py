"""The plainest learner: a logistic regression on each marker's mean so far.

Trees need many patients to draw a smooth slope. This one is sure-footed where there are few, or the signal is weak.
It reads no clinical value: those differ by hospital, and a slope would carry them over the threshold.
"""

import numpy as np
import pandas as pd

from comacast.methods.learning.learners import Learner, fit_learner
from comacast.methods.trajectory.course import STAGE_COUNT
from comacast.methods.trajectory.examples import Examples, Integers, Rows

_QUANTILES = 32
_PRIOR_VARIANCE = 1.0  # of the log-odds over patients, shared among the columns


def average_hours(examples: Examples) -> Rows:
    """For each of the courses, the mean of each marker over the hours up to its stage."""
    courses, hours = examples.courses, examples.hours
    markers = hours.table.iloc[:, :-1]  # the last is the stage
    values = markers.to_numpy(float)
    totals, counts = np.zeros((2, courses.patient.max(initial=0) + 1, STAGE_COUNT, values.shape[1]))
    np.add.at(totals, (hours.patient, hours.stage), np.nan_to_num(values))
    np.add.at(counts, (hours.patient, hours.stage), np.isfinite(values))
    totals, counts = (sums.cumsum(axis=1)[courses.patient, courses.stage] for sums in (totals, counts))
    means = totals / np.where(counts > 0, counts, np.nan)
    return Rows(pd.DataFrame(means, columns=markers.columns), courses.patient, courses.stage)


def fit_linear(table: pd.DataFrame, target: Integers, weights: np.ndarray, patients: int) -> Learner:
    """On ranks, so that neither a marker's scale nor an outlier matters. A gap takes the middle rank."""
    from sklearn.impute import SimpleImputer
    from sklearn.linear_model import LogisticRegression
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import QuantileTransformer

    ranks = QuantileTransformer(n_quantiles=min(_QUANTILES, len(table)), subsample=None)
    # Ranks from 0 to 1 have a variance of 1/12.
    regression = LogisticRegression(C=12 * _PRIOR_VARIANCE / table.shape[1], max_iter=1000)
    pipeline = make_pipeline(ranks, SimpleImputer(), regression)
    return fit_learner(pipeline, table, target, weights * patients / weights.sum())
