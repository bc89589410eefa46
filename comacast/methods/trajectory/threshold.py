"""The probability above which a patient is called Poor."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import beta, binom

from comacast.dsp.signals import Floats

LOWEST = 0.5


@dataclass(frozen=True)
class Threshold:
    """A threshold, with its rates among training patients who were scored by models that had not seen them.

    `guaranteed` says whether there were enough Good patients to hold `max_false_positive_rate` with
    `confidence`. `false_positive_bound` is the rate that does hold with that confidence.
    """

    probability: float
    max_false_positive_rate: float
    confidence: float
    guaranteed: bool
    good_patients: int
    false_positive_bound: float
    false_positive_rate: float | None
    true_positive_rate: float | None


def choose_threshold(good: Floats, poor: Floats, *, max_rate: float, confidence: float) -> Threshold:
    """The Neyman-Pearson umbrella rule (Tong, Feng and Li 2018), from one held-out probability per patient.

    If k of n Good patients lie above the threshold, the true rate exceeds `max_rate` with a probability of
    at most P(Binomial(n, max_rate) <= k). This takes the largest k that keeps that under 1 - `confidence`.
    If none does, it takes the highest Good patient; with no Good patient, 1, which nobody exceeds.
    Nobody is called Poor who is more likely Good.
    """
    count = len(good)
    safe = int(np.sum(binom.cdf(np.arange(count), count, max_rate) <= 1 - confidence))
    above = max(safe - 1, 0)
    probability = max(float(np.sort(good)[-1 - above]), LOWEST) if count else 1.0
    return Threshold(
        probability=probability,
        max_false_positive_rate=max_rate,
        confidence=confidence,
        guaranteed=safe > 0,
        good_patients=count,
        false_positive_bound=float(beta.ppf(confidence, above + 1, count - above)) if count else 0.0,
        false_positive_rate=float(np.mean(good > probability)) if count else None,
        true_positive_rate=float(np.mean(poor > probability)) if len(poor) else None,
    )


def count_needed_patients(*, max_rate: float, confidence: float) -> int:
    """The fewest Good patients with which the rule can keep its promise: 59 for 5% and 95%."""
    return int(np.ceil(np.log(1 - confidence) / np.log(1 - max_rate)))
