"""Results as text, for the terminal and the HTML report alike."""

import math
from dataclasses import dataclass

import pandas as pd

from comacast.model.calls import NO_THRESHOLD
from comacast.scoring import FALSE_POSITIVE_RATE, SENSITIVITY
from comacast.support.numbers import count
from comacast.validation.bootstrap import SENSITIVITY_AT_FULL_SPECIFICITY, SENSITIVITY_FOR_GOOD
from comacast.validation.result import Validation

_LONG_NAMES = {
    SENSITIVITY: "Sensitivity of the Poor label",
    FALSE_POSITIVE_RATE: "False-positive rate of the Poor label",
    SENSITIVITY_AT_FULL_SPECIFICITY: "Sensitivity at 100% specificity",
    SENSITIVITY_FOR_GOOD: "Sensitivity for Good outcome at 95% specificity",
}


@dataclass(frozen=True)
class TextTable:
    title: str
    cells: pd.DataFrame
    remarks: tuple[str, ...] = ()


def name_score(score: str) -> str:
    return _LONG_NAMES.get(score, score)


def name_horizon(hours: float) -> str:
    """` at 72 h`, or nothing for a feature table."""
    return "" if math.isnan(hours) else f" at {hours:g} h"


def describe_run(validation: Validation) -> str:
    run = validation.run
    saved = [name for name, entry in run["methods"].items() if "saved" in entry]
    text = f"{count(run['patients'], 'patient')}; split: {run['split']}."
    if saved:
        text = f"External validation of {', '.join(saved)}, not refitted. The rest is trained here on {text}"
    if run["training_hours"] is not None:
        text += f" Trained once, on the first {run['training_hours']:g} h."
    return f"{text} In brackets: 95% intervals."


def format_intervals(rows: pd.DataFrame, *, sign: str = "") -> list[str]:
    texts = []
    for value, low, high in rows[["value", "low", "high"]].to_numpy(float):
        interval = "" if math.isnan(low) else f" ({low:{sign}.2f}, {high:{sign}.2f})"
        texts.append("nan" if math.isnan(value) else f"{value:{sign}.3f}{interval}")
    return texts


def select_last_horizon(table: pd.DataFrame) -> pd.DataFrame:
    return table[~(table["hours"] < table["hours"].max())]


def explain_missing_thresholds(validation: Validation) -> list[str]:
    """Why methods could not make a call."""
    predictions, run = validation.predictions, validation.run
    lacks = predictions[predictions["reason"].str.startswith(NO_THRESHOLD)]
    causes: dict[str, list[str]] = {}
    for (method, reason), own in lacks.groupby(["method", "reason"], sort=False):
        always = "saved" in run["methods"][method] or own["fold"].nunique() == len(run["folds"])
        where = "" if always else f" (in {own['fold'].nunique()} of {len(run['folds'])} folds)"
        causes.setdefault(reason, []).append(method + where)
    return [f"{', '.join(methods)}: {reason}." for reason, methods in causes.items()]


def format_share(share: pd.Series) -> str:
    if not share["patients"]:
        return "no patient"
    return "{value:.1%} ({low:.1%}, {high:.1%}) {count}/{patients}".format(**share.to_dict())
