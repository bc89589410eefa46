"""Drawing the panels that methods ask for."""

import textwrap
from functools import singledispatch
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.patheffects import withStroke

from comacast.dsp.signals import Flags, Floats
from comacast.methods.interface.panels import Curves, EegPage, Heatmap, Network, Panel
from comacast.patterns.head import POSITIONS
from comacast.report.drawing import BLUE, COLOUR_MAP, GREY, INK, ORANGE, PALE, make_figure, make_label

# Between two traces. The smallest is the clinical 7 uV/mm at 10 mm, so that suppressed EEG looks suppressed.
_SPACINGS_UV = (70, 100, 150, 200, 300, 500, 1000, 2000)
_SCALE_BARS_UV = (50, 100, 200, 500, 1000)
_CHAIN_GAP = 0.5
_RIGHT_SIDE = "#a84400"  # vermilion, dark enough for thin lines and small text


@singledispatch
def draw_panel(panel: Panel) -> Figure:
    raise TypeError(f"no drawing is registered for {type(panel).__name__}")


@draw_panel.register
def _draw_curves(panel: Curves) -> Figure:
    count = max(len(panel.series), 1)
    figure = make_figure(1.4 + 0.72 * count)
    strips = figure.subplots(count, sharex=True, squeeze=False)[:, 0]
    for axes, (name, values) in zip(strips, panel.series.items(), strict=False):
        marker = "o" if len(values) < 100 or not np.isfinite(values).all() else ""  # lone values need a dot
        axes.plot(panel.x, np.ma.masked_invalid(values), color=BLUE, marker=marker, markersize=4)
        # An axis that hugs the data would make a trifling change look large.
        axes.update_datalim([(0, 0), (0, int(name.endswith("(0-1)")))], updatex=False)
        axes.margins(y=0.1)
        lines = [textwrap.fill(part, 20) for part in name.replace(" (", "\n(").split("\n")]
        axes.set_ylabel("\n".join(lines), rotation=0, ha="right", va="center")
        axes.grid()
        if panel.highlight:
            axes.axvspan(*panel.highlight, color=ORANGE, alpha=0.25, linewidth=0)
    if len(panel.x):
        strips[-1].set_xlim(*_find_edges(panel.x)[[0, -1]])
    strips[-1].set_xlabel(panel.x_label)
    figure.align_ylabels()
    return figure


@draw_panel.register
def _draw_heatmap(panel: Heatmap) -> Figure:
    figure = make_figure(3.2)
    axes, values = figure.subplots(), np.ma.masked_invalid(panel.values)
    low, high = np.percentile(values.compressed(), [1, 99]) if values.count() else (0, 1)
    edges = _find_edges(panel.x), _find_edges(panel.y)
    mesh = axes.pcolormesh(*edges, values, cmap=COLOUR_MAP, vmin=low, vmax=high, rasterized=True)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    figure.colorbar(mesh, label=panel.value_label, extend="both", pad=0.02)
    return figure


def _find_edges(centres: Floats) -> Floats:
    half = np.diff(centres) / 2 if len(centres) > 1 else np.array([0.5])
    return np.concatenate([centres[:1] - half[0], centres + np.append(half, half[-1])[: len(centres)]])


@draw_panel.register
def _draw_eeg_page(panel: EegPage) -> Figure:
    signals, figure = panel.signals, make_figure(1.2 + 0.27 * len(panel.signals.names))
    axes, seconds = figure.subplots(), signals.duration_s
    microvolts = np.ma.masked_array(signals.microvolts, np.repeat(signals.dead, signals.rate_hz, axis=1))
    usual_uv = np.percentile(np.abs(microvolts.compressed()), 98) if microvolts.count() else 0
    spacing_uv = next((step for step in _SPACINGS_UV if step >= 1.5 * usual_uv), _SPACINGS_UV[-1])
    rows = _place_traces(signals.names)
    times_s = np.arange(microvolts.shape[1]) / signals.rate_hz
    colours = [_choose_side_colour(name) for name in signals.names]
    for channel, row in enumerate(rows):
        # The y axis points down, so a negative voltage goes up, as neurophysiologists expect.
        axes.plot(times_s, row + microvolts[channel] / spacing_uv, color=colours[channel], linewidth=0.55)
        for flags, colour in [(signals.dead[channel], PALE), (signals.clipped[channel], ORANGE)]:
            stretches = [(second, 1) for second in np.flatnonzero(flags).tolist()]
            axes.broken_barh(stretches, (row - 0.3, 0.6), color=colour, alpha=0.5, linewidth=0)
    axes.set_yticks(rows, [make_label(name) for name in signals.names])
    for label, colour in zip(axes.get_yticklabels(), colours, strict=True):
        label.set_color(colour)

    bar_uv = max(bar for bar in _SCALE_BARS_UV if bar <= spacing_uv)
    top, x = rows[-1] + 1, seconds - 1
    bottom = top + bar_uv / spacing_uv
    axes.plot([x, x, x + 1], [top, bottom, bottom], color=INK, linewidth=1.8, clip_on=False)
    axes.text(x - 0.08, (top + bottom) / 2, f"{bar_uv} µV", ha="right", va="center")
    axes.text(x + 0.5, bottom - 0.1, "1 s", ha="center", va="bottom")
    key = ["Negative is up"] + ["grey: no signal"] * bool(signals.dead.any())
    key += ["orange: clipped"] * bool(signals.clipped.any())
    axes.text(0.08, bottom, "; ".join(key), color=GREY, va="bottom")

    minutes, second = divmod(int(panel.start_s), 60)
    axes.set(xlim=(0, seconds), ylim=(bottom + 0.3, -1.2), xticks=range(0, seconds + 1, seconds // 30 + 1))
    axes.set_xlabel(f"Seconds from {minutes // 60}:{minutes % 60:02d}:{second:02d} (h:min:s) after ROSC")
    axes.grid(axis="x")
    axes.tick_params(axis="y", length=0)
    return figure


def _place_traces(names: tuple[str, ...]) -> Floats:
    """A row per trace, with a gap wherever a chain of bipolar pairs ends."""
    pairs = [name.split("-") for name in names]
    steps = [1 + _CHAIN_GAP * (len(b) == 2 and a[-1] != b[0]) for a, b in pairwise(pairs)]
    return np.cumsum([0.0, *steps])


def _choose_side_colour(name: str) -> str:
    return INK if not name[-1].isdigit() else BLUE if int(name[-1]) % 2 else _RIGHT_SIDE


@draw_panel.register
def _draw_network(panel: Network) -> Figure:
    figure = make_figure(4.5)
    grid, head = figure.subplots(1, 2, width_ratios=(1, 1.2))
    count = len(panel.names)
    matrix = np.ma.masked_where(np.eye(count, dtype=bool) | ~np.isfinite(panel.matrix), panel.matrix)
    known = matrix.compressed()
    scale = Normalize(known.min(initial=0), known.max(initial=0) or 1)
    image = grid.imshow(matrix, cmap=COLOUR_MAP, norm=scale, interpolation="nearest")
    grid.set_xticks(range(count), panel.names, rotation=90, fontsize=7.5)
    grid.set_yticks(range(count), panel.names, fontsize=7.5)
    grid.tick_params(length=0)
    grid.spines[:].set_visible(False)
    label = f"{panel.value_label} (white: not measured)"
    figure.colorbar(image, ax=grid, label=label, location="top", shrink=0.9, aspect=30)
    _draw_head(head, panel, scale, matrix.count(axis=1) > 0)
    return figure


def _draw_head(axes: Axes, panel: Network, scale: Normalize, measured: Flags) -> None:
    """A bipolar channel lies midway between its electrodes."""
    places = np.array([np.mean([POSITIONS[e] for e in name.split("-")], axis=0) for name in panel.names])
    axes.add_patch(Circle((0, 0), 1.15, fill=False, color=GREY))
    axes.plot([-0.13, 0, 0.13], [1.143, 1.29, 1.143], color=GREY, linewidth=1)
    axes.text(-1.15, 0.95, "Left", color=GREY)
    axes.text(1.15, 0.95, "Right", color=GREY, ha="right")
    links = sorted(
        zip(*np.nonzero(np.triu(panel.links, 1) > 0), strict=True), key=lambda link: panel.links[link]
    )
    for first, second in links:
        # Arcs, since a straight link would pass through the channels that lie between its ends.
        strength = float(scale(panel.links[first, second]))
        arc = FancyArrowPatch(places[first], places[second], arrowstyle="-", connectionstyle="arc3,rad=0.15")
        arc.set(color=colormaps[COLOUR_MAP](strength), linewidth=0.6 + 1.6 * strength)
        arc.set_path_effects([withStroke(linewidth=1.2 + 1.6 * strength, foreground=GREY)])
        axes.add_patch(arc)
    for name, (x, y), alive in zip(panel.names, places, measured, strict=True):
        colour = INK if alive else PALE
        box = {"boxstyle": "round,pad=0.22", "facecolor": "white", "edgecolor": colour, "linewidth": 0.6}
        label = name.replace("-", "\n")
        axes.text(x, y, label, ha="center", va="center", fontsize=7, color=colour, bbox=box, zorder=3)
    axes.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.32), aspect="equal")
    axes.set_axis_off()
