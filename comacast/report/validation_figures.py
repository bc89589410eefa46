"""The figures of a validation report."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from comacast.report.drawing import GREY, INK, PALE, PALETTE, draw_bars, make_figure, make_label
from comacast.report.validation_tables import name_subgroup
from comacast.scoring import FALSE_POSITIVE_RATE, STRICT_SCORE, count_called_poor
from comacast.support.notices import printable
from comacast.validation.bootstrap import WITHIN_HOSPITAL_AUROC
from comacast.validation.bounds import find_exact_interval
from comacast.validation.calls import FALSE_POOR
from comacast.validation.study import BASELINE
from comacast.validation.summary import name_score

_HEADLINE_SCORES = (WITHIN_HOSPITAL_AUROC, "Challenge Score", STRICT_SCORE, FALSE_POSITIVE_RATE)
_MARKERS = "osD^vP"
_DASHES = ("-", (0, (5, 1.5)), (0, (5, 1.5, 1, 1.5)))
_LOW_RATE = 0.15
_LIMIT = 0.05
_TOP_FEATURES = 10
_PATIENTS_PER_BIN = 10

Look = dict[str, Any]


def _choose_look(method: str, index: int) -> Look:
    """Colour, marker and dashes all differ, so that a grey print still tells the methods apart."""
    if method == BASELINE:
        return {"color": INK, "marker": "X", "linestyle": ":"}
    return {"color": PALETTE[index % 6], "marker": _MARKERS[index % 6], "linestyle": _DASHES[index % 3]}


def _each_method(table: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, Look]]:
    for index, (method, rows) in enumerate(table.groupby("method", sort=False)):
        yield rows, _choose_look(method, index)


def _add_legend(figure: Figure, table: pd.DataFrame) -> None:
    handles = [
        Line2D([], [], label=printable(rows["method"].iloc[0]), **look) for rows, look in _each_method(table)
    ]
    fitting = int(np.clip(120 // (10 + table["method"].str.len().max()), 1, 4))
    figure.legend(
        handles=handles, loc="outside upper center", ncols=min(len(handles), fitting), handlelength=3.2
    )


def draw_roc(predictions: pd.DataFrame) -> Figure:
    """The whole curves at one horizon, beside their low false-positive region."""
    figure = make_figure(4.2)
    whole, low = figure.subplots(1, 2)
    _plot_roc(whole, predictions, 1, "Whole curve")
    whole.axvspan(0, _LOW_RATE, color=PALE, alpha=0.35, linewidth=0)
    _plot_roc(low, predictions, _LOW_RATE, "The shaded part, enlarged")
    whole.set_ylabel("Sensitivity: Poor patients found")
    _add_legend(figure, predictions)
    return figure


def draw_low_roc_by_horizon(predictions: pd.DataFrame) -> Figure:
    horizons = list(predictions.groupby("hours"))
    rows = math.ceil(len(horizons) / 3)
    figure = make_figure(0.5 + 2.7 * rows)
    for index, (hours, at_horizon) in enumerate(horizons):
        axes = figure.add_subplot(rows, min(len(horizons), 3), index + 1)
        _plot_roc(axes, at_horizon, _LOW_RATE, f"{hours:g} h")
        axes.set_ylabel("" if index % 3 else "Sensitivity")
    _add_legend(figure, predictions)
    return figure


def _plot_roc(axes: Axes, predictions: pd.DataFrame, widest_rate: float, title: str) -> None:
    axes.plot([0, 1], [0, 1], color=PALE, linewidth=1)
    axes.axvline(_LIMIT, color=GREY, linewidth=0.8)
    for rows, look in _each_method(predictions):
        poor, called = (rows["true_outcome"] == "Poor").to_numpy(), (rows["outcome"] == "Poor").to_numpy()
        true, false = count_called_poor(poor, rows["probability"])
        axes.plot(false / false[-1], true / true[-1], color=look["color"], linestyle=look["linestyle"])
        axes.plot(
            called[~poor].mean(), called[poor].mean(), **look, markersize=7, markeredgecolor="white", zorder=3
        )
    axes.set(xlim=(-0.025 * widest_rate, widest_rate * 1.025), ylim=(-0.025, 1.025), title=title)
    axes.set(xlabel="False-positive rate", xticks=np.linspace(0, widest_rate, 6 if widest_rate == 1 else 4))
    axes.grid()


def draw_scores(scores: pd.DataFrame, column: str, labels: dict[Any, str], axis_label: str) -> Figure:
    """The headline scores with their intervals, at each value of `column` that `labels` names."""
    figure = make_figure(5.2)
    grid = figure.subplots(2, 2, sharex=True)
    count = scores["method"].nunique()
    offsets = (np.arange(count) - (count - 1) / 2) * min(0.16, 0.7 / count)
    for axes, score in zip(grid.flat, _HEADLINE_SCORES, strict=True):
        for offset, (rows, look) in zip(offsets, _each_method(scores[scores["score"] == score]), strict=True):
            rows = rows.set_index(column).loc[list(labels)]
            _plot_intervals(axes, np.arange(len(labels)) + offset, rows, look | {"linestyle": ""})
        places = np.arange(len(labels))
        axes.hlines(rows["chance"], places - 0.45, places + 0.45, color=GREY, linewidth=0.8, linestyle="--")
        crowded = sum(len(max(label.split("\n"), key=len)) + 1 for label in labels.values()) > 40
        axes.set_xticks(range(len(labels)), list(labels.values()), rotation=90 * crowded)
        axes.set(title=name_score(score), xlim=(-0.6, len(labels) - 0.4), ylim=(-0.04, 1.04))
        axes.grid(axis="y")
    figure.supxlabel(axis_label, fontsize="medium")
    _add_legend(figure, scores)
    return figure


def draw_subgroups(subgroups: pd.DataFrame) -> Figure:
    """A forest plot of one horizon: the ranking, and the false Poor labels and calls."""
    groups = subgroups.drop_duplicates(["group", "level"])
    count = subgroups["method"].nunique()
    figure = make_figure(1.3 + len(groups) * (0.16 + 0.07 * count))
    grid = figure.subplots(1, 3, sharey=True)
    titles = {
        WITHIN_HOSPITAL_AUROC: WITHIN_HOSPITAL_AUROC,
        FALSE_POSITIVE_RATE: "Good labelled Poor",
        FALSE_POOR: FALSE_POOR,
    }
    for axes, (score, title) in zip(grid, titles.items(), strict=True):
        for index, (rows, look) in enumerate(_each_method(subgroups[subgroups["score"] == score])):
            y = np.arange(len(rows)) + (index - (count - 1) / 2) * 0.7 / count
            axes.hlines(y, rows["low"], rows["high"], color=look["color"], linewidth=1)
            axes.plot(rows["value"], y, **look | {"linestyle": ""}, markersize=4)
        for row in np.flatnonzero(~groups["group"].duplicated())[1:]:
            axes.axhline(row - 0.5, color=PALE, linewidth=0.8)
        axes.set(title=title, xlim=(-0.04, 1.04), ylim=(len(groups) - 0.5, -0.5))
        axes.tick_params(axis="y", length=0)
        axes.grid(axis="x")
    grid[0].axvline(0.5, color=GREY, linewidth=0.8, linestyle="--")
    grid[2].axvline(_LIMIT, color=GREY, linewidth=0.8)
    labels = [
        f"{name_subgroup(g, level)} ({n})"
        for g, level, n in groups[["group", "level", "patients"]].to_numpy()
    ]
    grid[0].set_yticks(range(len(groups)), labels)
    _add_legend(figure, subgroups)
    return figure


def _plot_intervals(axes: Axes, x: Any, rows: pd.DataFrame, look: Look) -> None:
    axes.vlines(x, rows["low"], rows["high"], color=look["color"], linewidth=1.1)
    axes.plot(x, rows["value"], **look, markersize=5)


def bin_probabilities(predictions: pd.DataFrame) -> pd.DataFrame:
    """Up to ten bins of like size, ties kept together: mean `probability` and the share that was Poor."""
    count = int(np.clip(len(predictions) // _PATIENTS_PER_BIN, 2, 10))
    bins = (predictions["probability"].rank(method="min") - 1) * count // len(predictions)
    rows = []
    for _, part in predictions.groupby(bins):
        poor = part["true_outcome"] == "Poor"
        rows.append(
            [part["probability"].mean(), poor.mean(), *find_exact_interval(int(poor.sum()), len(poor))]
        )
    return pd.DataFrame(rows, columns=["probability", "value", "low", "high"])


def draw_calibration(predictions: pd.DataFrame) -> Figure:
    methods = list(_each_method(predictions))
    figure, grid = _make_grid(len(methods), columns=3 if len(methods) in (3, 5, 6) else 4, row_height_in=2.7)
    for axes, (rows, look) in zip(grid, methods, strict=True):
        bins = bin_probabilities(rows)
        axes.plot([0, 1], [0, 1], color=PALE, linewidth=1)
        _plot_intervals(axes, bins["probability"], bins, look | {"linestyle": "-", "linewidth": 0.8})
        title = textwrap.fill(printable(rows["method"].iloc[0]), 22, max_lines=3)
        axes.set(title=title, xlim=(-0.03, 1.03), ylim=(-0.03, 1.03), aspect="equal")
        axes.set(xlabel="Probability given", ylabel="Share that was Poor")
        axes.grid()
    return figure


def draw_importance(importance: pd.DataFrame, methods: Sequence[str]) -> Figure:
    """`methods` are all that were compared, so that each keeps its colour."""
    groups = list(importance.groupby("method", sort=False))
    figure, grid = _make_grid(len(groups), columns=2, row_height_in=2.7)
    for axes, (method, rows) in zip(grid, groups, strict=True):
        top = 100 * rows.set_index("feature")["importance"].head(_TOP_FEATURES)
        draw_bars(axes, top.to_dict(), [_choose_look(method, methods.index(method))["color"]])
        axes.set(
            title=f"{make_label(method)}: {len(top)} of {len(rows)}", xlabel="Share of the importance (%)"
        )
        axes.set_ylim(_TOP_FEATURES - 0.4, -0.6)
        axes.tick_params(axis="y", labelsize=8)
    return figure


def _make_grid(count: int, *, columns: int, row_height_in: float) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / columns)
    figure = make_figure(rows * row_height_in)
    return figure, [figure.add_subplot(rows, min(count, columns), index + 1) for index in range(count)]
