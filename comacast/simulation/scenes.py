"""A recording written as scenes: stretches with one pattern and its artefacts."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comacast.electrodes import ELECTRODES
from comacast.errors import ComacastError
from comacast.simulation.artefacts import add_hum_and_offsets
from comacast.simulation.brain import RECIPES, Brain, Recipe, simulate_brain
from comacast.simulation.ecg import SimulatedECG, simulate_ecg
from comacast.simulation.eeg import require_within
from comacast.simulation.lasting_artefacts import (
    SIZES,
    WITHOUT_EEG,
    add_amplifier_faults,
    add_scalp_artefacts,
)
from comacast.simulation.scalp import Samples

_UNINTERPRETABLE = "uninterpretable"
_SIDES = {"left": -1, "both": 0, "right": 1}
_HUM_UV = 5.0

# The ranges within which a scene keeps its class.
_VOLTAGES_UV = {
    "suppressed": (1, 5),
    "suppressed-with-discharges": (1, 5),
    "low-voltage": (14, 19),
    "burst-attenuation": (70, 300),
    "discontinuous": (40, 300),
    "burst-suppression": (40, 300),
    "polyspike-bursts": (60, 300),
    "identical-bursts": (60, 300),
}
_LIVE_UV = (22, 300)
_CONTINUITIES = {
    "discontinuous": (0.58, 0.85),
    "burst-attenuation": (0.1, 0.5),
    "burst-suppression": (0.03, 0.45),
    "polyspike-bursts": (0.03, 0.45),
    "identical-bursts": (0.03, 0.45),
}
_RATES_HZ = {
    "suppressed-with-discharges": (0.4, 2.3),
    "continuous-with-discharges": (0.4, 2.3),
    "seizure": (2.8, 5),
}
_SIDED = (*_RATES_HZ, "evolving-seizure", "rhythmic-delta", "suppressed-hemisphere")


@dataclass(frozen=True)
class Scene:
    """A stretch of EEG. docs/simulation.md lists the patterns, the artefacts and the ranges.

    `pattern` is a class or a variant of one. `artefacts` holds names, or maps names to sizes; each lasts
    for the whole scene. An option that would make the scene another class is refused.
    """

    pattern: str = "continuous"
    duration_s: int = 320
    artefacts: Sequence[str] | Mapping[str, float] = ()
    _: KW_ONLY
    voltage_uv: float | None = None
    continuity: float | None = None
    discharge_rate_hz: float | None = None
    blunt: bool = False
    side: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.duration_s, int | np.integer):
            raise ComacastError(f"duration_s is {self.duration_s!r}; give whole seconds as an integer")
        require_within("duration_s", self.duration_s, 1, 3600)
        _choose_recipe(self)
        _choose_sizes(self)


@dataclass(frozen=True)
class SimulatedRecording:
    """`microvolts` is float32 (19, samples), referential, in the order of `channels`, with its artefacts.

    `truth` has a row per scene. Its `start_s`, like the other times, counts from the first sample.
    """

    microvolts: Samples
    channels: tuple[str, ...]
    rate_hz: int
    ecg: SimulatedECG
    truth: pd.DataFrame
    bursts_s: NDArray[np.float64]  # (bursts, 2): start and stop
    discharges_s: NDArray[np.float64]  # the main peak of each discharge
    seizures_s: NDArray[np.float64]  # (seizures, 2): start and stop


Script = str | Scene | Sequence[str | Scene]


def list_scenes(script: Script) -> list[Scene]:
    parts = [script] if isinstance(script, str | Scene) else script
    if not parts:
        raise ComacastError("a recording needs at least one scene")
    return [part if isinstance(part, Scene) else Scene(part) for part in parts]


def check_equipment(rate_hz: int, mains_hz: int) -> None:
    if not isinstance(rate_hz, int | np.integer):
        raise ComacastError(f"rate_hz is {rate_hz!r}; give a whole number as an integer")
    require_within("rate_hz", rate_hz, 100, 10_000)
    if mains_hz not in (50, 60):
        raise ComacastError(f"mains_hz is {mains_hz}; choose 50 or 60")


def simulate_recording(
    scenes: Script,
    *,
    rate_hz: int = 200,
    mains_hz: int = 50,
    heart_rate_bpm: float = 75.0,
    seed: int | np.random.Generator = 0,
) -> SimulatedRecording:
    """Simulate one scene, or several in a row, with a little mains hum and with electrode offsets.

    Under the same seed, scenes that differ only in their artefacts have the same brain activity.
    """
    script = list_scenes(scenes)
    check_equipment(rate_hz, mains_hz)
    heart_rng, ward_rng, *scene_rngs = np.random.default_rng(seed).spawn(2 + len(script))
    total_s = sum(scene.duration_s for scene in script)
    ecg = simulate_ecg(heart_rate_bpm, rate_hz=rate_hz, duration_s=total_s, seed=heart_rng)
    microvolts = np.zeros((len(ELECTRODES), total_s * rate_hz), dtype=np.float32)
    # An amplifier filters out the hum that its rate could not hold.
    add_hum_and_offsets(ward_rng, microvolts, rate_hz, mains_hz, hum_uv=_HUM_UV * (rate_hz > 2 * mains_hz))

    rows, start_s = [], 0
    bursts, discharges, seizures = [np.empty((0, 2))], [np.empty(0)], [np.empty((0, 2))]
    for scene, rng in zip(script, scene_rngs, strict=True):
        span = slice(start_s * rate_hz, (start_s + scene.duration_s) * rate_hz)
        recipe, sizes = _choose_recipe(scene), _choose_sizes(scene)
        row = {"start_s": start_s, "duration_s": scene.duration_s}
        if recipe is None or not sizes.keys().isdisjoint(WITHOUT_EEG):
            planted = describe_no_eeg()
        else:
            brain = simulate_brain(rng, scene.pattern, recipe, rate_hz=rate_hz, duration_s=scene.duration_s)
            microvolts[:, span] += brain.microvolts
            add_scalp_artefacts(rng, microvolts[:, span], rate_hz, sizes, ecg.microvolts[span])
            planted = describe_brain(scene.pattern, recipe, brain)
            bursts.append(brain.bursts_s + start_s)
            discharges.append(brain.discharges_s + start_s)
            seizures.append(brain.seizures_s + start_s)
        add_amplifier_faults(rng, microvolts[:, span], rate_hz, sizes)
        rows.append(row | planted | {"artefacts": " ".join(sizes)})
        start_s += scene.duration_s
    times = (np.concatenate(events) for events in (bursts, discharges, seizures))
    return SimulatedRecording(microvolts, ELECTRODES, rate_hz, ecg, pd.DataFrame(rows), *times)


def describe_brain(variant: str, recipe: Recipe, brain: Brain) -> dict[str, object]:
    """The planted truth, in the terms of the classes."""
    return {
        "pattern": recipe.pattern,
        "variant": variant,
        "voltage_uv": brain.voltage_uv,
        "suppressed_share": brain.suppressed_share,
        "discharge_rate_hz": float(recipe.discharge_rate_hz),
        "blunt": recipe.blunt,
        "side": list(_SIDES)[recipe.side + 1],
    }


def describe_no_eeg() -> dict[str, object]:
    names = dict.fromkeys(("pattern", "variant"), _UNINTERPRETABLE)
    measures = dict.fromkeys(("voltage_uv", "suppressed_share", "discharge_rate_hz"), np.nan)
    return {**names, **measures, "blunt": False, "side": "both"}


def _choose_recipe(scene: Scene) -> Recipe | None:
    name = scene.pattern
    if name not in (*RECIPES, _UNINTERPRETABLE):
        raise ComacastError(f"unknown pattern {name!r}; choose from {', '.join(RECIPES)}, {_UNINTERPRETABLE}")
    changes: dict[str, Any] = {}
    for option, ranges in (
        ("voltage_uv", dict.fromkeys(RECIPES, _LIVE_UV) | _VOLTAGES_UV),
        ("continuity", _CONTINUITIES),
        ("discharge_rate_hz", _RATES_HZ),
    ):
        if (value := getattr(scene, option)) is not None:
            _require_option(name, option, list(ranges))
            require_within(f"{option} of {name}", value, *ranges[name])
            changes[option] = value
    if scene.blunt:
        _require_option(name, "blunt", [other for other in _RATES_HZ if other != "seizure"])
        changes["blunt"] = True
    if scene.side is not None:
        _require_option(name, "side", _SIDED)
        sides = ("left", "right") if name == "suppressed-hemisphere" else tuple(_SIDES)
        if scene.side not in sides:
            raise ComacastError(f"the side of {name} is {scene.side!r}; choose from {', '.join(sides)}")
        changes["side"] = _SIDES[scene.side]
    return replace(RECIPES[name], **changes) if name in RECIPES else None


def _require_option(pattern: str, option: str, takers: Sequence[str]) -> None:
    if pattern not in takers:
        raise ComacastError(f"{pattern} has no {option}; it applies to {', '.join(takers)}")


def _choose_sizes(scene: Scene) -> dict[str, float]:
    asked = [scene.artefacts] if isinstance(scene.artefacts, str) else scene.artefacts
    sizes = {}
    for name in asked:
        if name not in SIZES:
            raise ComacastError(f"unknown artefact {name!r}; choose from {', '.join(SIZES)}")
        usual, largest = SIZES[name]
        sizes[name] = asked[name] if isinstance(asked, Mapping) else usual
        require_within(f"the size of {name}", sizes[name], 0, largest)
    if scene.pattern == _UNINTERPRETABLE and sizes.keys().isdisjoint(WITHOUT_EEG):
        sizes["unplugged"] = SIZES["unplugged"][0]
    return sizes
