"""Scores and paired differences with 95% intervals, from a table of held-out predictions."""

import math
from itertools import combinations

import numpy as np
import pandas as pd

from comacast.dsp.signals import Floats
from comacast.scoring import (
    FALSE_POSITIVE_RATE,
    POOLED,
    SENSITIVITY,
    STRICT_SCORE,
    compute_chance_level,
)
from comacast.validation.bootstrap import (
    WITHIN_HOSPITAL_AUROC,
    draw_weights,
    score_rankings,
    score_resamples,
)
from comacast.validation.bounds import (
    NO_INTERVAL,
    bound_draws,
    bound_score,
    find_exact_interval,
    find_stretch,
    list_fragile,
)
from comacast.validation.calibration import measure_calibration

_AUROCS = (WITHIN_HOSPITAL_AUROC, "Outcome AUROC")
_DIFFERENCE_COLUMNS = ["method", "reference", "hours", "score", "value", "low", "high"]

Row = dict[str, object]
Draws = dict[str, Floats]  # each score on the patients as they are, and then in each resample


def score_predictions(
    predictions: pd.DataFrame, *, resamples: int, seed: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The scores, pooled and by hospital, and each pair of methods' pooled differences.

    Every method and horizon must hold the same patients. All are scored on the same resamples.
    """
    patients = predictions.drop_duplicates("patient").set_index("patient").sort_index()
    hospital = patients["hospital"].to_numpy(str)
    weights = weigh_patients(patients, resamples=resamples, seed=seed)
    scores, differences = [], []
    for hours, at_horizon in predictions.groupby("hours", dropna=False):
        draws = {}
        for method, rows in at_horizon.groupby("method", sort=False):
            rows = rows.set_index("patient").loc[patients.index]
            draws[method] = (score_resamples(rows, weights), score_fairly(rows, weights, seed))
            parts = {POOLED: tabulate_scores(rows, draws[method][0])}
            for name, part in rows.groupby("hospital"):
                parts[name] = tabulate_scores(part, score_resamples(part, weights[:, hospital == name]))
            named = {"method": method, "hours": hours}
            scores += [named | {"hospital": name} | row for name, table in parts.items() for row in table]
        for method, reference in combinations(draws, 2):
            compared = compare_draws(draws[method], draws[reference], patients)
            differences += [[method, reference, hours, *row] for row in compared]
    return pd.DataFrame(scores), pd.DataFrame(differences, columns=_DIFFERENCE_COLUMNS)


def weigh_patients(patients: pd.DataFrame, *, resamples: int, seed: int) -> Floats:
    """(1 + resamples, patients): first everybody once, and then the resamples."""
    drawn = draw_weights(patients["hospital"], resamples=resamples, seed=seed)
    return np.vstack([np.ones(len(patients)), drawn])


def tabulate_scores(rows: pd.DataFrame, draws: Draws) -> list[Row]:
    """Every score of one method at one horizon, on these patients."""
    poor, called = ((rows[column] == "Poor").to_numpy() for column in ("true_outcome", "outcome"))
    stretch, fragile = find_stretch(rows), list_fragile(rows)
    scored = {
        name: (float(values[0]), *(NO_INTERVAL if name in fragile else bound_score(name, values, stretch)))
        for name, values in draws.items()
    }
    # No false positive among a few patients would bootstrap to "0 to 0", which is a dangerous thing to print.
    shares = {
        SENSITIVITY: called[poor],
        FALSE_POSITIVE_RATE: called[~poor],
        "Outcome Accuracy": called == poor,
    }
    for name, hits in shares.items():
        scored[name] = (scored[name][0], *find_exact_interval(int(hits.sum()), len(hits)))
    for name, (value, low, high) in measure_calibration(poor, rows["probability"].to_numpy(float)).items():
        scored[name] = (value, *(NO_INTERVAL if math.isnan(stretch) else (low, high)))
    chance = dict.fromkeys(_AUROCS, 0.5) | {
        "Challenge Score": compute_chance_level(poor, rows["hospital"]),
        STRICT_SCORE: compute_chance_level(poor, rows["hospital"], strict=True),
    }
    counts: Row = {"patients": len(rows), "poor": int(poor.sum()), "with_eeg": int(rows["used_eeg"].sum())}
    return [
        counts
        | {"score": name, "value": value, "low": low, "high": high, "chance": chance.get(name, math.nan)}
        for name, (value, low, high) in scored.items()
    ]


def score_fairly(rows: pd.DataFrame, weights: Floats, seed: int) -> Draws:
    """The scores of the ranking without two handicaps, by which noise would beat a constant.

    A fold that holds many Poor patients is predicted by a model that saw few, so patients are ranked within
    their folds. And a threshold cannot part tied patients, so chance parts them; an AUROC counts them half.
    """
    fold = rows["fold"].to_numpy(str) if "fold" in rows else np.full(len(rows), "")
    probability, luck = (
        rows["probability"].to_numpy(float),
        np.random.default_rng([seed, 2]).random(len(rows)),
    )
    rank, parted = np.empty((2, len(rows)))
    for here in (fold == name for name in np.unique(fold)):
        ordered = np.sort(probability[here])
        below, through = (np.searchsorted(ordered, probability[here], side) for side in ("left", "right"))
        rank[here] = (below + through) / 2 / len(ordered)
        parted[here] = (below + (through - below) * luck[here]) / len(ordered)
    halved = score_rankings(rows, rank, weights)
    return score_rankings(rows, parted, weights) | {name: halved[name] for name in _AUROCS}


def compare_draws(
    method: tuple[Draws, Draws], reference: tuple[Draws, Draws], patients: pd.DataFrame
) -> list[tuple[str, float, float, float]]:
    """Each difference as scored, with an interval that also spans that of the fair ranking."""
    stretch, fragile, table = find_stretch(patients), list_fragile(patients), []
    for name in method[0]:
        versions = [
            own[name] - other[name] for own, other in zip(method, reference, strict=True) if name in own
        ]
        low, high = bound_draws(versions[0], stretch)
        if name in fragile or math.isnan(low):
            low, high = NO_INTERVAL
        elif len(versions) > 1:
            ends = [low, high, versions[1][0], *bound_draws(versions[1], stretch)]
            low, high = float(np.nanmin(ends)), float(np.nanmax(ends))
        table.append((name, float(versions[0][0]), low, high))
    return table
