"""Turning the learners' scores into one calibrated probability."""

from collections.abc import Sequence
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
HOSPITAL_PULL = 4.0  # and each hospital's to within 0.5
TAIL = 0.95


@dataclass(frozen=True)
class Blend:
    """Log-odds of Poor = `offsets`[stage] + `weights` . scores. No weight is negative."""

    weights: tuple[float, ...]
    offsets: tuple[float, ...]

    def predict(self, scores: Floats, stages: Integers) -> Floats:
        """The probability of Poor for each row of (rows, learners). An older model knows the first learners only."""
        return squash(np.take(self.offsets, stages) + scores[:, : len(self.weights)] @ np.array(self.weights))


def fit_blend(
    scores: Floats,
    stages: Integers,
    outcomes: Integers,
    weights: Floats,
    *,
    prior_log_odds: float,
    shares: Sequence[float] | None = None,
    hospitals: Integers | None = None,
) -> Blend:
    """Logistic regression on held-out scores, which are log-odds less `prior_log_odds`.

    It is drawn towards the learners' `shares` (default: equal), and is those if there are no rows. `weights`
    should sum to the number of patients, since they set how much the data count against that pull.
    Where one outcome seldom reaches a stage, trees lean to the other even when weighted; the stage's
    offset takes that out. Each of the `hospitals` gets an offset that is then dropped, so that the blend
    is that of a typical hospital, and no learner gains or loses by telling hospitals apart.
    """
    learners = scores.shape[1]
    sites = np.empty((len(scores), 0)) if hospitals is None else np.eye(hospitals.max() + 1)[hospitals]
    design, counts = (
        np.column_stack([scores, np.eye(STAGE_COUNT)[stages], sites]),
        [learners, STAGE_COUNT, sites.shape[1]],
    )
    plain = np.repeat([1 / learners, prior_log_odds, 0], counts)
    if shares is not None:
        plain[:learners] = shares
    pull = np.repeat([WEIGHT_PULL, OFFSET_PULL, HOSPITAL_PULL], counts)

    def measure_loss(values: Floats) -> tuple[float, Floats]:
        log_odds, drift = design @ values, values - plain
        loss = weights @ (np.logaddexp(0, log_odds) - outcomes * log_odds) + pull @ drift**2 / 2
        return float(loss), design.T @ (weights * (expit(log_odds) - outcomes)) + pull * drift

    bounds = [(MIN_WEIGHT, np.inf)] * learners + [(-np.inf, np.inf)] * sum(counts[1:])
    fitted = minimize(measure_loss, plain, jac=True, bounds=bounds, method="L-BFGS-B").x.tolist()
    return Blend(tuple(fitted[:learners]), tuple(fitted[learners : learners + STAGE_COUNT]))


def squash(log_odds: Floats) -> Floats:
    """The logistic function from 0.05 to 0.95, with tails that close in on 0 and 1 only as 1 / log-odds.

    Outputs have three decimals. The logistic tail would tie the surest patients at 1.000, and claim a
    certainty that a few hundred patients cannot support.
    """
    excess = np.abs(log_odds) - logit(TAIL)
    rest = (1 - TAIL) / (1 + TAIL * np.maximum(excess, 0))
    return np.where(excess <= 0, expit(log_odds), np.where(log_odds > 0, 1 - rest, rest))
