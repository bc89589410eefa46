"""The raw EEG behind each hour's reading: which seconds to show, and their samples."""

import base64
from typing import Any

import numpy as np
import pandas as pd

from comacast.cohort.recordings import Recording
from comacast.dsp.signals import Floats, Signals
from comacast.errors import DataError
from comacast.loading import read_bipolar, read_ecg
from comacast.methods.reading.steps import EEG_BAND
from comacast.patterns.classes import REJECTIONS, SEIZURE, UNINTERPRETABLE
from comacast.patterns.examples import PAGE_S, TRAITS, choose_central
from comacast.report.review.legend import label_artefact
from comacast.report.review.stay import Stay
from comacast.support.notices import collect_notices, printable

_LONG_STAY_HOURS = 60  # an excerpt takes 40 kB, and 72 hours must stay well under 10 MB
_HALF_RANGE = 2047
_NAMED_SHARE = 0.02


def list_excerpts(stay: Stay) -> dict[int, list[dict[str, Any]]]:
    """By hour: an excerpt of the hour's own class, then of any seizure, then of the next longest classes."""
    shares = {
        (m.recording, round(m.recording.start_s + start_s)): rejected
        for m in stay.measurements
        if m.recording.group == "EEG"
        for (start_s, _), rejected in zip(m.values["spans_s"].tolist(), m.values["rejected"], strict=True)
    }
    recordings, leads = stay.patient.recordings, stay.patient.select("ECG")
    places = zip(stay.epochs["recording"], stay.epochs["start_s"], strict=True)
    rejected = [shares.get((recordings[n], round(s)), np.zeros(len(REJECTIONS))) for n, s in places]
    epochs = stay.epochs.assign(rejected=pd.Series(rejected, dtype=object))
    leading, excerpts = dict(zip(stay.hours["hour"], stay.hours["pattern"], strict=True)), {}
    most = 3 if len(leading) <= _LONG_STAY_HOURS else 2
    for hour, within in epochs.groupby("hour"):
        seconds = within.groupby("pattern")["duration_s"].sum()
        order = sorted(seconds.index, key=lambda p: (p != leading[hour], p != SEIZURE, -seconds[p]))
        chosen = [_choose_epoch(within[within["pattern"] == pattern]) for pattern in order[:most]]
        with collect_notices():  # the reading has named the faults of the whole recording
            excerpts[int(hour)] = [_cut(epoch, recordings[epoch["recording"]], leads) for epoch in chosen]
    return excerpts


def _choose_epoch(epochs: pd.DataFrame) -> pd.Series:
    if epochs["pattern"].iloc[0] == UNINTERPRETABLE:
        commonest = epochs.groupby("reason")["duration_s"].sum().idxmax()
        return epochs.loc[epochs["duration_s"][epochs["reason"] == commonest].idxmax()]
    kept = 1 - np.array(epochs["rejected"].tolist()).sum(axis=1)
    return epochs.iloc[choose_central(epochs[list(TRAITS)].to_numpy(), epochs["duration_s"].to_numpy(), kept)]


def _cut(epoch: pd.Series, recording: Recording, leads: tuple[Recording, ...]) -> dict[str, Any]:
    first_s = round(epoch["start_s"] - recording.start_s)
    start_s = first_s if np.isnan(epoch["page_s"]) else int(epoch["page_s"])
    stop_s = min(start_s + PAGE_S, first_s + round(epoch["duration_s"]))
    excerpt = {
        "pattern": epoch["pattern"],
        "reason": epoch["reason"],
        "record": printable(recording.name),
        "offset_s": start_s,
        "start_s": recording.start_s + start_s,
        "removed": [label_artefact(name) for name in epoch["removed"].split()],
        "rejected": [
            f"{label_artefact(name)} {share:.0%}"
            for name, share in zip(REJECTIONS, epoch["rejected"], strict=True)
            if share >= _NAMED_SHARE
        ],
    }
    try:
        eeg = read_bipolar(recording, EEG_BAND, start_s=start_s, stop_s=stop_s)
    except DataError:
        return excerpt | {"channels": [], "ecg": None}
    channels = [_pack_channel(eeg, row) for row in range(len(eeg.names))]
    return excerpt | {"channels": channels, "ecg": _cut_ecg(leads, excerpt["start_s"], eeg.duration_s)}


def _cut_ecg(leads: tuple[Recording, ...], start_s: float, length_s: int) -> dict[str, Any] | None:
    """The soundest lead of the record that covers most of these seconds. `delay_s` is where it begins."""

    def overlap_s(record: Recording) -> float:
        return min(record.start_s + record.duration_s, start_s + length_s) - max(record.start_s, start_s)

    for record in sorted((lead for lead in leads if overlap_s(lead) >= 1), key=overlap_s, reverse=True):
        first_s = round(start_s - record.start_s)
        try:
            ecg = read_ecg(record, EEG_BAND, start_s=first_s, stop_s=first_s + length_s)
        except DataError:
            continue
        row = int((ecg.dead | ecg.clipped).sum(axis=1).argmin())
        return _pack_channel(ecg, row) | {"delay_s": record.start_s + max(first_s, 0) - start_s}
    return None


def _pack_channel(signals: Signals, row: int) -> dict[str, Any]:
    step_uv, samples = pack_samples(signals.microvolts[row])
    return {
        "name": printable(signals.names[row]),
        "step_uv": step_uv,
        "samples": samples,
        "dead": np.flatnonzero(signals.dead[row]).tolist(),
        "clipped": np.flatnonzero(signals.clipped[row] & ~signals.dead[row]).tolist(),
    }


def pack_samples(microvolts: Floats) -> tuple[float, str]:
    """The step, and an even number of samples at 12 bits each, in base64. All zeros give no samples."""
    step_uv = float(f"{np.abs(microvolts).max() / _HALF_RANGE:.5g}")
    if not step_uv:
        return 0.0, ""
    first, second = (np.rint(microvolts / step_uv).astype(int) + _HALF_RANGE).reshape(-1, 2).T
    packed = np.column_stack([first >> 4, (first & 15) << 4 | second >> 8, second & 255])
    return step_uv, base64.b64encode(packed.astype(np.uint8).tobytes()).decode()
