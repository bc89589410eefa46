"""The papers' own figures, drawn from the analyses of a reproduction."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from comacast.methods.synchrony.step import PLACES
from comacast.report.drawing import (
    BLUE,
    COLOUR_MAP,
    GREEN,
    GREY,
    HOURS_LABEL,
    INK,
    PALE,
    PALETTE,
    VERMILION,
    make_figure,
    make_label,
)
from comacast.scoring import count_called_poor
from comacast.validation.papers.carrasco_analyses import OFTEN, PUBLISHED_FEATURES, name_coupling
from comacast.validation.papers.carrasco_published import BEST_MODELS
from comacast.validation.papers.groups import SIGNIFICANT_P

_MOST_FEATURES = 15
_CURVE_STYLES = ((GREEN, 4), (BLUE, 2.2), (VERMILION, 1))  # thinner on top, so that none hides another
_LEVEL_MARKERS = {"recording": "o", "patient": "^", "trajectory": "s", "quality": "D"}


def draw_subset_roc(predictions: pd.DataFrame) -> Figure:
    figure = make_figure(4.4)
    for_poor, for_good = figure.subplots(1, 2)
    for model, (colour, width) in zip(BEST_MODELS, _CURVE_STYLES, strict=True):
        rows = predictions[predictions["method"] == model.name]
        poor, labelled = ((rows[column] == "Poor").to_numpy() for column in ("true_outcome", "outcome"))
        if poor.any() and not poor.all():
            true, false = (counts / counts[-1] for counts in count_called_poor(poor, rows["probability"]))
            for_poor.plot(false, true, color=colour, linewidth=width, label=f"{model.name} ({len(rows)})")
            for_poor.plot(labelled[~poor].mean(), labelled[poor].mean(), "o", color=colour, clip_on=False)
            for_good.plot(1 - true, 1 - false, color=colour, linewidth=width)
    for_good.axvline(0.05, color=GREY, linewidth=0.8)
    for axes, (right, wrong) in ((for_poor, ("Poor", "Good")), (for_good, ("Good", "Poor"))):
        axes.plot([0, 1], [0, 1], color=PALE, linestyle="--", zorder=0)
        axes.set(title=f"Predicting {right}", xlim=(-0.02, 1), ylim=(0, 1.02))
        axes.set(
            xlabel=f"Share of {wrong} patients taken for {right}", ylabel=f"Share of {right} patients found"
        )
    if for_poor.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=3)
    return figure


def draw_selection(selection: pd.DataFrame) -> Figure:
    shares = selection.pivot_table("share", "feature", "subset", "max", sort=False)
    most = shares.mean(axis=1).sort_values(ascending=False, kind="stable")[:_MOST_FEATURES]
    names = list(dict.fromkeys([*most.index[most > 0], *PUBLISHED_FEATURES]))
    figure = make_figure(1.3 + 0.24 * len(names))
    axes = figure.subplots()
    for number, (subset, marker) in enumerate(zip(shares, "o^s", strict=False)):
        places = np.arange(len(names)) + 0.22 * (number - (shares.shape[1] - 1) / 2)
        axes.plot(
            shares.loc[names, subset], places, marker, color=PALETTE[number], markersize=4, label=subset
        )
    axes.axvline(OFTEN, color=GREY, linestyle="--", linewidth=0.8)
    axes.set_yticks(range(len(names)), [name + " (paper)" * (name in PUBLISHED_FEATURES) for name in names])
    axes.set(xlim=(-0.02, 1.02), ylim=(len(names) - 0.5, -0.5), xlabel="Share of the elastic nets")
    axes.grid(axis="y")
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def draw_connectivity_by_hour(by_hour: pd.DataFrame) -> Figure:
    figure = make_figure(5)
    for axes, (measure, rows) in zip(
        figure.subplots(2, 2).flat, by_hour.groupby("measure", sort=False), strict=True
    ):
        places = np.arange(len(rows))
        for side, colour, marker, shift in (("good", BLUE, "o", -0.08), ("poor", VERMILION, "s", 0.08)):
            axes.vlines(places + shift, rows[f"{side}_q1"], rows[f"{side}_q3"], color=colour)
            axes.plot(places + shift, rows[f"{side}_median"], marker, color=colour, label=side.capitalize())
        labels = [
            f"{row['hours']} h{' *' * (row['p'] < SIGNIFICANT_P)}\n{row['good']} Good, {row['poor']} Poor"
            for _, row in rows.iterrows()
        ]
        axes.set_xticks(places, labels, fontsize=8)
        axes.set(ylabel=name_coupling(str(measure)), xlim=(-0.5, len(rows) - 0.5))
        axes.grid(axis="y")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def draw_beta_energy(energy: pd.DataFrame) -> Figure:
    patients = energy.groupby("patient", sort=False)
    figure = make_figure(0.6 + 2.2 * len(patients))
    panels = figure.subplots(len(patients), sharex=True, squeeze=False)[:, 0]
    hours = np.arange(energy["hour"].min(), energy["hour"].max() + 2)
    highest = energy[list(PLACES)].max().max()
    for axes, (patient, rows) in zip(panels, patients, strict=True):
        grid = rows.set_index("hour")[list(PLACES)].reindex(hours[:-1]).to_numpy(float).T
        mesh = axes.pcolormesh(
            hours, np.arange(len(PLACES) + 1), grid, vmin=0, vmax=highest, cmap=COLOUR_MAP, rasterized=True
        )
        outcome, rate = rows[["outcome", "peak_rate"]].iloc[0]
        peaks = "too few hours for a peak rate" if np.isnan(rate) else f"peak rate {rate:.3f}"
        axes.set_title(f"Patient {make_label(str(patient))}, {outcome}: {peaks}", loc="left")
        axes.set_yticks(np.arange(len(PLACES)) + 0.5, list(PLACES))
        axes.invert_yaxis()
    panels[-1].set_xlabel(HOURS_LABEL)
    panels[-1].xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.colorbar(mesh, ax=list(panels), label="Share of the power at 15-31 Hz")
    return figure


def draw_locking(example: pd.DataFrame) -> Figure:
    figure = make_figure(7.5)
    whole, alpha, locking = figure.subplots(3, sharex=True, height_ratios=(3, 3, 1.3))
    where = f"Patient {make_label(example['patient'].iloc[0])}, hour {example['hour'].iloc[0]}"
    _draw_traces(whole, example, "eeg", f"{where}: 0.5-33 Hz, average reference")
    _draw_traces(alpha, example, "alpha", "8-15 Hz")
    locking.plot(example["second"], example["z"], color=VERMILION, linewidth=1)
    locking.set(xlabel="Seconds", ylabel="Z(t), mean of 1 s", ylim=(0, 1), xlim=(0, example["second"].max()))
    locking.grid(axis="y")
    return figure


def _draw_traces(axes: Axes, example: pd.DataFrame, kind: str, title: str) -> None:
    traces = example[[f"{kind}_{name}" for name in PLACES]].to_numpy(float)
    spacing_uv = float(f"{3 * np.nanquantile(np.abs(traces), 0.98):.1g}") or 1.0
    offsets = -spacing_uv * np.arange(len(PLACES))
    axes.plot(example["second"], traces + offsets, color=INK, linewidth=0.35, rasterized=True)
    axes.set_yticks(offsets, list(PLACES))
    axes.set_title(f"{title}; {spacing_uv:g} µV between traces", loc="left")


def draw_gain(gain: pd.DataFrame) -> Figure:
    figure = make_figure(3.4)
    horizons, names = gain.groupby("hours"), sorted(set(gain["feature_set"]))
    panels = figure.subplots(1, len(horizons), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (hours, rows) in zip(panels, horizons, strict=True):
        for number, (level, marker) in enumerate(_LEVEL_MARKERS.items()):
            own = rows[rows["level"] == level]
            places = [names.index(name) + 0.15 * (number - 1.5) for name in own["feature_set"]]
            axes.plot(
                own["share"], places, marker, color=PALETTE[number], markersize=4.5, label=level.capitalize()
            )
        axes.set(title=f"{hours:g} h", ylim=(len(names) - 0.5, -0.5))
        axes.set_yticks(range(len(names)), names)
        axes.grid(axis="y")
    figure.supxlabel("Share of the gain", fontsize="medium")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure
