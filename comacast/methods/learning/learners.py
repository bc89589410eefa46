"""A fitted scikit-learn estimator that keeps its training table, so that a later version can refit it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from comacast.dsp.signals import Floats
from comacast.errors import ComacastError


def require_names(expected: Sequence[str], given: Sequence[str]) -> None:
    """Further names are no error: a model reads the columns that it was trained on."""
    if lacking := sorted(set(expected) - set(given)):
        raise ComacastError(
            f"the features differ from the model's (lacking: {', '.join(lacking[:5])}); train the model again"
        )


@dataclass(frozen=True)
class Learner:
    """Make one with `fit_learner`. Its classes must be among those in `model/estimators.py`."""

    estimator: Any
    columns: tuple[str, ...]
    table: Floats
    target: Floats
    weights: Floats | None = None

    def predict(self, table: pd.DataFrame) -> Floats:
        return np.asarray(self.estimator.predict(self.arrange(table)), float)

    def probability(self, table: pd.DataFrame) -> Floats:
        """The probability of class 1, also when training saw one class only."""
        is_one = np.asarray(self.estimator.classes_) == 1
        if len(is_one) == 1:
            return np.full(len(table), float(is_one[0]))
        return np.asarray(self.estimator.predict_proba(self.arrange(table))[:, is_one].sum(axis=1), float)

    def arrange(self, table: pd.DataFrame) -> Floats:
        """The table's values with the columns in the order of training."""
        require_names(self.columns, list(table.columns))
        return table[list(self.columns)].to_numpy(float)

    def importance(self) -> dict[str, float]:
        """Impurity importance by column, if the last step has one for each."""
        values = getattr(_last_step(self.estimator)[1], "feature_importances_", ())
        return (
            dict(zip(self.columns, map(float, values), strict=True))
            if len(values) == len(self.columns)
            else {}
        )


def _last_step(estimator: Any) -> tuple[str, Any]:
    return estimator.steps[-1] if hasattr(estimator, "steps") else ("", estimator)


def fit_learner(
    estimator: Any, table: pd.DataFrame, target: ArrayLike, weights: ArrayLike | None = None
) -> Learner:
    """Fit a seeded estimator or pipeline whose parameters are plain values or other estimators."""
    values, targets = table.to_numpy(float), np.asarray(target, float)
    sample_weights = None if weights is None else np.asarray(weights, float)
    step = _last_step(estimator)[0]
    options = (
        {} if weights is None else {f"{step}__sample_weight" if step else "sample_weight": sample_weights}
    )
    estimator.fit(values, targets, **options)
    return Learner(estimator, tuple(table.columns), values, targets, sample_weights)
