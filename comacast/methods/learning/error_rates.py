"""Holding an error rate with a threshold: the Neyman-Pearson umbrella rule (Tong, Feng and Li 2018).

If k of n held-out patients lie beyond a threshold, the true rate exceeds `max_rate` with a probability of
at most P(Binomial(n, max_rate) <= k). The rule takes the largest k that keeps that under 1 - `confidence`.
"""

import numpy as np
from scipy.special import bdtr

from comacast.dsp.signals import Floats

MAX_FALSE_POOR_RATE = 0.05
MAX_FALSE_GOOD_RATE = 0.10
CONFIDENCE = 0.95


def count_allowed_errors(patients: int, *, max_rate: float, confidence: float) -> int:
    """The rule's k, or -1 if even no error among so few patients would not show the rate."""
    return int(np.sum(bdtr(np.arange(patients), patients, max_rate) <= 1 - confidence)) - 1


def count_needed_patients(*, max_rate: float, confidence: float) -> int:
    """The fewest patients with which the rule can keep its promise: 59 for 5% and 95%."""
    return int(np.ceil(np.log(1 - confidence) / np.log(1 - max_rate)))


def find_limit(scores: Floats, *, max_rate: float, confidence: float) -> float | None:
    """The lowest of the scores that under `max_rate` of such patients exceed, or None with too few."""
    allowed = count_allowed_errors(len(scores), max_rate=max_rate, confidence=confidence)
    return None if allowed < 0 else float(np.sort(scores)[-1 - allowed])
