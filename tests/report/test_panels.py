import numpy as np
import pytest
from matplotlib.patches import FancyArrowPatch

from comacast.dsp.signals import Signals
from comacast.electrodes import BIPOLAR_CHANNELS, ELECTRODES
from comacast.methods.interface.panels import Curves, EegPage, Heatmap, Network, Panel
from comacast.report.drawing import embed
from comacast.report.panels import draw_panel


def make_page(amplitude_uv, dead):
    microvolts = np.tile(amplitude_uv * np.sin(np.arange(1000) * 2 * np.pi / 20), (18, 1))
    return EegPage("", "", Signals(microvolts, BIPOLAR_CHANNELS, 100, dead, np.zeros_like(dead)), 90061)


def test_every_kind_of_panel_is_drawn_even_with_nothing_to_show():
    one, unknown = np.array([0.5]), np.full((19, 19), np.nan)
    panels = [
        Curves("", "", one, "x", {"$a_$": np.array([np.nan])}),
        Heatmap("", "", one, "x", one, "y", np.array([[-np.inf]]), "dB"),
        make_page(0, np.ones((18, 10), bool)),
        Network("", "", ELECTRODES, unknown, unknown, "PLV"),
    ]
    assert {type(panel) for panel in panels} == set(Panel.__subclasses__())
    assert len({embed(draw_panel, panel) for panel in panels}) == len(panels)


@pytest.mark.parametrize("amplitude_uv", [2, 50, 400])
def test_the_scale_bar_measures_the_traces_and_negative_is_up(amplitude_uv):
    dead = np.zeros((18, 10), bool)
    dead[1, 4:] = True
    [axes] = draw_panel(make_page(amplitude_uv, dead)).axes
    first, second, *_, bar = (line.get_ydata() for line in axes.lines)
    bar_uv = next(float(text.get_text()[:-2]) for text in axes.texts if text.get_text().endswith("µV"))
    assert np.ptp(first) / np.ptp(bar) * bar_uv == pytest.approx(2 * amplitude_uv)
    assert np.ptp(first) <= amplitude_uv / 35 + 1e-9  # faint EEG is never magnified to look normal
    peak, trough = axes.transData.transform([(0, first[5]), (0, first[15])])[:, 1]
    assert trough > peak
    assert np.ma.count(second) == 400
    assert [label.get_text() for label in axes.get_yticklabels()] == list(BIPOLAR_CHANNELS)
    assert "25:01:01" in axes.get_xlabel()


def test_a_link_joins_its_channels_on_the_right_side_of_the_head():
    links = np.zeros((18, 18))
    rows = [BIPOLAR_CHANNELS.index(name) for name in ("Fp1-F7", "P4-O2")]
    links[rows, rows[::-1]] = 0.8
    head = draw_panel(Network("", "", BIPOLAR_CHANNELS, links, links, "ciPLV")).axes[1]
    [arc] = [patch for patch in head.patches if isinstance(patch, FancyArrowPatch)]
    (left, front), *_, (right, back) = arc.get_path().vertices
    assert left < 0 < right and back < 0 < front
