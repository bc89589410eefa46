"""A stay's trends and epochs as the plain values that the page's script draws."""

import base64
from typing import Any

import numpy as np
from matplotlib import colormaps

from comacast.dsp.signals import Floats
from comacast.patterns.classes import REASONS, REJECTIONS, REMOVALS
from comacast.patterns.trends import SPECTROGRAM_HZ, TREND_S
from comacast.report.drawing import COLOUR_MAP
from comacast.report.review.legend import label_artefact
from comacast.report.review.stay import Stay

SPECTROGRAM_DB = (-20, 30)  # the same for everyone, so that pages compare
COLOUR_LEVELS = 251

_NO_LEVEL = 255
_LANE_SHARE = 0.02  # of a minute; a reason that never reaches it gets no lane


def list_colours(count: int = COLOUR_LEVELS) -> list[list[int]]:
    return colormaps[COLOUR_MAP](np.linspace(0, 1, count), bytes=True)[:, :3].tolist()


def list_epochs(stay: Stay) -> list[dict[str, Any]]:
    epochs = stay.epochs.assign(stop_s=stay.epochs["start_s"] + stay.epochs["duration_s"])
    return epochs[["start_s", "stop_s", "hour", "pattern", "reason"]].round(2).to_dict("records")


def describe_minutes(stay: Stay) -> dict[str, Any]:
    """Lists with a value for each minute of each recording, or None. Pairs are left and right."""
    readings = sorted(
        (m for m in stay.measurements if m.recording.group == "EEG"), key=lambda m: m.recording.start_s
    )
    starts_s, stops_s = [], []
    for reading in readings:
        length_s = reading.values["spans_s"][-1, 1]
        edges_s = reading.recording.start_s + np.append(np.arange(0, length_s, TREND_S), length_s)
        starts_s += edges_s[:-1].round(2).tolist()
        stops_s += edges_s[1:].round(2).tolist()

    def join(name: str, *shape: int) -> Floats:
        return np.concatenate(
            [np.empty((*shape, 0)), *(m.values[f"trend_{name}"] for m in readings)], axis=-1
        )

    rejected = dict(zip(REJECTIONS, join("rejected", len(REJECTIONS)), strict=True))
    removed = dict(zip(REMOVALS, join("removed", len(REMOVALS)), strict=True))
    return {
        "start_s": starts_s,
        "stop_s": stops_s,
        "aeeg_uv": _round(join("aeeg_uv", 2, 2), 1),
        "spectrogram": [_pack_levels(side.T) for side in join("spectrogram_db", 2, len(SPECTROGRAM_HZ))],
        "suppressed": _round(100 * join("suppressed_share"), 0),
        "discharge_hz": _round(join("discharge_rate", 2), 2),
        "seizure": _round(100 * join("seizure_share"), 0),
        "rejected": _list_lanes(rejected, {*stay.epochs["reason"]}),
        "removed": _list_lanes(removed, set()),
    }


def _list_lanes(shares: dict[str, Floats], reasons: set[str]) -> list[dict[str, Any]]:
    """A lane for each artefact that occurs. One without `percent` is the reason of whole epochs."""
    lanes = [
        {"label": label_artefact(name), "percent": _round(100 * values, 0)}
        for name, values in shares.items()
        if (values >= _LANE_SHARE).any()
    ]
    names = {text: name for name, text in REASONS.items()}
    for reason in sorted(reasons - {""}):
        label = label_artefact(names.get(reason, "unreadable file"))
        if all(lane["label"] != label for lane in lanes):
            lanes.append({"label": label, "reason": reason})
    return lanes


def _round(values: Floats, digits: int) -> list[Any]:
    known = np.isfinite(values)
    rounded = np.where(known, values, 0).round(digits)
    return np.where(known, (rounded if digits else rounded.astype(int)).astype(object), None).tolist()  # type: ignore[call-overload]


def _pack_levels(decibels: Floats) -> str:
    levels = np.interp(decibels, SPECTROGRAM_DB, (0, COLOUR_LEVELS - 1)).round()
    return base64.b64encode(np.nan_to_num(levels, nan=_NO_LEVEL).astype(np.uint8).tobytes()).decode()
