"""Good patients against Poor ones."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import mannwhitneyu

SIGNIFICANT_P = 0.05


def compare_outcomes(values: ArrayLike, outcome: ArrayLike) -> dict[str, object]:
    """Each outcome's count and quartiles without NaN, the two-sided Mann-Whitney `p`, and who is `higher`."""
    numbers, row = np.asarray(values, float), dict[str, object]()
    good, poor = (numbers[(np.asarray(outcome) == side) & np.isfinite(numbers)] for side in (0, 1))
    for name, own in (("good", good), ("poor", poor)):
        low, median, high = np.quantile(own, (0.25, 0.5, 0.75)) if len(own) else np.full(3, np.nan)
        row |= {name: len(own), f"{name}_q1": low, f"{name}_median": median, f"{name}_q3": high}
    if not (len(good) and len(poor)):
        return row | {"p": math.nan, "higher": "too few patients"}
    if np.ptp([*good, *poor]) == 0:
        return row | {"p": 1.0, "higher": "neither"}
    test = mannwhitneyu(good, poor)
    higher = "Good" if test.statistic > len(good) * len(poor) / 2 else "Poor"
    return row | {"p": float(test.pvalue), "higher": higher if test.pvalue < SIGNIFICANT_P else "neither"}
