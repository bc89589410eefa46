"""Scripts of three invented stays whose EEG evolves from hour to hour."""

from collections.abc import Callable
from functools import partial
from typing import Any

from comacast.errors import ComacastError
from comacast.simulation.scenes import Scene

_Maker = Callable[..., Scene]


def script_example_stay(name: str, *, recording_s: int = 600) -> dict[int, list[Scene]]:
    """A script for `simulate_stay`: `recovery`, `identical-bursts` or `seizures`, in hours 18-29.

    Each hour has `recording_s` seconds of EEG, in two halves.
    """
    if name not in _STAYS:
        raise ComacastError(f"unknown example stay {name!r}; choose from {', '.join(_STAYS)}")
    halves_s = (recording_s // 2, recording_s - recording_s // 2)
    return {
        hour: [make(duration_s=half_s) for make, half_s in zip(makers, halves_s, strict=True)]
        for hour, makers in enumerate(_STAYS[name], 18)
    }


def _scene(pattern: str, *artefacts: str, **options: Any) -> _Maker:
    return partial(Scene, pattern, artefacts=artefacts, **options)


def _bursts(pattern: str, first: float, second: float, *artefacts: str) -> tuple[_Maker, _Maker]:
    return _scene(pattern, *artefacts, continuity=first), _scene(pattern, *artefacts, continuity=second)


def _discharges(background: str, rate_hz: float, *artefacts: str) -> _Maker:
    return _scene(f"{background}-with-discharges", *artefacts, discharge_rate_hz=rate_hz)


_STAYS = {
    # Sedation wears off, with a trip to the scanner and some shivering.
    "recovery": (
        _bursts("burst-suppression", 0.12, 0.16),
        _bursts("burst-suppression", 0.22, 0.28),
        _bursts("burst-suppression", 0.34, 0.4),
        _bursts("discontinuous", 0.58, 0.64),
        _bursts("discontinuous", 0.72, 0.8),
        (_scene("continuous", voltage_uv=28), _scene("uninterpretable")),
        (_scene("continuous", "pops", voltage_uv=30), _scene("continuous", voltage_uv=33)),
        (_scene("continuous", voltage_uv=35), _scene("rhythmic-delta")),
        (_scene("rhythmic-delta"), _scene("continuous", "muscle", voltage_uv=38)),
        (_scene("continuous", "muscle", voltage_uv=40), _scene("continuous", voltage_uv=42)),
        (_scene("continuous"), _scene("continuous", voltage_uv=48)),
        (_scene("continuous", voltage_uv=50), _scene("continuous", voltage_uv=52)),
    ),
    # Bursts give way to discharges, which fade into suppression under the heart and the ventilator.
    "identical-bursts": (
        (_scene("suppressed", "heartbeat"), _scene("suppressed", "heartbeat")),
        _bursts("identical-bursts", 0.06, 0.08, "heartbeat"),
        _bursts("identical-bursts", 0.1, 0.13),
        _bursts("identical-bursts", 0.16, 0.2),
        _bursts("identical-bursts", 0.22, 0.24),
        _bursts("identical-bursts", 0.24, 0.2),
        (_scene("polyspike-bursts"), _discharges("suppressed", 1.2)),
        (_discharges("suppressed", 1.1), _discharges("suppressed", 1.0)),
        (_discharges("suppressed", 0.8), _discharges("suppressed", 0.7)),
        (_discharges("suppressed", 0.6), _scene("suppressed")),
        (_scene("suppressed", "heartbeat"), _scene("suppressed", "heartbeat", "ventilator")),
        (_scene("suppressed", "heartbeat", "ventilator"), _scene("suppressed", "heartbeat")),
    ),
    # Discharges quicken into seizures, which a sedative ends.
    "seizures": (
        _bursts("discontinuous", 0.7, 0.8),
        (_scene("continuous", voltage_uv=30), _scene("continuous", voltage_uv=32)),
        (_scene("continuous", voltage_uv=32), _discharges("continuous", 0.8)),
        (_discharges("continuous", 1.1), _discharges("continuous", 1.4)),
        (_discharges("continuous", 1.8), _discharges("continuous", 2.1)),
        (_scene("evolving-seizure"), _discharges("continuous", 2.0)),
        (_scene("evolving-seizure"), _scene("seizure")),
        (_scene("seizure", "muscle"), _scene("burst-suppression", continuity=0.15)),
        _bursts("burst-suppression", 0.2, 0.3),
        (_scene("burst-attenuation"), _scene("discontinuous", "lost-zeros")),
        (_scene("low-voltage"), _scene("low-voltage", voltage_uv=18)),
        (_scene("continuous", voltage_uv=26), _scene("continuous", voltage_uv=30)),
    ),
}
