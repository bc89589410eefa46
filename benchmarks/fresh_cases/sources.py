"""Real waveforms, cut from the data folder. Cached arrays are shared, so callers never write to them."""

from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import mne
import numpy as np
import wfdb
from scipy import signal

from .head import ELECTRODES, RATE, SAMPLES, SECONDS, Array, band, levelled, montage, rows

_CLIP_ORDER = np.argsort(rows("Fp1 F3 C3 P3 F7 T3 T5 O1 Fz Cz Pz Fp2 F4 C4 P4 F8 T4 T6 O2"))
_EDF = {"adult": "Subject01_1.edf", "neonate": "eeg_burst_eg.edf"}
# The record, and the second at which a clean stretch begins.
_ECG = {
    "mit_early": ("ecg/100", 30),
    "mit_late": ("ecg/100", 1100),
    "icare_fast": ("real-cohort/0284/0284_001_004_ECG", 1400),
    "icare_hum": ("real-cohort/0610/0610_001_014_ECG", 700),
}
# Seconds without discharges or gross artefact; for the neonate, its bursts.
_STRETCHES: dict[str, list[tuple[float, float]]] = {
    "adult": [(2, 125)],
    "clip06": [(2, 15), (23.5, 34)],
    "clip08": [(2, 15), (26, 46)],
    "clip10": [(1, 15)],
    "clip18": [(2, 48)],
    "neonate": [(19.8, 23), (61.5, 63.8), (80, 82.2), (123.5, 127.5), (143.5, 145.8), (196.7, 198.8)],
}
# Seconds at which single discharges stand, read from plots.
_DISCHARGES = {
    "clip04": (26.15, 21.28, 28.92, 19.87, 30.0),
    "clip09": (26.55, 18.27, 19.95, 28.42),
    "clip12": (21.25, 20.3, 23.6, 24.85, 26.1, 28.6, 29.7),
    "clip24": (22.45, 19.8, 23.6, 24.92, 26.27, 27.7, 28.92),
}


@dataclass
class Scene:
    """A case under construction. `planted` holds truths that are known only once it is drawn."""

    data: Path
    rng: np.random.Generator
    uv: Array = field(default_factory=lambda: np.zeros((len(ELECTRODES), SAMPLES)))
    ecg: Array | None = None
    planted: dict[str, float] = field(default_factory=dict)


@cache
def recording(data: Path, name: str) -> Array:
    """Nineteen electrodes against their mean, then the ECG."""
    if name in _EDF:
        raw = mne.io.read_raw_edf(data / "edf" / _EDF[name], verbose="error")
        labels = [label.split()[1].removesuffix("-Ref").replace("EKG", "ECG") for label in raw.ch_names]
        x = raw.get_data()[[labels.index(label) for label in (*ELECTRODES, "ECG")]] * 1e6
        x = signal.resample_poly(x, RATE, round(raw.info["sfreq"]), axis=1)
    else:
        x = np.load(data / "icu-clips" / f"{name}.npy").astype(float)[[*_CLIP_ORDER, 19]]
    if name == "clip06":  # F7 has come loose
        x[rows("F7")] = x[rows("Fp1 T3 F3")].mean(axis=0)
    x[:19] -= x[:19].mean(axis=0)
    return x


@cache
def cleaned(data: Path, name: str, high: float = 35) -> Array:
    """Several clips carry strong mains, hence the steep filter."""
    return band(recording(data, name)[:19], 0.5, high, order=8)


@cache
def pool(data: Path, name: str, smoothing_s: float) -> Array:
    x = cleaned(data, name)
    parts = [levelled(x[:, int(a * RATE) : int(b * RATE)], smoothing_s) for a, b in _STRETCHES[name]]
    return np.hstack([part * signal.windows.tukey(part.shape[1], 30 / part.shape[1]) for part in parts])


def quilt(rng: np.random.Generator, x: Array, piece_s: float = 7) -> Array:
    """Random stretches, cross-faded at constant power: nothing runs backwards or recurs on a period."""
    fade = RATE // 2
    out, start = np.zeros((len(x), SAMPLES + 2 * int(piece_s * RATE) + fade)), 0
    ramp = np.sin(np.linspace(0, np.pi / 2, fade))
    while start < SAMPLES + fade:
        n = int(piece_s * RATE * rng.uniform(0.7, 1.3))
        at = rng.integers(x.shape[1] - n)
        out[:, start : start + n] += x[:, at : at + n] * np.r_[ramp, np.ones(n - 2 * fade), ramp[::-1]]
        start += n - fade
    return out[:, fade : fade + SAMPLES]


@cache
def discharges(data: Path, name: str) -> Array:
    """Half-second cuts, each averaged with the mean of all to thin the background that came with it."""
    x = cleaned(data, name, 30)
    window = signal.windows.tukey(RATE // 2, 0.45)

    def cut(sample: int) -> Array:
        wave = x[:, sample - 40 : sample + 60]
        # No net area, or the 0.5 Hz filter would smear it over the suppression that follows.
        return (wave - (wave @ window / window.sum())[:, None]) * window

    peaks = [int(second * RATE) for second in _DISCHARGES[name]]
    model = montage(cut(peaks[0]))
    cuts = np.array(
        [
            max((cut(p + lag) for lag in range(-16, 17)), key=lambda w: np.sum(montage(w) * model))
            for p in peaks
        ]
    )
    return (cuts + cuts.mean(axis=0)) / 2


@cache
def spike_wave(data: Path, second: float) -> Array:
    """One cycle of clip 19's seizure, from just before a spike to just before the next."""
    x = cleaned(data, "clip19")[:, int(second * RATE) : int((second + 1.5) * RATE)]
    steep = np.abs(np.diff(montage(x))).mean(axis=0)
    spikes = signal.find_peaks(steep, distance=RATE // 4)[0]
    cycle = x[:, spikes[1] - 12 : spikes[2] - 12]
    cycle = cycle - np.linspace(cycle[:, 0], cycle[:, -1], cycle.shape[1]).T
    return cycle - cycle.mean(axis=1, keepdims=True)


@cache
def heart_leads(data: Path, name: str) -> Array:
    """The lead as recorded, and a second view of the same beats that the reader never gets."""
    if name in _ECG:
        path, start = _ECG[name]
        rate = round(wfdb.rdheader(str(data / path)).fs)
        record = wfdb.rdrecord(str(data / path), sampfrom=start * rate, sampto=(start + SECONDS) * rate)
        leads = record.p_signal.T * (1000 if record.units[0] == "mV" else 1)
        leads = signal.resample_poly(leads, RATE, rate, axis=1, padtype="line")
    else:
        lead = band(recording(data, name)[19], 0.5, 45)[RATE : 49 * RATE]
        size = np.abs(band(lead, 8, 30))
        beats = signal.find_peaks(size, height=0.5 * np.quantile(size, 0.995), distance=RATE // 3)[0]
        # Looping over whole beats keeps the rhythm unbroken.
        leads = np.resize(lead[beats[1] - 20 : beats[-1] - 20], SAMPLES)[None]
    other = leads[1] if len(leads) > 1 else np.gradient(band(leads[0], 0.7, 30, order=8))
    return np.array([leads[0], other])
