"""What all figures share: the look, the colours, and the way into a page."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import ParamSpec

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure

from comacast.support.notices import printable

Arguments = ParamSpec("Arguments")

# Okabe and Ito's palette, which readers with any common colour-blindness tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)
INK, GREY, PALE = "#222222", "#777777", "#d0d0d0"
COLOUR_MAP = "viridis"
HOURS_LABEL = "Hours since return of spontaneous circulation (ROSC)"

_WIDTH_IN = 8.6
_LONGEST_LABEL = 40
_STYLE = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "text.parse_math": False,  # a name such as `$x$` is data
    "svg.fonttype": "none",
    "svg.hashsalt": "comacast",  # otherwise the ids in a file are random
}


def make_figure(height_in: float) -> Figure:
    return Figure(figsize=(_WIDTH_IN, height_in), layout="constrained")


def make_label(text: str) -> str:
    """Text from a data file, short and plain enough for an axis."""
    text = printable(text)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"


def draw_bars(axes: Axes, values: Mapping[str, float], colours: list[str]) -> BarContainer:
    """Horizontal bars, the first at the top."""
    bars = axes.barh(range(len(values)), list(values.values()), color=colours, height=0.7)
    axes.set_yticks(range(len(values)), [make_label(name) for name in values])
    axes.set_ylim(len(values) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    return bars


def embed(draw: Callable[Arguments, Figure], *args: Arguments.args, **kwargs: Arguments.kwargs) -> str:
    """Draw a figure and return it as the data URL of an SVG image."""
    stream = io.BytesIO()
    with _own_style():
        draw(*args, **kwargs).savefig(stream, format="svg", dpi=150, metadata={"Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(stream.getvalue()).decode()}"


@contextmanager
def _own_style() -> Iterator[None]:
    """The user's matplotlib settings neither reach our figures nor are changed by them."""
    with matplotlib.style.context(_STYLE, after_reset=True), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # the browser's fonts draw the text
        yield
