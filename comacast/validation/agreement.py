"""How far our classes agree with those of a user's own reader."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from comacast.cohort.outputs import name_some
from comacast.dsp.signals import Floats
from comacast.patterns.classes import HIGHLY_MALIGNANT, PATTERNS, UNINTERPRETABLE
from comacast.support.notices import notify
from comacast.support.numbers import count
from comacast.validation.readings import Readings

_RESAMPLES = 2000
_FEWEST_PATIENTS = 10  # for an interval
_CELLS = ("both", "reader_only", "comacast_only", "neither")


@dataclass(frozen=True)
class Comparison:
    """docs/review.md has the tables' columns. `unmatched` counts the readings of hours without EEG."""

    agreement: pd.DataFrame
    confusion: pd.DataFrame
    compared: pd.DataFrame
    unmatched: int


def compare_readings(readings: Readings, hours: pd.DataFrame) -> Comparison:
    """`hours` has our `pattern` by `patient` and `hour`."""
    ours = {
        (patient, hour): pattern for patient, hour, pattern in hours[["patient", "hour", "pattern"]].values
    }
    theirs = sorted((patient, *reading) for patient, stay in readings.items() for reading in stay.items())
    if unmatched := [f"{patient} hour {hour}" for patient, hour, _ in theirs if (patient, hour) not in ours]:
        left_out = f"{count(len(unmatched), 'reading')} of hours without EEG in this review"
        notify("unused reading", f"left out {left_out}: {name_some(unmatched, 5)}")
    rows = [(*row, ours[row[:2]]) for row in theirs if row[:2] in ours]
    compared = pd.DataFrame(rows, columns=["patient", "hour", "reader", "comacast"])
    compared["agree"] = compared["reader"] == compared["comacast"]

    patients, names = pd.factorize(compared["patient"])
    counts = np.zeros((len(names), len(PATTERNS), len(PATTERNS)), int)
    places = (pd.Index(PATTERNS).get_indexer(compared[side]) for side in ("reader", "comacast"))
    np.add.at(counts, (patients, *places), 1)
    malignant = np.isin(PATTERNS, HIGHLY_MALIGNANT)
    groups = np.array([malignant, ~malignant], int)
    read = groups * np.not_equal(PATTERNS, UNINTERPRETABLE)
    agreement = [
        _measure("all ten classes", counts),
        _measure("highly malignant or not", groups @ counts @ groups.T),
        _measure("the same, where both could read", read @ counts @ read.T),
    ]
    confusion = pd.DataFrame(counts.sum(axis=0), pd.Index(PATTERNS, name="reader"), PATTERNS).reset_index()
    table = pd.DataFrame(agreement).astype(dict.fromkeys(_CELLS, "Int64"))
    return Comparison(table, confusion, compared, len(unmatched))


def _measure(name: str, counts: np.ndarray) -> dict[str, object]:
    """`counts` holds a confusion table for each patient. Patients are resampled, as their hours go together."""
    counts = counts[counts.any(axis=(1, 2))]
    total, patients, interval = counts.sum(axis=0), len(counts), np.full(2, np.nan)
    if patients >= _FEWEST_PATIENTS:
        draws = np.random.default_rng(0).multinomial(patients, np.full(patients, 1 / patients), _RESAMPLES)
        kappas = _compute_kappa(np.tensordot(draws.astype(float), counts, 1))
        if np.isfinite(kappas).mean() >= 0.95:
            interval = np.nanpercentile(kappas, [2.5, 97.5])
    return {
        "comparison": name,
        "patients": patients,
        "hours": int(total.sum()),
        "agreement": total.trace() / total.sum() if patients else np.nan,
        "kappa": float(_compute_kappa(total)),
        "kappa_low": interval[0],
        "kappa_high": interval[1],
        **(dict(zip(_CELLS, total.ravel().tolist(), strict=True)) if len(total) == 2 else {}),
    }


def _compute_kappa(tables: np.ndarray) -> Floats:
    """Cohen's kappa over the last two axes; NaN if both readers gave one and the same class throughout."""
    hours = tables.sum(axis=(-2, -1))
    chance = (tables.sum(axis=-1) * tables.sum(axis=-2)).sum(axis=-1)
    room = hours**2 - chance
    return (hours * tables.trace(axis1=-2, axis2=-1) - chance) / np.where(room > 0, room, np.nan)
