"""Turning the learners' scores into one calibrated probability."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logit

from comacast.dsp.signals import Floats
from comacast.methods.trajectory.course import STAGE_COUNT
from comacast.methods.trajectory.examples import Integers

MIN_WEIGHT = 0.02
WEIGHT_PULL = 25.0  # as if each weight were known to within 0.2
OFFSET_PULL = 0.25  # and each offset to within 2
TAIL = 0.95


@dataclass(frozen=True)
class Blend:
    """Log-odds of Poor = `offsets`[stage] + `weights` . scores. No weight is negative."""

    weights: tuple[float, ...]
    offsets: tuple[float, ...]

    def predict(self, scores: Floats, stages: Integers) -> Floats:
        """The probability of Poor for each row of (rows, learners)."""
        return squash(np.take(self.offsets, stages) + scores @ np.array(self.weights))


def fit_blend(
    scores: Floats, stages: Integers, outcomes: Integers, weights: Floats, *, prior_log_odds: float
) -> Blend:
    """Logistic regression on held-out scores, which are log-odds less `prior_log_odds`.

    It is drawn towards the plain mean of the learners, and is that mean if there are no rows. `weights`
    should sum to the number of patients, since they set how much the data count against that pull.
    Where one outcome seldom reaches a stage, trees lean to the other even when weighted; the stage's
    offset takes that out.
    """
    learners = scores.shape[1]
    design = np.column_stack([scores, np.eye(STAGE_COUNT)[stages]])
    plain = np.repeat([1 / learners, prior_log_odds], [learners, STAGE_COUNT])
    pull = np.repeat([WEIGHT_PULL, OFFSET_PULL], [learners, STAGE_COUNT])

    def measure_loss(values: Floats) -> tuple[float, Floats]:
        log_odds, drift = design @ values, values - plain
        loss = weights @ (np.logaddexp(0, log_odds) - outcomes * log_odds) + pull @ drift**2 / 2
        return float(loss), design.T @ (weights * (expit(log_odds) - outcomes)) + pull * drift

    bounds = [(MIN_WEIGHT, np.inf)] * learners + [(-np.inf, np.inf)] * STAGE_COUNT
    fitted = minimize(measure_loss, plain, jac=True, bounds=bounds, method="L-BFGS-B").x.tolist()
    return Blend(tuple(fitted[:learners]), tuple(fitted[learners:]))


def squash(log_odds: Floats) -> Floats:
    """The logistic function from 0.05 to 0.95, with tails that close in on 0 and 1 only as 1 / log-odds.

    Outputs have three decimals. The logistic tail would tie the surest patients at 1.000, and claim a
    certainty that a few hundred patients cannot support.
    """
    excess = np.abs(log_odds) - logit(TAIL)
    rest = (1 - TAIL) / (1 + TAIL * np.maximum(excess, 0))
    return np.where(excess <= 0, expit(log_odds), np.where(log_odds > 0, 1 - rest, rest))
