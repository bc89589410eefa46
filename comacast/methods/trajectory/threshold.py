"""The probability above which a patient's label is Poor."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import beta

from comacast.dsp.signals import Floats
from comacast.methods.learning.error_rates import count_allowed_errors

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
    """The rule of `error_rates`, from one held-out probability per patient.

    A label must be given, so with too few Good patients it takes the highest; with none, 1, which nobody
    exceeds. Nobody is labelled Poor who is more likely Good.
    """
    count = len(good)
    allowed = count_allowed_errors(count, max_rate=max_rate, confidence=confidence)
    above = max(allowed, 0)
    probability = max(float(np.sort(good)[-1 - above]), LOWEST) if count else 1.0
    return Threshold(
        probability=probability,
        max_false_positive_rate=max_rate,
        confidence=confidence,
        guaranteed=allowed >= 0,
        good_patients=count,
        false_positive_bound=float(beta.ppf(confidence, above + 1, count - above)) if count else 0.0,
        false_positive_rate=float(np.mean(good > probability)) if count else None,
        true_positive_rate=float(np.mean(poor > probability)) if len(poor) else None,
    )
