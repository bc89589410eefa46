import numpy as np
import pandas as pd
from scipy.stats import norm


def make_predictions(count=90, *, seed=0, separation=1.0, decimals=3, method="m"):
    rng = np.random.default_rng(seed)
    poor = rng.random(count) < 0.6
    probability = norm.cdf(rng.normal(separation * (poor - 0.5))).round(decimals)
    return pd.DataFrame(
        {
            "method": method,
            "hours": 72.0,
            "patient": [f"{n:04d}" for n in range(count)],
            "hospital": rng.choice(list("ABD"), count, p=[0.7, 0.2, 0.1]),
            "true_outcome": np.where(poor, "Poor", "Good"),
            "true_cpc": np.where(rng.random(count) < 0.1, np.nan, 1 + 4 * poor),
            "outcome": np.where(probability > 0.5, "Poor", "Good"),
            "probability": probability,
            "cpc": 1 + 4 * probability,
            "used_eeg": True,
        }
    )
