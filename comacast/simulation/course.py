"""A simulated patient: the clinical values, when the EEG runs, and how it evolves.

One number, the injury, drives everything. It is -1 for a Good outcome and +1 for a Poor one, plus
enough noise for the outcomes to overlap.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from comacast.electrodes import ELECTRODES
from comacast.simulation.brain import RECIPES, Recipe

MAX_HOUR = 999


@dataclass(frozen=True)
class Hospital:
    name: str
    rate_hz: int
    mains_hz: int
    channels: tuple[str, ...]
    ecg_channel: str | None
    missing_field: str | None = None


_BY_CHAIN = (
    "Fp1",
    "F3",
    "C3",
    "P3",
    "F7",
    "T3",
    "T5",
    "O1",
    "Fz",
    "Cz",
    "Pz",
    "Fp2",
    "F4",
    "C4",
    "P4",
    "F8",
    "T4",
    "T6",
    "O2",
)
_A = Hospital("A", 200, 50, ELECTRODES, "ECG", missing_field="ROSC")
_B = Hospital("B", 250, 60, _BY_CHAIN, "ECG1")
_D = Hospital("D", 256, 60, (*sorted(ELECTRODES), "Fpz"), None)
_E = Hospital("E", 500, 60, ELECTRODES[::-1], "ECGL")
_F = Hospital("F", 200, 60, ("Oz", *_BY_CHAIN[::-1]), "ECG", missing_field="TTM")

# Pairs of patients are admitted in this order. As in I-CARE, A is the largest hospital.
ADMISSIONS = (_A, _B, _D, _E, _F, _A, _B, _F, _A, _D, _E, _A, _B, _A, _F)


@dataclass(frozen=True)
class State:
    """What is planted in one recording."""

    background: str
    continuity: float
    identical_bursts: bool
    amplitude_uv: float
    alpha_share: float
    delta_coupling: float
    alpha_coupling: float
    discharge_rate_hz: float
    heart_rate_bpm: float
    heart_variability: float


def draw_injury(rng: np.random.Generator, *, poor: bool) -> float:
    return rng.normal(1 if poor else -1, 0.8)


def draw_clinical_values(rng: np.random.Generator, hospital: Hospital, injury: float) -> dict[str, object]:
    fields: dict[str, object] = {
        "Age": round(np.clip(rng.normal(61 + 5 * injury, 13), 18, 90)),
        "Sex": "Male" if rng.random() < 0.69 else "Female",
        "ROSC": max(1, round(rng.lognormal(2.9 + 0.2 * injury, 0.5))),
        "OHCA": rng.random() < 0.78,
        "Shockable Rhythm": rng.random() < _squash(-injury),
        "TTM": (33, 36, None)[rng.choice(3, p=(0.75, 0.1, 0.15))],
    }
    known = {name: value for name, value in fields.items() if rng.random() > 0.04}
    return {"Hospital": hospital.name} | {k: v for k, v in known.items() if k != hospital.missing_field}


def draw_hours(rng: np.random.Generator, *, gaps: bool) -> list[int]:
    """The hours with a recording: shortly before 12, 24, 48 and 72 h, and now and then earlier or later."""
    hours = [int(rng.integers(low, high)) for low, high in ((10, 12), (22, 24), (46, 48), (60, 72))]
    if gaps and rng.random() < 0.4:
        del hours[rng.integers(len(hours))]  # a late start, a gap or an early end
    if hours[0] < 12 and rng.random() < 0.2:
        hours.insert(0, int(rng.integers(3, 8)))
    if rng.random() < 0.15:
        hours.append(int(rng.integers(73, 100)))
    return hours


def draw_state(rng: np.random.Generator, injury: float, hour: int) -> State:
    """Every EEG starts depressed and recovers over the first days, as far as the injury lets it."""
    depression = injury + 2.3 * math.exp(-hour / 18) - 0.4 + rng.normal(0, 0.25)
    if hour >= 24 and depression > 0.4 and rng.random() < 0.35:
        background, continuity, amplitude_uv = "periodic", 1.0, 8.0
    elif depression < 0.2:
        background, continuity, amplitude_uv = "continuous", 1.0, 22.0
    elif depression < 0.8:
        background, continuity, amplitude_uv = "discontinuous", 0.9 - (depression - 0.2) * 2 / 3, 26.0
    elif depression < 1.9:
        background, continuity, amplitude_uv = "burst-suppression", 0.5 - (depression - 0.8) * 0.38, 38.0
    else:
        background, continuity, amplitude_uv = "suppressed", 0.0, 1.0
    return State(
        background=background,
        continuity=continuity,
        identical_bursts=background == "burst-suppression" and injury > 0.9,
        amplitude_uv=amplitude_uv * rng.uniform(1, 1.4) if continuity else amplitude_uv,
        alpha_share=0.45 * _squash(-depression + rng.normal(-0.5, 0.4)),
        delta_coupling=0.85 * _squash(-1.3 * injury + rng.normal(0, 0.4)),
        alpha_coupling=0.85 * _squash(-1.3 * injury + rng.normal(0, 0.4)),
        discharge_rate_hz=rng.uniform(0.8, 2.2),
        heart_rate_bpm=float(np.clip(rng.normal(78 + 5 * injury, 11), 45, 140)),
        heart_variability=0.01 + 0.05 * _squash(-injury + rng.normal(0, 0.7)),
    )


def draw_variant(rng: np.random.Generator, state: State, injury: float) -> tuple[str, Recipe, State]:
    """How the state's background shows: a name in RECIPES, its recipe, and the state as that changes it."""
    chance, blunt, side = rng.random(), rng.random() < 0.3, int(rng.choice((-1, 1)))
    variant = state.background
    options: dict[str, Any] = {}
    if state.background == "continuous" and chance < 0.12:
        variant, state = "rhythmic-delta", replace(state, amplitude_uv=state.amplitude_uv / 2)
    elif state.background == "continuous" and chance < 0.15:
        variant, options = "suppressed-hemisphere", {"side": side}
    elif state.background == "discontinuous" and chance < 0.12:
        variant, state = (
            "low-voltage",
            replace(state, background="continuous", continuity=1.0, amplitude_uv=3.6),
        )
    elif state.background == "discontinuous" and chance < 0.24:
        variant, state = "burst-attenuation", replace(state, continuity=0.5)
    elif state.background == "discontinuous":  # kept clear of the neighbouring classes
        state = replace(state, continuity=min(max(state.continuity, 0.55), 0.87))
    elif state.identical_bursts:
        variant = "identical-bursts"
    elif state.background == "burst-suppression" and injury > 0.4:
        variant = "polyspike-bursts"
    elif state.background == "periodic" and chance < 0.12:
        variant, state = "seizure", replace(state, discharge_rate_hz=rng.uniform(2.8, 3.8))
    elif state.background == "periodic" and chance < 0.24:
        variant, state = "evolving-seizure", replace(state, discharge_rate_hz=0.0)
    elif state.background == "periodic" and injury > 1.5:
        variant, state = "suppressed-with-discharges", replace(state, continuity=0.0, amplitude_uv=1.0)
    elif state.background == "periodic":
        variant, options = "continuous-with-discharges", {"blunt": blunt, "side": side * (chance > 0.8)}
    if state.background != "periodic":
        state = replace(state, discharge_rate_hz=0.0)
    shared = ("continuity", "discharge_rate_hz", "alpha_share", "delta_coupling", "alpha_coupling")
    options |= {name: getattr(state, name) for name in shared}
    return variant, replace(RECIPES[variant], **options), state


def _squash(value: float) -> float:
    return 1 / (1 + math.exp(-value))
