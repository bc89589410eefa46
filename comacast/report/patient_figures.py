"""The figures that every patient's report has, whatever the method."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from comacast.model.thresholds import Thresholds
from comacast.report.drawing import (
    BLUE,
    GREY,
    HOURS_LABEL,
    INK,
    PALE,
    PALETTE,
    VERMILION,
    draw_bars,
    make_figure,
    make_label,
)
from comacast.report.evidence import SKIPPED, UNUSED, USED

_STATUS_STYLES = {USED: (BLUE, ""), UNUSED: (PALE, ""), SKIPPED: (VERMILION, "////")}
_HATCHES = ("", "////", "", "....", "", "\\\\\\\\")
_REJECTED = "rejected_"


def draw_course(course: pd.DataFrame, thresholds: Thresholds) -> Figure:
    figure = make_figure(2.9)
    axes = figure.subplots()
    axes.step(course["hours"], course["probability"], where="post", color=BLUE)
    for used_eeg, label, fill in [(True, "With EEG", BLUE), (False, "Without usable EEG", "white")]:
        if len(points := course[course["used_eeg"] == used_eeg]):
            axes.scatter(
                points["hours"],
                points["probability"],
                26,
                fill,
                edgecolors=BLUE,
                label=label,
                zorder=3,
                clip_on=False,
            )
    axes.step(
        course["hours"], course["threshold"], "--", where="post", color=GREY, label="Threshold of the label"
    )
    for side, cutoff in thresholds.cutoffs.items():
        if cutoff.probability is not None:
            edge, colour, hatch = (1, VERMILION, "//") if side == "poor" else (0, BLUE, "")
            look: dict[str, Any] = {"color": colour, "hatch": hatch, "alpha": 0.15, "linewidth": 0}
            span_h = [cutoff.from_hours, thresholds.until_hours]
            axes.fill_between(span_h, cutoff.probability, edge, label=f"Needed for {side}", **look)
    axes.set(ylim=(0, 1.02), ylabel="Probability of Poor")
    axes.grid()
    _label_hours(axes, course["hours"].iloc[-1])
    figure.legend(loc="outside upper right", ncols=5)
    return figure


def find_rejected_shares(hourly: pd.DataFrame) -> pd.DataFrame:
    """The percentage of each hour's signal that was rejected, with a column per reason."""
    columns = [column for column in hourly.columns if column.startswith(_REJECTED)]
    if not columns:
        return pd.DataFrame()
    shares = 100 * hourly.groupby("hour")[columns].mean().dropna(how="all").fillna(0)
    return shares.rename(columns=lambda name: name.removeprefix(_REJECTED).replace("_", " ").capitalize())


def draw_coverage(coverage: pd.DataFrame, rejected: pd.DataFrame, hours: float) -> Figure:
    groups = sorted(set(coverage["group"]), key=lambda group: (group != "EEG", group))
    count = len(groups) + (not rejected.empty)
    figure = make_figure(0.7 + 1.35 * count)
    strips = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    for axes, group in zip(strips, groups, strict=False):
        minutes = coverage[coverage["group"] == group].pivot_table("minutes", "hour", "status", "sum", 0)
        _stack(axes, minutes, _STATUS_STYLES)
        axes.set_ylabel(f"{group}\n(minutes)")
    if not rejected.empty:
        styles = {
            name: (PALETTE[n % 6], _HATCHES[n % 6]) for n, name in enumerate(rejected) if rejected[name].any()
        }
        _stack(strips[-1], rejected, styles)
        if not styles:
            strips[-1].text(0.5, 0.5, "Nothing was rejected", ha="center", transform=strips[-1].transAxes)
        strips[-1].set_ylabel("Rejected\n(% of EEG)")
        strips[-1].set_ylim(0, min(100, max(10, 1.1 * rejected.sum(axis=1).max())))
    _label_hours(strips[-1], hours)
    figure.align_ylabels()
    return figure


def _stack(axes: Axes, heights: pd.DataFrame, styles: Mapping[str, tuple[str, str]]) -> None:
    """A stacked bar for each hour in the index."""
    base = np.zeros(len(heights))
    for name, (colour, hatch) in styles.items():
        if name in heights:
            look: dict[str, Any] = {"facecolor": colour, "hatch": hatch, "edgecolor": "white", "linewidth": 0}
            axes.bar(heights.index + 0.5, heights[name], 0.85, base, label=make_label(name), **look)
            base = base + heights[name].to_numpy()
    axes.grid(axis="y")
    if styles:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, borderpad=0, borderaxespad=0.3)


def _label_hours(axes: Axes, hours: float) -> None:
    axes.set(xlim=(0, hours), xlabel=HOURS_LABEL)
    axes.xaxis.set_major_locator(MaxNLocator(12, steps=[1, 2, 3, 6, 10]))


def draw_contributions(contributions: Mapping[str, float]) -> Figure:
    ranked = dict(sorted(contributions.items(), key=lambda item: -item[1]))
    figure = make_figure(0.8 + 0.27 * len(ranked))
    axes = figure.subplots()
    bars = draw_bars(axes, ranked, [VERMILION if value > 0 else BLUE for value in ranked.values()])
    axes.bar_label(bars, fmt="{:+.3f}", padding=3, fontsize=8.5)
    reach = 1.25 * max(0.01, *map(abs, ranked.values()))
    axes.axvline(0, color=INK, linewidth=0.8)
    axes.set(
        xlim=(-reach, reach),
        xlabel="Change in the probability: towards Good on the left, towards Poor on the right",
    )
    return figure
