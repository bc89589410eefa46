"""A patient's recordings as rows of each feature set, and what is derived from those rows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from comacast.dsp.signals import Floats
from comacast.features.epoch_sets import APERIODIC, STATISTICS
from comacast.methods.multilevel_xgb.step import FEATURE_SETS

Sets = dict[str, Floats]  # by feature set: (recordings in order of time, features)

CLINICAL = ("age", "sex_male", "rosc", "shockable_rhythm", "ttm")
QUALITY = ("quality_recordings", "quality_recording_share", "quality_epochs", "quality_rejected_share")

_BANDS_HZ = {"delta": range(1, 4), "theta": range(4, 8), "alpha": range(8, 12), "beta": range(13, 30)}


def _group_columns(feature_set: str) -> dict[str, list[int]]:
    """The set's columns by band or by statistic, over all electrodes."""
    measures = {band: [f"{hz}hz" for hz in edges] for band, edges in _BANDS_HZ.items()}
    measures |= {name: [name] for name in (*APERIODIC, *STATISTICS)}
    groups = {}
    for group, members in measures.items():
        starts = tuple(f"{feature_set}_{member}" for member in members)
        if columns := [n for n, name in enumerate(FEATURE_SETS[feature_set]) if name.startswith(starts)]:
            groups[f"trajectory_{feature_set}_{group}"] = columns
    return groups


TRAJECTORIES = {feature_set: _group_columns(feature_set) for feature_set in FEATURE_SETS}


def split_sets(hourly: pd.DataFrame, limits: Mapping[str, Floats] | None = None) -> Sets:
    """The rows of each set that hold a value, less those with a value outside the set's `limits`."""
    sets = {}
    for feature_set, names in FEATURE_SETS.items():
        rows = hourly[names].to_numpy(float)
        low, high = (-np.inf, np.inf) if limits is None else limits[feature_set]
        sets[feature_set] = rows[~np.isnan(rows).all(axis=1) & ~((rows < low) | (rows > high)).any(axis=1)]
    return sets


def take_median(rows: Floats) -> Floats:
    """Each column's median, NaN if it has no value."""
    known = ~np.isnan(rows).all(axis=0)
    median = np.full(rows.shape[1], np.nan)
    if known.any():
        median[known] = np.nanmedian(rows[:, known], axis=0)
    return median


def measure_trajectories(sets: Sets) -> dict[str, float]:
    """The mean difference between successive recordings, averaged over each group of `TRAJECTORIES`."""
    trajectories = {}
    for feature_set, groups in TRAJECTORIES.items():
        for name, columns in groups.items():
            series = (column[~np.isnan(column)] for column in sets[feature_set][:, columns].T)
            steps = [(values[-1] - values[0]) / (len(values) - 1) for values in series if len(values) > 1]
            trajectories[name] = float(np.mean(steps)) if steps else np.nan
    return trajectories


def measure_quality(hourly: pd.DataFrame, candidates: int) -> dict[str, float]:
    """`QUALITY`, given how many of the patient's recordings were long enough to be tried."""
    rejected = (hourly["rejected_faulty"] + hourly["rejected_motion"]).mean()
    values = [len(hourly), len(hourly) / max(candidates, 1), hourly["clean_epochs"].sum(), rejected]
    return dict(zip(QUALITY, map(float, values), strict=True))
