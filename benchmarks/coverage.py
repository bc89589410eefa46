"""How often each 95% interval of `validate` holds the truth, on simulated predictions.

    python -m benchmarks.coverage [COHORTS]

The truth of a score is its mean over cohorts of the same hospitals and sizes. That of the calibration slope
and intercept is 1 and 0, as the first method is calibrated. Each cell is the share of the intervals given
that held it, and in brackets the share of cohorts that got one, where that is not all.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from comacast.validation.bootstrap import score_resamples
from comacast.validation.calibration import CALIBRATION_INTERCEPT, CALIBRATION_SLOPE
from comacast.validation.calls import tabulate_shares
from comacast.validation.intervals import compare_draws, score_fairly, tabulate_scores, weigh_patients

# Each hospital's patients and its share of Poor ones. The first cohort is I-CARE's.
COHORTS = {
    "607": [(261, 0.54), (120, 0.72), (83, 0.67), (74, 0.80), (69, 0.61)],
    "4x45": [(45, 0.5), (45, 0.6), (45, 0.7), (45, 0.6)],
    "80": [(80, 0.63)],
    "40": [(40, 0.63)],
}
AUROCS = (0.7, 0.9)
RESAMPLES = 300


def simulate_predictions(hospitals: list[tuple[int, float]], auroc: float, seed: int) -> list[pd.DataFrame]:
    """A calibrated method with this AUROC in each hospital, and a noisier one on the same patients."""
    rng, (sizes, shares) = np.random.default_rng(seed), zip(*hospitals, strict=True)
    prior, distance = np.repeat(shares, sizes), np.sqrt(2) * ndtri(auroc)
    poor = rng.random(len(prior)) < prior
    marker = rng.normal(distance * (poor - 0.5))
    patients = pd.DataFrame(
        {
            "hours": 72.0,
            "patient": np.arange(len(poor)),
            "hospital": np.repeat(list("ABDEF")[: len(sizes)], sizes),
            "true_outcome": np.where(poor, "Poor", "Good"),
            "true_cpc": np.where(poor, rng.choice([3, 5, 5, 5], len(poor)), rng.choice([1, 1, 2], len(poor))),
            "used_eeg": True,
            "reason": "",
        }
    )
    tables = []
    for method, seen in [("calibrated", marker), ("noisier", rng.normal(0.8 * marker, 0.6))]:
        probability = expit(logit(prior) + distance * seen).round(3)
        call = np.select([probability > 0.85, probability < 0.35], ["poor", "good"], "indeterminate")
        label = np.where(probability > 0.5, "Poor", "Good")
        tables.append(
            patients.assign(
                method=method, probability=probability, outcome=label, cpc=1 + 4 * probability, call=call
            )
        )
    return tables


def measure_coverage(hospitals: list[tuple[int, float]], auroc: float, cohorts: int) -> pd.DataFrame:
    """By score: the share of cohorts that were `given` an interval, and the share of those that `covered`."""
    table = []
    for seed in range(cohorts):
        own, other = simulate_predictions(hospitals, auroc, seed)
        weights = weigh_patients(own, resamples=RESAMPLES, seed=seed)
        first, second = ((score_resamples(m, weights), score_fairly(m, weights, seed)) for m in (own, other))
        table += tabulate_scores(own, first[0])
        table += tabulate_shares(own.assign(ever_poor=own["call"] == "poor", ever_usable=True))
        for score, value, low, high in compare_draws(first, second, own):
            table.append({"score": f"Difference in {score}", "value": value, "low": low, "high": high})
    rows = pd.DataFrame(table)
    known = rows["score"].map({CALIBRATION_SLOPE: 1.0, CALIBRATION_INTERCEPT: 0.0})
    truth = known.fillna(rows.groupby("score")["value"].transform("mean"))
    given = rows["low"].notna()
    covered = ((rows["low"] <= truth) & (truth <= rows["high"])).astype(float).where(given)
    return pd.DataFrame({"given": given, "covered": covered}).groupby(rows["score"], sort=False).mean()


def main(cohorts: int) -> None:
    columns = {}
    for (name, hospitals), auroc in product(COHORTS.items(), AUROCS):
        columns[f"{name}, {auroc}"] = measure_coverage(hospitals, auroc, cohorts).apply(_format, axis=1)
    print(f"Coverage in % by patients and AUROC, in {cohorts} simulated cohorts each")
    print(f"(standard error {100 * np.sqrt(0.95 * 0.05 / cohorts):.1f})")
    print(pd.DataFrame(columns).to_string())


def _format(row: pd.Series) -> str:
    if not row["given"]:
        return "none"
    return f"{100 * row['covered']:.1f}" + (f" ({100 * row['given']:.0f})" if row["given"] < 0.995 else "")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 400)
