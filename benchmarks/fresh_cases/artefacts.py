"""What is not the brain. Sizes are peak to peak in the median bipolar channel unless said otherwise."""

import numpy as np
from scipy import signal

from . import sources
from .head import PLACES, RATE, SAMPLES, SECONDS, TIME, Array, band, montage, patch, rows, sized
from .sources import Scene


def _place(s: Scene, wave: Array, second: float) -> None:
    start = int(second * RATE)
    s.uv[:, start : start + wave.shape[1]] += wave[:, : SAMPLES - start]


def heart(s: Scene, source: str, uv: float, axis_deg: float, recorded: bool = True) -> None:
    """A real ECG as a turning dipole that breathing modulates, so the leak is no copy of the lead."""
    leads = sources.heart_leads(s.data, source)
    views = band(leads, 0.7, 35, order=6)
    views /= np.median(np.ptp(views.reshape(2, -1, 2 * RATE), axis=2), axis=1)[:, None]
    angles = np.radians([axis_deg, axis_deg + 70])
    fields = PLACES @ np.array([np.cos(angles), np.sin(angles), [-0.2, 0.2]]) + s.rng.normal(0, 0.03, (19, 2))
    breath = 1 + 0.07 * np.sin(2 * np.pi * s.rng.uniform(0.2, 0.33) * TIME)
    leak = fields * [1, 0.3] @ views * breath
    s.uv += leak * uv / np.median(np.ptp(montage(leak).reshape(18, -1, 2 * RATE), axis=2))
    if recorded:
        s.ecg = leads[0].copy()


def clean_lead(s: Scene, source: str) -> None:
    """An ECG that is recorded and does not leak."""
    s.ecg = sources.heart_leads(s.data, source)[0].copy()


def ventilator(s: Scene, shape: str, per_minute: float, uv: float, where: str) -> None:
    t = np.arange(int(1.6 * RATE)) / RATE
    if shape == "heave":  # a quick inflation and a slow fall
        wave = np.gradient((t / 0.3) ** 3 * np.exp(-t / 0.13))
    elif shape == "knock":  # the tube moves as each valve opens
        wave = sum(k * (t - at) * np.exp(-(((t - at) / 0.11) ** 2)) for k, at in ((1, 0.3), (-0.6, 1.15)))
    elif shape == "gurgle":  # water, slowing as the flow falls
        wave = signal.chirp(t, 10, 1.6, 4.5) * t * np.exp(-t / 0.28)
    else:  # flutter: water, all through the breath
        wave = (np.sin(2 * np.pi * 5.2 * t) + 0.3 * np.sin(2 * np.pi * 10.4 * t)) * np.sin(
            np.pi * t / 1.6
        ) ** 2
    field = patch(where, 1.3) + s.rng.normal(0, 0.2, 19)
    breath = sized(np.outer(field, wave * signal.windows.tukey(len(t), 0.15)), uv)
    for second in np.arange(0.7, SECONDS - 1, 60 / per_minute):
        _place(s, breath * s.rng.uniform(0.92, 1.08), second + s.rng.uniform(0, 0.01))


def muscle(s: Scene, source: str, rms: float, in_spells: bool = False) -> None:
    """Real muscle, `rms` at the worst electrodes. Its clip's brain is filtered out from below."""
    first, last = {"clip16": (24, 48), "clip10": (17.4, 20.2), "clip20": (25.5, 30)}[source]
    x = band(sources.recording(s.data, source)[:19], 16, 95, order=2)
    x = signal.filtfilt(*signal.iirnotch(60, 20, RATE), x)[:, int(first * RATE) : int(last * RATE)]
    x = x - np.median(x, axis=0)
    x = sources.quilt(s.rng, x * rms / np.quantile(x.std(axis=1), 0.85), piece_s=1.8)
    if in_spells:  # as in shivering
        edges = np.cumsum(s.rng.uniform(1.5, 6, SECONDS))
        x *= np.convolve(np.searchsorted(edges, TIME) % 2, np.full(40, 1 / 40), "same")
    s.uv += x


def blinks(s: Scene, source: str, uv: float, mean_gap_s: float) -> None:
    """Real blinks at random times, `uv` in the largest channel."""
    x = sources.cleaned(s.data, source, 12)
    eyes = x[rows("Fp1 Fp2")].mean(axis=0) - x[rows("C3 C4")].mean(axis=0)
    field = patch("Fp1", 0.55) + patch("Fp2", 0.55)
    waves = []
    for second in {"clip20": (17.2, 31.35, 33.95), "clip13": (14.75, 22.25, 29.7)}[source]:
        cut = eyes[int((second - 0.5) * RATE) :][: int(1.3 * RATE)]
        waves.append(sized(np.outer(field, cut * signal.windows.tukey(len(cut), 0.5)), uv, 1))
    times = np.cumsum(0.8 + s.rng.exponential(mean_gap_s - 0.8, SECONDS))
    for second in times[times < SECONDS - 1]:
        _place(s, waves[s.rng.integers(3)] * s.rng.uniform(0.7, 1.2), second)


def pops(s: Scene, names: str, uv: float, mean_gap_s: float, decay_s: float) -> None:
    """Each named electrode jumps by about `uv` on its own."""
    for row in rows(names):
        times = np.cumsum(s.rng.uniform(0.3, 1.7, 2 * SECONDS) * mean_gap_s)
        at = (times[times < SECONDS] * RATE).astype(int)
        kicks = np.zeros(SAMPLES)
        kicks[at] = uv * s.rng.choice([-1, 1]) * s.rng.uniform(0.5, 1.3, len(at))
        s.uv[row] += signal.lfilter([1], [1, -np.exp(-1 / (decay_s * RATE))], kicks)


def hum(s: Scene, hz: float, uv: float) -> None:
    """Mains, or its alias: one narrow line, as unequal over the electrodes as their impedances."""
    phase = 2 * np.pi * (hz * TIME + 0.15 * np.sin(2 * np.pi * TIME / 70))
    line = s.rng.lognormal(0, 0.5, (19, 1)) * np.sin(phase + s.rng.normal(0, 0.25, (19, 1)))
    s.uv += sized(line, uv) * (1 + 0.08 * np.sin(2 * np.pi * TIME / 43))


def bridge(s: Scene, *groups: str) -> None:
    for group in map(rows, groups):
        s.uv[group] = 0.97 * s.uv[group].mean(axis=0) + 0.03 * s.uv[group]
    s.uv += s.rng.normal(0, 0.3, s.uv.shape)


def lose_packets(s: Scene, lost_s: float, kept_s: float, held: bool) -> None:
    """The recorder repeats its last sample, or writes zeros."""
    start = RATE
    while start < SAMPLES:
        stop = start + int(lost_s * RATE * s.rng.uniform(0.6, 1.4))
        s.uv[:, start:stop] = s.uv[:, start - 1 : start] if held else 0
        start = stop + int(kept_s * RATE * s.rng.uniform(0.6, 1.4))


def unplug(s: Scene, rms: float, corner_hz: float = 95, step: float = 0, from_s: int = 0) -> None:
    """Only the amplifier's own noise, after its filters and in its converter's steps."""
    x = band(s.rng.standard_normal((19, SAMPLES - from_s * RATE)), 0.16, corner_hz, order=1)
    x *= rms / x.std() * s.rng.uniform(0.8, 1.25, (19, 1))
    s.uv[:, from_s * RATE :] = np.round(x / step) * step if step else x


def calibration(s: Scene, hz: float, uv: float, duty: float, time_constant_s: float, gains: str) -> None:
    """A square wave of `uv` at each input: "equal", "unequal", or on one "side" of each pair."""
    wave = uv * (TIME * hz % 1 < duty)
    keep = np.exp(-1 / (time_constant_s * RATE))
    wave = signal.lfilter([keep, -keep], [1, -keep], wave)
    field = {
        "equal": s.rng.normal(1, 0.01, 19),
        "unequal": s.rng.uniform(0.2, 1.4, 19),
        "side": np.isin(np.arange(19), rows("F7 F8 T5 T6 F3 F4 P3 P4 Fz Pz")).astype(float),
    }[gains]
    s.uv += np.outer(field, wave)


def rescale(s: Scene, factor: float) -> None:
    """An export in the wrong unit."""
    s.uv *= factor
