"""Platt scaling: from held-out scores to probabilities."""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit, logit

from comacast.dsp.signals import Floats

_LEAST_SLOPE = 0.01  # held-out scores that are mere noise must not turn the learner upside down


def fit_platt(scores: Floats, outcome: NDArray[np.int_]) -> tuple[float, float]:
    """The slope and offset of P(Poor) = expit(slope * score + offset), with his targets just inside 0 and 1."""
    good, poor = np.bincount(outcome, minlength=2)
    targets = np.where(outcome == 1, (poor + 1) / (poor + 2), 1 / (good + 2))
    design = np.column_stack([scores, np.ones(len(scores))])

    def measure_loss(values: Floats) -> tuple[float, Floats]:
        log_odds = design @ values
        loss = np.sum(np.logaddexp(0, log_odds) - targets * log_odds)
        return float(loss), (expit(log_odds) - targets) @ design

    start, bounds = [_LEAST_SLOPE, logit(targets.mean())], [(_LEAST_SLOPE, None), (None, None)]
    slope, offset = minimize(measure_loss, start, jac=True, bounds=bounds, method="L-BFGS-B").x.tolist()
    return slope, offset
