"""The report's view of a patient's course."""

from collections.abc import Sequence

import numpy as np

from comacast.features.spectrum import FREQUENCIES_HZ
from comacast.loading import read_bipolar
from comacast.methods.interface.base import Measurement
from comacast.methods.interface.panels import Curves, EegPage, Heatmap, Panel
from comacast.methods.reading.hours import group_epochs, is_informative, pool_epochs, tabulate_hours
from comacast.methods.reading.steps import EEG_BAND
from comacast.patterns.classes import PATTERNS
from comacast.patterns.examples import PAGE_S

_TIME_LABEL = "Hours since ROSC"
_SERIES = {
    "voltage": "Voltage (µV peak to peak)",
    "continuity": "Continuity (0-1)",
    "burst_similarity": "Burst similarity (0-1)",
    "discharge_rate": "Discharges (Hz)",
    "alpha_delta_ratio": "Alpha / delta power",
    "delta_ciplv": "Delta ciPLV (0-1)",
    "heart_rate": "Heart rate (bpm)",
}


def describe_course(measurements: Sequence[Measurement], min_window_s: int) -> list[Panel]:
    hourly = tabulate_hours(measurements, min_window_s).set_index("hour")
    if hourly[list(_SERIES)].isna().all(axis=None):
        return []
    hours = np.arange(hourly.index.max() + 1)
    hourly = hourly.reindex(hours)
    curves = Curves(
        "The markers' courses",
        "One value an hour, pooled over channels. Continuity is the share of time outside suppressions. "
        "Burst similarity exists only where there are bursts; above 0.75 they count as identical.",
        x=hours + 0.5,
        x_label=_TIME_LABEL,
        series={
            label: hourly[name].to_numpy() for name, label in _SERIES.items() if hourly[name].notna().any()
        },
    )
    clean = [m for m in measurements if m.recording.group == "EEG" and is_informative(m)]
    if not clean:
        return [curves]

    density = np.full((len(FREQUENCIES_HZ), len(hours)), np.nan)
    for hour, epochs in group_epochs(clean).items():
        density[:, hour] = pool_epochs(epochs, "density")
    spectrogram = Heatmap(
        "Spectrogram of the whole stay",
        "The median spectrum of each hour's interpretable time and channels. Blank hours have no usable EEG.",
        x=hours + 0.5,
        x_label=_TIME_LABEL,
        y=FREQUENCIES_HZ,
        y_label="Frequency (Hz)",
        values=10 * np.log10(density),
        value_label="Power (dB re 1 µV²/Hz)",
    )
    return [spectrogram, curves, _show_page(max(clean, key=lambda m: m.recording.end_s))]


def _show_page(measurement: Measurement) -> EegPage:
    recording, values = measurement.recording, measurement.values
    page_s, pattern = int(values["page_s"][values["typical"]]), PATTERNS[values["pattern"][values["typical"]]]
    return EegPage(
        "The latest EEG",
        f"{PAGE_S} s that are typical of {recording.name}, which is read as {pattern}, with any artefacts left in: "
        f"longitudinal bipolar montage, {EEG_BAND.low_hz:g}-{EEG_BAND.high_hz:g} Hz.",
        signals=read_bipolar(recording, EEG_BAND, start_s=page_s, stop_s=page_s + PAGE_S),
        start_s=recording.start_s + page_s,
    )
