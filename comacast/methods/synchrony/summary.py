"""From a patient's hours to the quantitative, temporal, spatial and pattern features."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.stats import median_abs_deviation

from comacast.dsp.signals import Floats
from comacast.features.segments import average_known
from comacast.methods.interface.base import Arrays
from comacast.methods.synchrony.step import BANDS_HZ, PAIRS, PLACES

POOLED = ("energy", "coherence", "locking")

_NAMES = list(PLACES)
_ENERGIES = [f"energy_{name}" for name in _NAMES]
_COHERENCES = [f"coherence_{_NAMES[first]}-{_NAMES[second]}" for first, second in PAIRS]
_COLUMNS = [*POOLED, "high_locking", *_ENERGIES, *_COHERENCES]
_PERIODS_H = {"0-12h": (0, 12), "12-24h": (12, 24), "24-48h": (24, 48), "from_48h": (48, math.inf)}
_PEAK_SDS = 3
_MIN_PEAK_HOURS = 3


def tabulate_hours(hours: Sequence[int], results: Sequence[Arrays]) -> pd.DataFrame:
    """A row for each hour. `energy` and `coherence` without a place are means over electrodes and pairs."""
    columns = [f"{band}_{name}" for band in BANDS_HZ for name in _COLUMNS]
    rows = [np.hstack([_list_band(values, band) for band in BANDS_HZ]) for values in results]
    hourly = pd.DataFrame(np.reshape(rows, (-1, len(columns))), columns=columns)
    hourly.insert(0, "hour", np.array(hours, int))
    return hourly


def _list_band(values: Arrays, band: str) -> Floats:
    energy, coherence = values[f"{band}_energy"], values[f"{band}_coherence"]
    locking = values[f"{band}_locking"], values[f"{band}_high_locking"]
    return np.hstack([average_known(energy), average_known(coherence), *locking, energy, coherence])


def summarise_hours(hourly: pd.DataFrame) -> dict[str, float]:
    """The same names for any table of `tabulate_hours`, with NaN for what its hours leave undefined."""
    features: dict[str, float] = {}
    for band in BANDS_HZ:
        table = hourly[[f"{band}_{name}" for name in _COLUMNS]].set_axis(_COLUMNS, axis=1)
        named = (
            _measure_quantities(table)
            | _measure_timing(table, hourly["hour"].to_numpy())
            | _find_places(table)
            | _measure_patterns(table)
        )
        features |= {f"{band}_{name}": float(value) for name, value in named.items()}
    return features


def _measure_quantities(table: pd.DataFrame) -> dict[str, float]:
    series = table[[*POOLED, *_ENERGIES]]
    statistics = {"mean": series.mean(), "max": series.max(), "min": series.min()}
    return {f"{name}_{kind}": values[name] for name in series for kind, values in statistics.items()}


def _measure_timing(table: pd.DataFrame, hours: NDArray[np.integer]) -> dict[str, float]:
    features = {}
    for name in POOLED:
        values = table[name].to_numpy()
        for kind, find in (("max", np.nanargmax), ("min", np.nanargmin)):
            features[f"{name}_hour_of_{kind}"] = (
                hours[find(values)] if np.isfinite(values).any() else math.nan
            )
        for period, (start, stop) in _PERIODS_H.items():
            features[f"{name}_mean_{period}"] = float(
                average_known(values[(start <= hours) & (hours < stop)])
            )
    return features


def _find_places(table: pd.DataFrame) -> dict[str, float]:
    """Electrodes as their numbers from 0, front to back, so that a split of a tree parts the head."""
    features = {}
    for kind, sign in (("highest", 1), ("lowest", -1)):
        electrode = _find_usual_winner(sign * table[_ENERGIES].to_numpy())
        pair = _find_usual_winner(sign * table[_COHERENCES].to_numpy())
        features[f"energy_{kind}_electrode"] = math.nan if electrode is None else electrode
        for side, end in enumerate(("front", "back")):
            features[f"coherence_{kind}_pair_{end}"] = math.nan if pair is None else PAIRS[pair, side]
    return features


def _find_usual_winner(values: Floats) -> int | None:
    """The column of (hours, places) that is most often the largest; on a tie, that of the larger mean."""
    values = values[np.isfinite(values).any(axis=1)]
    if not len(values):
        return None
    wins = np.bincount(np.nanargmax(values, axis=1), minlength=values.shape[1])
    return int(np.nanargmax(np.where(wins == wins.max(), average_known(values), np.nan)))


def _measure_patterns(table: pd.DataFrame) -> dict[str, float]:
    energy, peak_rate = table["energy"].dropna().to_numpy(), math.nan
    if len(energy) >= _MIN_PEAK_HOURS:
        limit = np.median(energy) + _PEAK_SDS * median_abs_deviation(energy, scale="normal")
        peak_rate = float(np.mean(energy > limit))
    high = table["high_locking"]
    return {"energy_peak_rate": peak_rate, "high_locking_mean": high.mean(), "high_locking_max": high.max()}
