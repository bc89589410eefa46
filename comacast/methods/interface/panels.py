"""Figures that a method asks for in a patient's report, as data. `comacast.report` draws them."""

from dataclasses import dataclass

from comacast.dsp.signals import Floats, Signals


@dataclass(frozen=True)
class Panel:
    title: str
    caption: str


@dataclass(frozen=True)
class Curves(Panel):
    """Series over one x axis, each in a strip of its own, named with its unit. NaN leaves a gap."""

    x: Floats
    x_label: str
    series: dict[str, Floats]
    highlight: tuple[float, float] | None = None


@dataclass(frozen=True)
class Heatmap(Panel):
    """`values` is (len(y), len(x)), and `x` and `y` are the cells' centres. NaN is left blank."""

    x: Floats
    x_label: str
    y: Floats
    y_label: str
    values: Floats
    value_label: str


@dataclass(frozen=True)
class EegPage(Panel):
    """Some seconds of bipolar EEG that begin `start_s` after ROSC."""

    signals: Signals
    start_s: float


@dataclass(frozen=True)
class Network(Panel):
    """A connectivity `matrix` and, on a head, the `links` kept of it. Names are electrodes or bipolar pairs."""

    names: tuple[str, ...]
    matrix: Floats
    links: Floats
    value_label: str
