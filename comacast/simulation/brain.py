"""The patterns of a comatose brain: a recipe for each, and the artefact-free signal that it gives."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from comacast.simulation.background import make_background, measure_voltage
from comacast.simulation.bursts import shape_bursts
from comacast.simulation.discharges import add_discharges, add_evolving_seizures, add_rhythmic_delta
from comacast.simulation.eeg import interpolate, place_bursts
from comacast.simulation.scalp import BASE_HZ, RIGHT, Samples

SUPPRESSED_UV = 4.0


@dataclass(frozen=True)
class Recipe:
    """Voltages are peak to peak in the bipolar montage. `side` is -1 for left, 1 for right, 0 for both."""

    pattern: str
    voltage_uv: float  # of the background, or of the bursts where there are any
    continuity: float = 1.0
    floor_uv: float = SUPPRESSED_UV  # between bursts
    polyspikes: bool = False
    discharge_rate_hz: float = 0.0
    blunt: bool = False
    side: int = 0
    alpha_share: float = 0.02
    delta_coupling: float = 0.0
    alpha_coupling: float = 0.0


# Each class under its own name, followed by its other variants.
RECIPES = {
    "continuous": Recipe("continuous", 45, alpha_share=0.15),
    "rhythmic-delta": Recipe("continuous", 32),
    "suppressed-hemisphere": Recipe("continuous", 45, side=-1),
    "low-voltage": Recipe("low-voltage", 15, alpha_share=0.15),
    "discontinuous": Recipe("discontinuous", 60, continuity=0.7),
    "burst-attenuation": Recipe("discontinuous", 120, continuity=0.3, floor_uv=16),
    "burst-suppression": Recipe("burst-suppression", 90, continuity=0.25, alpha_share=0.08),
    "polyspike-bursts": Recipe("burst-suppression", 130, continuity=0.2, polyspikes=True),
    "identical-bursts": Recipe("identical-bursts", 150, continuity=0.2, polyspikes=True),
    "suppressed": Recipe("suppressed", SUPPRESSED_UV, continuity=0),
    "suppressed-with-discharges": Recipe("suppressed-with-discharges", SUPPRESSED_UV, 0, discharge_rate_hz=1),
    "continuous-with-discharges": Recipe("continuous-with-discharges", 32, discharge_rate_hz=1.3),
    "seizure": Recipe("seizure", 32, discharge_rate_hz=3.2),
    "evolving-seizure": Recipe("seizure", 32),
}


@dataclass(frozen=True)
class Brain:
    """`microvolts` is (19, samples) in the order of ELECTRODES; the rest is what was planted in it."""

    microvolts: Samples
    voltage_uv: float
    continuity: float
    suppressed_share: float
    bursts_s: NDArray[np.float64]
    discharges_s: NDArray[np.float64]
    seizures_s: NDArray[np.float64]


def simulate_brain(
    rng: np.random.Generator,
    variant: str,
    recipe: Recipe,
    *,
    rate_hz: int,
    duration_s: int,
    rms_uv: float | None = None,
) -> Brain:
    """Follow `recipe`, which is RECIPES[variant] or an edited copy. `rms_uv` overrides its voltage."""
    count = duration_s * BASE_HZ
    has_bursts = 0 < recipe.continuity < 1
    near_10_uv = variant in ("low-voltage", "burst-attenuation")  # must not dip into suppression
    padded = make_background(
        rng,
        fft.next_fast_len(duration_s, real=True),
        lowest_hz=1.3 if has_bursts else 0.8,
        fading_hz=16 if near_10_uv or not recipe.continuity else 8,
        waxing=0.2 if near_10_uv else 0.5,
        alpha_share=recipe.alpha_share,
        delta_coupling=recipe.delta_coupling,
        alpha_coupling=recipe.alpha_coupling,
    )
    activity = padded[:, :count]
    crest = measure_voltage(activity)
    rms_uv = recipe.voltage_uv / crest if rms_uv is None else rms_uv
    voltage_uv, continuity = rms_uv * crest, recipe.continuity
    bursts = seizures = np.empty((0, 2), dtype=np.int64)
    discharges = np.empty(0, dtype=np.int64)

    if has_bursts:
        identical = recipe.pattern == "identical-bursts"
        bursts = place_bursts(rng, count, continuity, equal=identical)
        continuity = float(np.diff(bursts).sum() / count)
        shape_bursts(
            rng,
            activity,
            bursts,
            burst_rms_uv=rms_uv,
            floor_rms_uv=recipe.floor_uv / crest,
            identical=identical,
            polyspikes=recipe.polyspikes,
        )
    else:
        activity *= rms_uv

    if recipe.discharge_rate_hz:
        size_uv = max(4.5 * voltage_uv, 110) * rng.uniform(0.9, 1.3)
        discharges = add_discharges(
            rng,
            activity,
            rate_hz=recipe.discharge_rate_hz,
            size_uv=size_uv,
            side=recipe.side,
            blunt=recipe.blunt,
        )
        if recipe.pattern == "seizure":
            seizures = np.array([[0, count]])
    elif variant == "evolving-seizure":
        seizures = add_evolving_seizures(rng, activity, size_uv=6 * voltage_uv, side=recipe.side)
    elif variant == "rhythmic-delta":
        add_rhythmic_delta(rng, activity, size_uv=2.8 * voltage_uv, side=recipe.side)
    elif variant == "suppressed-hemisphere":
        activity[RIGHT * recipe.side > 0] *= SUPPRESSED_UV / voltage_uv
        activity[RIGHT == 0] *= 0.6

    # Interpolation takes the signal for a loop, so the padding leads from its last sample back to its first.
    padded[:, count:] = np.linspace(activity[:, -1], activity[:, 0], padded.shape[1] - count, axis=1)
    return Brain(
        interpolate(padded, rate_hz, duration_s),
        voltage_uv,
        continuity,
        1 - continuity if recipe.floor_uv < 10 else 0.0,
        bursts / BASE_HZ,
        discharges / BASE_HZ,
        seizures / BASE_HZ,
    )
