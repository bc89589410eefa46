"""The results as small tables of text, for the terminal and the HTML report alike."""

import math
from dataclasses import dataclass

import pandas as pd

from comacast.model.calls import NO_THRESHOLD
from comacast.scoring import POOLED, STRICT_SCORE
from comacast.validation.bootstrap import FALSE_POSITIVE_RATE, SENSITIVITY, SENSITIVITY_AT_FULL_SPECIFICITY
from comacast.validation.calls import FALSE_GOOD, FALSE_POOR, LEFT_INDETERMINATE
from comacast.validation.paper import HELD_OUT, IN_SAMPLE
from comacast.validation.protocol import Validation

HEADLINE_SCORES = ("Challenge Score", STRICT_SCORE, "Outcome AUROC", FALSE_POSITIVE_RATE)

_LONG_NAMES = {
    SENSITIVITY: "Sensitivity of the Poor label",
    FALSE_POSITIVE_RATE: "False-positive rate of the Poor label",
    SENSITIVITY_AT_FULL_SPECIFICITY: "Sensitivity at 100% specificity",
}
_SHORT_NAMES = {SENSITIVITY: "Sens.", FALSE_POSITIVE_RATE: "FPR", SENSITIVITY_AT_FULL_SPECIFICITY: "Sens@100"}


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
    text = f"{run['patients']} patients; split: {run['split']}."
    if run["training_hours"] is not None:
        text += f" Models are trained once, on the first {run['training_hours']:g} h, for all horizons."
    return (
        f"{text} In brackets: 95% intervals from {run['resamples']} bootstrap resamples, "
        "or exact ones for the two rates of the Poor label and for the calls."
    )


def _format_intervals(rows: pd.DataFrame, *, sign: str = "") -> list[str]:
    texts = []
    for value, low, high in rows[["value", "low", "high"]].to_numpy(float):
        interval = "" if math.isnan(low) else f" ({low:{sign}.2f}, {high:{sign}.2f})"
        texts.append("nan" if math.isnan(value) else f"{value:{sign}.3f}{interval}")
    return texts


def select_last_horizon(table: pd.DataFrame) -> pd.DataFrame:
    return table[~(table["hours"] < table["hours"].max())]


def tabulate_pooled(validation: Validation) -> list[TextTable]:
    """A table per horizon, with a row per score and a column per method."""
    tables = []
    pooled = validation.scores[validation.scores["hospital"] == POOLED]
    for hours, rows in pooled.groupby("hours", dropna=False):
        columns = {"": [*map(name_score, rows["score"].unique()), "Patients whose EEG was used"]}
        for method, own in rows.groupby("method", sort=False):
            columns[method] = [*_format_intervals(own), str(own["with_eeg"].iloc[0])]
        cells = pd.DataFrame(columns)
        patients, poor = rows[["patients", "poor"]].iloc[0]
        title = f"Scores{name_horizon(hours)}: {patients} test patients, {poor} Poor"
        tables.append(TextTable(title, cells.iloc[:-1] if math.isnan(hours) else cells))
    return tables


def tabulate_calls(validation: Validation) -> TextTable:
    """Both error rates and the share left indeterminate, with a row per method and horizon.

    A method that had nobody to call, as the baseline never has, is left out unless that is true of all.
    """
    pooled = validation.calls[validation.calls["hospital"] == POOLED]
    able = pooled.loc[(pooled["score"] != LEFT_INDETERMINATE) & (pooled["patients"] > 0), "method"].unique()
    rows = []
    for method in able if len(able) else pooled["method"].unique():
        for hours, own in pooled[pooled["method"] == method].groupby("hours", dropna=False):
            shares = own.set_index("score").loc[[FALSE_POOR, FALSE_GOOD, LEFT_INDETERMINATE]]
            texts = {score: _format_share(share) for score, share in shares.iterrows()}
            rows.append({"Method": f"{method}{name_horizon(hours)}", **texts})
    lacks = validation.predictions[validation.predictions["reason"].str.startswith(NO_THRESHOLD)]
    remarks = [
        f"In {own['fold'].nunique()} of {len(validation.run['folds'])} folds, {method} had {reason}."
        for (method, reason), own in lacks.groupby(["method", "reason"], sort=False)
    ]
    return TextTable(
        "Calls: errors among patients with usable EEG, indeterminate among all",
        pd.DataFrame(rows),
        tuple(remarks),
    )


def _format_share(share: pd.Series) -> str:
    if not share["patients"]:
        return "no patient"
    return "{value:.1%} ({low:.1%}, {high:.1%}) {count}/{patients}".format(**share.to_dict())


def tabulate_hospitals(validation: Validation) -> TextTable:
    """Every score at the last horizon, without intervals."""
    scores = select_last_horizon(validation.scores)
    rows = []
    for (hospital, method), own in scores[scores["hospital"] != POOLED].groupby(
        ["hospital", "method"], sort=False
    ):
        counts = {"Patients": str(own["patients"].iloc[0]), "Poor": str(own["poor"].iloc[0])}
        values = {
            _shorten(score): f"{value:.3f}" for score, value in zip(own["score"], own["value"], strict=True)
        }
        rows.append({"Method": method, "Hospital": hospital, **counts, **values})
    return TextTable(f"By hospital{name_horizon(scores['hours'].iloc[0])}", pd.DataFrame(rows))


def _shorten(score: str) -> str:
    return _SHORT_NAMES.get(score, score.removeprefix("Outcome ").removesuffix(" Score"))


def tabulate_differences(validation: Validation) -> TextTable:
    rows = []
    last = select_last_horizon(validation.differences)
    for (method, reference), own in last.groupby(["method", "reference"], sort=False):
        texts = _format_intervals(own.set_index("score").loc[list(HEADLINE_SCORES)], sign="+")
        named = {"": f"{method} minus {reference}"}
        rows.append(named | dict(zip(map(_shorten, HEADLINE_SCORES), texts, strict=True)))
    return TextTable(f"Paired differences{name_horizon(last['hours'].iloc[0])}", pd.DataFrame(rows))


def tabulate_comparison(comparison: pd.DataFrame) -> list[TextTable]:
    titles = {
        HELD_OUT: "Held-out hospitals ({} patients), beside Table 1 of Sampaio et al. (2023)",
        IN_SAMPLE: "In-sample (fitted and scored on the same {} patients: not a measure of accuracy)",
    }
    tables = []
    for experiment, rows in comparison.groupby("experiment", sort=False):
        columns = {"": list(rows["score"].unique())}
        for method, own in rows.groupby("method", sort=False):
            columns[f"{method}, paper"] = [f"{value:.3f}" for value in own["published"]]
            columns[f"{method}, here"] = _format_intervals(own)
        tables.append(TextTable(titles[experiment].format(rows["patients"].iloc[0]), pd.DataFrame(columns)))
    return tables
