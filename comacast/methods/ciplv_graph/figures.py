"""The report's view of the selected window."""

import numpy as np

from comacast.electrodes import BIPOLAR_CHANNELS
from comacast.features.graph import keep_strongest
from comacast.loading import Band, read_bipolar
from comacast.methods.ciplv_graph.step import SignalSettings
from comacast.methods.interface.base import Measurement
from comacast.methods.interface.panels import Curves, EegPage, Network, Panel

_PAGE_S = 10
_PAGE_BAND = Band(0.5, 40, 200)
_CURVE_STEP_S = 10


def describe_window(measurement: Measurement, settings: SignalSettings, density: float) -> list[Panel]:
    recording, values = measurement.recording, measurement.values
    start_s, measure = int(values["start_s"]), {"ciplv": "ciPLV", "wpli": "wPLI"}[settings.measure]
    gqi = (
        values["gqi"][: len(values["gqi"]) // _CURVE_STEP_S * _CURVE_STEP_S]
        .reshape(-1, _CURVE_STEP_S)
        .mean(axis=1)
    )
    centres_s = (np.arange(len(gqi)) + 0.5) * _CURVE_STEP_S
    reach_s = settings.window_s / 2 + settings.window_margin_s
    moving = np.array([gqi[np.abs(centres_s - centre) <= reach_s].mean() for centre in centres_s])
    page_s = start_s + (settings.window_s - _PAGE_S) // 2
    return [
        Curves(
            "Signal quality and the chosen window",
            f"Global quality index (GQI) of {recording.name}, averaged over channels; lower is cleaner. The shaded "
            f"window is the best live one of {len(values['window_gqi'])}. Large brain activity raises "
            "the GQI as artefacts do.",
            x=centres_s / 60,
            x_label="Minutes into the recording",
            series={f"GQI per {_CURVE_STEP_S} s": gqi, f"GQI, mean of {2 * reach_s / 60:g} min": moving},
            highlight=(start_s / 60, (start_s + settings.window_s) / 60),
        ),
        EegPage(
            "EEG from the chosen window",
            f"The middle {_PAGE_S} s of the window: longitudinal bipolar montage, "
            f"{_PAGE_BAND.low_hz:g}-{_PAGE_BAND.high_hz:g} Hz.",
            signals=read_bipolar(recording, _PAGE_BAND, start_s=page_s, stop_s=page_s + _PAGE_S),
            start_s=recording.start_s + page_s,
        ),
        Network(
            f"Delta-band {measure} network",
            f"{measure} between all channels in the chosen window, and the strongest {density:.0%} of the links.",
            names=BIPOLAR_CHANNELS,
            matrix=values["matrix"],
            links=keep_strongest(values["matrix"], density=density),
            value_label=measure,
        ),
    ]
