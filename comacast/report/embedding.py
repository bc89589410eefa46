"""The plot of an embedding: all recordings, and beside them single patients' paths through time."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize, to_rgba, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from comacast.dsp.signals import Floats
from comacast.support.notices import printable

COLOUR_TITLES = {"cpc": "CPC", "age": "Age", "sex": "Sex"}
MAX_PATHS = 6

# Blues are Good and browns Poor; these and Okabe and Ito's colours stay apart in colour blindness.
_CLASSES = {
    "cpc": {
        "1 (Good)": "#08519c",
        "2 (Good)": "#56b4e9",
        "3 (Poor)": "#f0c040",
        "4 (Poor)": "#d55e00",
        "5 (Poor)": "#7f2704",
    },
    "sex": {"female": "#e69f00", "male": "#0072b2", "other": "#000000"},
}
_UNKNOWN = "#999999"
_AGES = Normalize(20, 90)
_MAX_LINKED_RECORDINGS = 400  # with more, everyone's paths would hide the points


def draw_embedding(
    table: pd.DataFrame, *, colour: str = "cpc", patients: Sequence[str] = (), simulated: bool = False
) -> Figure:
    """Draw the table of `comacast.embed`. Without `patients`, some are singled out that span the colours."""
    table = table.sort_values(["patient", "hour"], kind="stable", ignore_index=True)
    colours = _choose_colours(table[colour], colour)
    followed = list(patients) or _choose_patients(table, colour)
    columns = math.ceil(len(followed) / 2)

    figure = Figure(figsize=(6.5 + 2.6 * columns, 6), dpi=130, layout="constrained")
    grid = figure.add_gridspec(2, 1 + columns, width_ratios=[2.3] + [1] * columns)
    overview = figure.add_subplot(grid[:, 0])
    _draw_everyone(overview, table, colours)
    _draw_key(figure, overview, table[colour], colour)
    for index, patient in enumerate(followed):
        axes = figure.add_subplot(
            grid[index // columns, 1 + index % columns], sharex=overview, sharey=overview
        )
        _draw_path(axes, table, colours, patient, colour)
    source = "simulated recordings" if simulated else "recordings"
    figure.suptitle(f"Multiple-kernel embedding of {len(table):,} {source}")
    return figure


def _name_classes(values: pd.Series, colour: str) -> pd.Series:
    if colour == "cpc":
        return values.round().map(dict(enumerate(_CLASSES["cpc"], 1)))
    return values


def _choose_colours(values: pd.Series, colour: str) -> Floats:
    if colour == "age":
        ramp = colormaps["viridis"].with_extremes(bad=to_rgba(_UNKNOWN))
        return ramp(_AGES(np.ma.masked_invalid(values.to_numpy(float))))
    return to_rgba_array([_CLASSES[colour].get(name, _UNKNOWN) for name in _name_classes(values, colour)])


def _choose_patients(table: pd.DataFrame, colour: str) -> list[str]:
    """The patient with the most recordings in each sixth of the patients, ordered by their colour."""
    patients = table.groupby("patient")[colour].agg(["first", "size"]).sort_values("first", kind="stable")
    parts = np.array_split(np.arange(len(patients)), min(MAX_PATHS, len(patients)))
    return [str(patients["size"].iloc[part].idxmax()) for part in parts]


def _draw_everyone(axes: Axes, table: pd.DataFrame, colours: Floats) -> None:
    points = table[["x", "y"]].to_numpy()
    if len(table) <= _MAX_LINKED_RECORDINGS:
        moves = np.flatnonzero(table["patient"].eq(table["patient"].shift(-1)))
        lines = [points[row : row + 2] for row in moves]
        axes.add_collection(LineCollection(lines, colors=colours[moves], linewidths=0.7, alpha=0.3, zorder=1))
    order = np.random.default_rng(0).permutation(len(table))  # so that no patient covers all the others
    size = float(np.clip(12_000 / len(table), 3, 30))
    x, y = points[order].T
    axes.scatter(x, y, s=size, c=colours[order], linewidths=0, alpha=0.85, zorder=2)
    axes.set(xlabel="x (no unit)", ylabel="y (no unit)", title=f"All {table['patient'].nunique()} patients")
    axes.spines[["top", "right"]].set_visible(False)


def _draw_key(figure: Figure, axes: Axes, values: pd.Series, colour: str) -> None:
    entries = {"unknown": _UNKNOWN} if values.isna().any() else {}
    if colour == "age":
        figure.colorbar(ScalarMappable(_AGES, "viridis"), ax=axes, label="Age (years)", extend="both")
    else:
        present = set(_name_classes(values, colour))
        entries = {name: shade for name, shade in _CLASSES[colour].items() if name in present} | entries
    handles = [
        Line2D([], [], marker="o", linestyle="", color=shade, label=f"{COLOUR_TITLES[colour]} {name}")
        for name, shade in entries.items()
    ]
    handles += [
        Line2D(
            [], [], marker="o", linestyle="", color="black", markerfacecolor="white", label="First recording"
        ),
        Line2D([], [], marker="s", linestyle="", color="black", label="Last recording"),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False, fontsize=9)


def _draw_path(axes: Axes, table: pd.DataFrame, colours: Floats, patient: str, colour: str) -> None:
    size = float(np.clip(2000 / len(table), 1, 8))
    axes.scatter(table["x"], table["y"], s=size, color="#dddddd", linewidths=0)
    axes.tick_params(labelbottom=False, labelleft=False, length=0)
    axes.spines[:].set_color("#bbbbbb")
    rows = np.flatnonzero(table["patient"] == patient)
    detail = "no usable recording"
    if len(rows):
        path, shade = table.iloc[rows], tuple(colours[rows[0]])
        x, y, value = path["x"].to_numpy(), path["y"].to_numpy(), path[colour].iloc[0]
        axes.plot(x, y, color=shade, linewidth=1, marker="o", markersize=3)
        axes.plot(x[-1], y[-1], "s", color=shade, markeredgecolor="black", markersize=7)
        axes.plot(x[0], y[0], "o", color="white", markeredgecolor="black", markersize=7)
        shown = "unknown" if pd.isna(value) else value if isinstance(value, str) else f"{value:g}"
        detail = (
            f"{COLOUR_TITLES[colour]} {shown}, hours {path['hour'].iloc[0]:.0f}-{path['hour'].iloc[-1]:.0f}"
        )
    axes.set_title(f"Patient {printable(patient)}\n{detail}", fontsize=9, parse_math=False)
