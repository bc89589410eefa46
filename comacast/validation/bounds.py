"""The ends of a 95% interval. `python -m benchmarks.coverage` measures how often they hold the truth."""

import math

import numpy as np
import pandas as pd
from scipy.special import betaincinv, stdtrit

from comacast.dsp.signals import Floats
from comacast.scoring import (
    MAX_FALSE_POSITIVE_RATE,
    STRICT_SCORE,
)
from comacast.validation.bootstrap import (
    SENSITIVITY_AT_FULL_SPECIFICITY,
    SENSITIVITY_FOR_GOOD,
)

FEWEST_OF_EACH_OUTCOME = 10  # with fewer, only the exact intervals cover
NO_INTERVAL = (math.nan, math.nan)

_TAIL = 0.025
_ERRORS = ("CPC MSE", "CPC MAE")


def find_stretch(patients: pd.DataFrame) -> float:
    """How many of the resamples' standard deviations an interval reaches; NaN with too few patients.

    The rarer outcome sets the degrees of freedom, and resampling loses one patient's spread in each hospital.
    """
    poor = int((patients["true_outcome"] == "Poor").sum())
    rarer, free = min(poor, len(patients) - poor), len(patients) - patients["hospital"].nunique()
    if min(rarer, free) < FEWEST_OF_EACH_OUTCOME:
        return math.nan
    return float(stdtrit(rarer - 1, 1 - _TAIL)) * math.sqrt(len(patients) / free)


def list_fragile(patients: pd.DataFrame) -> set[str]:
    """The scores whose threshold allows no error. One patient sets it, and no resample can hold a worse one."""
    poor, hospital = (patients["true_outcome"] == "Poor").to_numpy(), pd.factorize(patients["hospital"])[0]
    bases = {
        SENSITIVITY_AT_FULL_SPECIFICITY: 0,
        SENSITIVITY_FOR_GOOD: poor.sum(),
        "Challenge Score": np.bincount(hospital, poor).max(),
        STRICT_SCORE: np.bincount(hospital, ~poor).max(),
    }
    return {name for name, base in bases.items() if base * MAX_FALSE_POSITIVE_RATE < 1}


def bound_score(name: str, draws: Floats, stretch: float) -> tuple[float, float]:
    """Near 0 or 1 a share errs mostly on one side, so its interval also spans Wilson's."""
    low, high = bound_draws(draws, stretch)
    if math.isnan(low):
        return NO_INTERVAL
    if name == "CPC MSE" and draws[0] > 0:  # a few large errors make it, and a small cohort may lack them
        high = max(high, draws[0] * math.exp(stretch * np.nanstd(draws[1:]) / draws[0]))
    if name in _ERRORS:
        return max(low, 0), float(high)
    if 0 < (value := draws[0]) < 1:
        pull = stretch**2 * np.nanvar(draws[1:]) / (value * (1 - value))  # z² / n, for the n of that variance
        centre, reach = value + pull / 2, math.sqrt(pull * value * (1 - value) + pull**2 / 4)
        low, high = min(low, (centre - reach) / (1 + pull)), max(high, (centre + reach) / (1 + pull))
    return float(max(low, 0)), float(min(high, 1))


def bound_draws(draws: Floats, stretch: float) -> tuple[float, float]:
    """The span of the percentile interval and the t interval, if the score is defined in most resamples.

    An interval of no width, as when all patients are ranked rightly, would claim certainty: it is NaN.
    """
    value, defined = draws[0], draws[1:][~np.isnan(draws[1:])]
    if math.isnan(stretch + value) or 2 * len(defined) < len(draws):
        return NO_INTERVAL
    low, high = np.quantile(defined, [_TAIL, 1 - _TAIL])
    if high - low <= 1e-9:
        return NO_INTERVAL
    reach = stretch * defined.std()
    return float(min(low, value - reach)), float(max(high, value + reach))


def find_exact_interval(events: int, trials: int) -> tuple[float, float]:
    """The Clopper-Pearson 95% interval of a proportion."""
    if not trials:
        return NO_INTERVAL
    low = betaincinv(events, trials - events + 1, _TAIL) if events else 0
    high = betaincinv(events + 1, trials - events, 1 - _TAIL) if events < trials else 1
    return float(low), float(high)
