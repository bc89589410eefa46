"""The calibration slope and intercept (Cox 1958), with Wald intervals."""

import math

import numpy as np
from scipy.special import expit, logit, ndtri

from comacast.dsp.signals import Flags, Floats

CALIBRATION_SLOPE, CALIBRATION_INTERCEPT = "Calibration Slope", "Calibration Intercept"

_SMALLEST_PROBABILITY = 0.0005  # the largest that is written as 0.000
_UNDEFINED = (math.nan, math.nan, math.nan)


def measure_calibration(poor: Flags, probability: Floats) -> dict[str, tuple[float, float, float]]:
    """Each one's value and 95% interval. The intercept is that of the regression with its slope held at 1."""
    if poor.all() or not poor.any():
        return dict.fromkeys((CALIBRATION_SLOPE, CALIBRATION_INTERCEPT), _UNDEFINED)
    odds = logit(np.clip(probability, _SMALLEST_PROBABILITY, 1 - _SMALLEST_PROBABILITY))
    ones = np.ones((len(odds), 1))
    # Where the outcomes do not overlap the slope is infinite, and of a constant there is none.
    overlap = odds[poor].min() < odds[~poor].max() and odds[~poor].min() < odds[poor].max()
    return {
        CALIBRATION_SLOPE: _regress(poor, np.c_[ones, odds - odds.mean()], 0 * odds)
        if overlap
        else _UNDEFINED,
        CALIBRATION_INTERCEPT: _regress(poor, ones, odds),
    }


def _regress(poor: Flags, design: Floats, offset: Floats) -> tuple[float, float, float]:
    """The last coefficient of a logistic regression, by Newton's method."""

    def measure_loss(coefficients: Floats) -> float:
        return float(np.logaddexp(0, np.where(poor, -1, 1) * (offset + design @ coefficients)).sum())

    coefficients = np.zeros(design.shape[1])
    for _ in range(100):
        fitted = expit(offset + design @ coefficients)
        covariance = np.linalg.pinv(design.T * (fitted * (1 - fitted)) @ design)
        step = covariance @ design.T @ (poor - fitted)
        if np.abs(step).max() < 1e-7:
            value, reach = coefficients[-1] + step[-1], ndtri(0.975) * math.sqrt(covariance[-1, -1])
            return float(value), float(value - reach), float(value + reach)
        while measure_loss(coefficients + step) > measure_loss(coefficients) + 1e-9:
            step /= 2
        coefficients += step
    return _UNDEFINED
