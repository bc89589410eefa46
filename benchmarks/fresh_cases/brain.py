"""What the brain does. Each function adds to the scene; sizes are bipolar peak to peak in microvolts."""

import numpy as np
from scipy import signal

from . import sources
from .head import MIRROR, PLACES, RATE, SAMPLES, SECONDS, Array, activity, band, patch, played, sized
from .sources import Scene


def background(s: Scene, source: str, uv: float, speed: float = 1, smoothing_s: float = 1.5) -> None:
    x = played(sources.pool(s.data, source, smoothing_s), speed)
    s.uv += sources.quilt(s.rng, x * uv / activity(x))


def suppression(s: Scene, source: str, uv: float, speed: float = 1) -> None:
    """A shrunken recording, over the amplifier noise that shrinking would otherwise remove."""
    background(s, source, uv, speed, smoothing_s=0.5)
    s.uv += s.rng.normal(0, s.rng.uniform(0.12, 0.25), s.uv.shape)


def drug_rhythm(s: Scene, hz: float, uv: float) -> None:
    """The adult's alpha, retuned and moved to the front: alpha coma near 9 Hz, drug beta above 13."""
    alpha = played(band(sources.pool(s.data, "adult", 1.5), 7, 14, order=2), hz / 10.5)
    back_to_front = np.linalg.norm(PLACES[:, None] - PLACES * [1, -1, 1], axis=2).argmin(axis=1)
    x = alpha[back_to_front]
    s.uv += sources.quilt(s.rng, x * uv / activity(x))


def delta_runs(s: Scene, uv: float, speed: float) -> None:
    """Runs of clip 14's generalised rhythmic delta, which belongs to `continuous`."""
    delta = played(band(sources.cleaned(s.data, "clip14"), 0.7, 4)[:, 21 * RATE : 35 * RATE], speed)
    delta = delta * uv / activity(delta)
    start = 3 * RATE
    while start < SAMPLES - 8 * RATE:
        n = int(s.rng.uniform(3, 7) * RATE)
        at = s.rng.integers(delta.shape[1] - n)
        s.uv[:, start : start + n] += delta[:, at : at + n] * signal.windows.tukey(n, 0.4)
        start += n + int(s.rng.uniform(5, 16) * RATE)


def silence_side(s: Scene, side: int) -> None:
    """One hemisphere (-1 is the left) loses its activity."""
    s.uv[PLACES[:, 0] * side > 0.1] *= 0.05


def bursts(
    s: Scene, source: str, uv: float, length_s: float, gap_s: float, novel: float = 1, fixed: bool = True
) -> None:
    """`novel` is the share of a burst's power that is new each time. `fixed` reports the continuity."""
    x = sources.pool(s.data, source, 0.3)
    x = x * uv / activity(x)
    longest = int(1.4 * length_s * RATE)

    def draw() -> Array:
        at = s.rng.integers(x.shape[1] - longest)
        # Mirrors and signs multiply a short pool, so varied bursts do not recur by accident.
        wave = x[MIRROR if s.rng.random() < 0.5 else slice(None), at : at + longest]
        return wave * s.rng.choice([-1, 1])

    model, start, on = draw(), int(s.rng.uniform(1, 3) * RATE), 0
    while start + longest < SAMPLES:
        n = int(length_s * RATE * s.rng.uniform(0.7, 1.3))
        wave = (np.sqrt(1 - novel) * model + np.sqrt(novel) * draw())[:, :n]
        # Bursts begin abruptly and wane.
        shape = np.interp(np.arange(n), [0, 8, n - 20, n], [0, 1.15, 0.75, 0])
        s.uv[:, start : start + n] += wave * shape * s.rng.uniform(0.85, 1.2)
        on += n
        start += n + int(gap_s * RATE * s.rng.uniform(0.55, 1.45))
    if fixed:
        s.planted["continuity"] = round(on / SAMPLES, 3)


def periodic(
    s: Scene, source: str, hz: float, uv: float, speed: float = 1, focal: bool = False, mirror: bool = False
) -> None:
    """Real discharges at uneven intervals. A focal one is sized in its largest channels."""
    cuts = played(sources.discharges(s.data, source), speed)[:, MIRROR if mirror else slice(None)]
    waves = [sized(cut, uv, 0.9 if focal else 0.5) for cut in cuts]
    n, second = cuts.shape[2], 0.3
    while (start := int(second * RATE)) + n < SAMPLES:
        s.uv[:, start : start + n] += waves[s.rng.integers(len(waves))] * s.rng.uniform(0.75, 1.25)
        second += (1 + np.clip(s.rng.normal(0, 0.12), -0.28, 0.28)) / hz


def _cycles(s: Scene, first_hz: float, last_hz: float, n: int) -> Array:
    """The phase, in cycles, of a rhythm that drifts and wavers."""
    waver = np.interp(np.arange(n), np.arange(0, n, RATE // 2), s.rng.normal(1, 0.04, -(-n // (RATE // 2))))
    return np.cumsum(np.geomspace(first_hz, last_hz, n) * waver) / RATE


def spike_wave_seizures(s: Scene, cut_s: float, hz: tuple[float, float], uv: float, length_s: int) -> None:
    """Generalised seizures made of one real cycle, with 20 s between them."""
    cycle = sized(sources.spike_wave(s.data, cut_s), uv)
    n, steps = length_s * RATE, np.linspace(0, 1, cycle.shape[1])
    for start in range(8 * RATE, SAMPLES - n + 1, n + 20 * RATE):
        phase = _cycles(s, *hz, n)
        size = np.interp(phase, np.arange(int(phase[-1]) + 2), s.rng.uniform(0.8, 1.2, int(phase[-1]) + 2))
        wave = np.array([np.interp(phase % 1, steps, row) for row in cycle])
        s.uv[:, start : start + n] += wave * size * signal.windows.tukey(n, 0.03)


def evolving_seizures(
    s: Scene, focus: str, width: float, hz: tuple[float, float], uv: float, length_s: int, sharp: float
) -> None:
    """A rhythm that slows, grows and spreads, in over half of the epoch. `uv` is in its largest channels."""
    n = length_s * RATE
    grown = np.linspace(0, 1, n)
    field = np.outer(patch(focus, 0.75 * width), 1 - grown) + np.outer(patch(focus, width), grown)
    for second in range(10, SECONDS - length_s + 1, length_s + 25):
        # The rhythm reaches distant electrodes a little later.
        angle = 2 * np.pi * _cycles(s, *hz, n) - 0.6 * (1 - patch(focus, width))[:, None]
        wave = field * (np.cos(angle) + sharp * np.cos(2 * angle + 0.5) + sharp**2 * np.cos(3 * angle + 1))
        wave = sized(wave * (0.45 + 0.55 * grown) * signal.windows.tukey(n, 0.04), uv, 0.9)
        s.uv[:, second * RATE : second * RATE + n] += wave
