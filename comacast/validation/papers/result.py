"""What `reproduce` returns, and its tables as text."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from comacast.validation.overview import format_html, format_text
from comacast.validation.result import Validation
from comacast.validation.summary import TextTable, format_intervals

HELD_OUT, IN_SAMPLE = "held-out", "in-sample"
IN_SAMPLE_TITLE = "In-sample (fitted and scored on the same {} patients: not a measure of accuracy)"

_MOST_SIDE_BY_SIDE = 2


@dataclass(frozen=True, repr=False)
class Reproduction:
    """`comparison` sets our scores beside the paper's, and `analyses` has the paper's other results by name.

    `in_sample` holds predictions for the training patients, if the paper scores those. `titles` names each
    `experiment` of the comparison, with a place for its patients, and `findings` sums the analyses up.
    """

    comparison: pd.DataFrame
    held_out: Validation
    in_sample: pd.DataFrame
    titles: Mapping[str, str] = field(default_factory=dict)
    analyses: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    findings: Mapping[str, TextTable] = field(default_factory=dict)

    def __repr__(self) -> str:
        return format_text(self.held_out, [*tabulate_comparison(self), *self.findings.values()])

    def _repr_html_(self) -> str:
        return format_html(self.held_out, [*tabulate_comparison(self), *self.findings.values()])


def tabulate_comparison(result: Reproduction) -> list[TextTable]:
    tables = []
    for experiment, rows in result.comparison.groupby("experiment", sort=False):
        if rows["method"].nunique() > _MOST_SIDE_BY_SIDE:
            columns = {
                "": list(rows["method"]),
                **({"Score": list(rows["score"])} if rows["score"].nunique() > 1 else {}),
                "Paper": _format_published(rows),
                "Here": _format_ours(rows),
                "Patients": list(map(str, rows["patients"])),
            }
        else:
            columns = {"": list(rows["score"].unique())}
            for method, own in rows.groupby("method", sort=False):
                columns |= {f"{method}, paper": _format_published(own), f"{method}, here": _format_ours(own)}
        title = result.titles[str(experiment)].format(rows["patients"].iloc[0])
        tables.append(TextTable(title, pd.DataFrame(columns)))
    return tables


def _format_published(rows: pd.DataFrame) -> list[str]:
    parts = rows.reindex(columns=["published", "published_low", "published_high", "published_sd"])
    return _format(parts.set_axis(["value", "low", "high", "sd"], axis=1), missing="not given")


def _format_ours(rows: pd.DataFrame) -> list[str]:
    return _format(rows.reindex(columns=["value", "low", "high", "sd"]), missing="too few patients")


def _format(rows: pd.DataFrame, *, missing: str) -> list[str]:
    return [
        missing if math.isnan(value) else text if math.isnan(sd) else f"{text} ± {sd:.3f}"
        for text, value, sd in zip(format_intervals(rows), rows["value"], rows["sd"], strict=True)
    ]


def format_number(value: float, pattern: str = ".3f") -> str:
    return "-" if math.isnan(value) else format(value, pattern)
