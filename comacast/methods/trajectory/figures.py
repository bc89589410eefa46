"""The report's view of a patient's course."""

from collections.abc import Sequence

import numpy as np

from comacast.features.segments import ARTEFACT_BAND
from comacast.features.spectrum import FREQUENCIES_HZ
from comacast.loading import read_bipolar
from comacast.methods.interface.base import Measurement
from comacast.methods.interface.panels import Curves, EegPage, Heatmap, Panel
from comacast.methods.trajectory.hours import (
    choose_files,
    group_by_hour,
    pool,
    tabulate_hours,
)

_PAGE_S = 10
_TIME_LABEL = "Hours since ROSC"
_SERIES = {
    "continuity": "Continuity (0-1)",
    "burst_similarity": "Burst similarity (0-1)",
    "discharge_rate": "Discharges (Hz)",
    "total_power": "Power (dB re 1 µV²)",
    "alpha_delta_ratio": "Alpha / delta power",
    "delta_ciplv": "Delta ciPLV (0-1)",
    "heart_rate": "Heart rate (bpm)",
}


def describe_course(measurements: Sequence[Measurement], window_s: int) -> list[Panel]:
    hourly = tabulate_hours(measurements, window_s).set_index("hour")
    if hourly[list(_SERIES)].isna().all(axis=None):
        return []
    hours = np.arange(hourly.index.max() + 1)
    hourly = hourly.reindex(hours)
    hourly["total_power"] = 10 * np.log10(hourly["total_power"])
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
    clean = [m for m in measurements if m.recording.group == "EEG" and m.values["analysed_s"] > 0]
    if not clean:
        return [curves]

    density = np.full((len(FREQUENCIES_HZ), len(hours)), np.nan)
    for hour, files in group_by_hour(clean, "EEG").items():
        density[:, hour] = pool(choose_files(files, window_s), "density")
    spectrogram = Heatmap(
        "Spectrogram of the whole stay",
        "The spectrum of each hour's cleanest stretch, median over channels. Blank hours have no usable EEG.",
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
    page_s = int(values["start_s"] + (values["window_s"] - _PAGE_S) // 2)
    return EegPage(
        "The latest EEG",
        f"The middle {_PAGE_S} s of the cleanest stretch of {recording.name}, with any artefacts left in: "
        f"longitudinal bipolar montage, {ARTEFACT_BAND.low_hz:g}-{ARTEFACT_BAND.high_hz:g} Hz.",
        signals=read_bipolar(recording, ARTEFACT_BAND, start_s=page_s, stop_s=page_s + _PAGE_S),
        start_s=recording.start_s + page_s,
    )
