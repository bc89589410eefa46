"""A seeded cohort on disk, in the Challenge's layout."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from comacast.cohort.writing import write_recording
from comacast.electrodes import ELECTRODES
from comacast.errors import ComacastError
from comacast.simulation import course
from comacast.simulation.artefacts import add_hum_and_offsets, add_transients
from comacast.simulation.brain import simulate_brain
from comacast.simulation.ecg import simulate_ecg
from comacast.simulation.folders import begin_patient, remove_simulated_cohort
from comacast.simulation.lasting_artefacts import (
    SIZES,
    WITHOUT_EEG,
    add_amplifier_faults,
    add_scalp_artefacts,
)
from comacast.simulation.scenes import describe_brain, describe_no_eeg
from comacast.support.files import PathLike, require_writable_folder
from comacast.support.progress import track

SMOKE_PATIENTS = 6

_MAX_PATIENTS = 9999
_RECORDING_S = 320
_FIRST_DAY_H = 24
_LASTING_CHANCE = 0.02  # of each lasting artefact, per recording
_DRAWN = [name for name in SIZES if name != "sweat"]  # one more draw would change the cohort of every seed
_LOST_SHARE = 0.03


def simulate_cohort(
    folder: PathLike,
    *,
    patients: int = 30,
    seed: int = 0,
    hours: Sequence[int] | None = None,
    recording_s: int | None = None,
    first_day_only: bool = False,
    progress: bool = False,
) -> pd.DataFrame:
    """Write a synthetic cohort to `folder` and return what was planted, one row per EEG recording.

    Each patient has a few recordings of 320 s, unless `hours` names the hours that everyone has or
    `recording_s` sets another length. With `first_day_only`, only the recordings of the first 24 hours
    depend on the outcome. An earlier simulated cohort in `folder` is replaced; anything else there is an
    error. A smaller cohort is the beginning of a larger one with the same seed.
    """
    folder = Path(folder)
    duration_s = _RECORDING_S if recording_s is None else recording_s
    _check_request(patients, seed, hours, duration_s, first_day_only)
    require_writable_folder(folder)
    remove_simulated_cohort(folder)
    rows = []
    for index in track(range(patients), patients, "Simulating", show=progress):
        rows += _write_patient(folder, index, seed, hours, duration_s, first_day_only)
    return pd.DataFrame(rows)


def _check_request(
    patients: int, seed: int, hours: Sequence[int] | None, duration_s: int, first_day_only: bool
) -> None:
    if not SMOKE_PATIENTS <= patients <= _MAX_PATIENTS:
        raise ComacastError(
            f"cannot simulate {patients} patients; choose {SMOKE_PATIENTS} to {_MAX_PATIENTS}"
        )
    if seed < 0:
        raise ComacastError(f"the seed is {seed}; choose 0 or more")
    if not 1 <= duration_s <= 3600:
        raise ComacastError(f"a recording cannot last {duration_s} s; choose 1 to 3600")
    if hours is None:
        return
    if len(hours) == 0 or not all(hour in range(course.MAX_HOUR + 1) for hour in hours):
        raise ComacastError(
            f"the hours are {list(hours)}; give one or more whole hours from 0 to {course.MAX_HOUR}"
        )
    if first_day_only and not min(hours) < _FIRST_DAY_H <= max(hours):
        raise ComacastError(
            f"the hours are {list(hours)}; first_day_only needs one below 24 and one from 24 on"
        )


def _is_poor(seed: int, index: int) -> bool:
    """Each pair of patients has both outcomes, so every hospital has; some later pairs are both Poor."""
    rng = np.random.default_rng([seed, index // 2, 0])
    return bool(index % 2 == rng.integers(2) or (index >= 10 and rng.random() < 0.2))


def _write_patient(
    root: Path, index: int, seed: int, hours: Sequence[int] | None, duration_s: int, first_day_only: bool
) -> list[dict[str, object]]:
    patient = f"{index + 1:04d}"
    hospital = course.ADMISSIONS[index // 2 % len(course.ADMISSIONS)]
    poor = _is_poor(seed, index)
    # The outcome has a random stream of its own, so that it cannot shift any other draw.
    outcome_rng = np.random.default_rng([seed, index, 1])
    rng = np.random.default_rng([seed, index, 2])
    injury = course.draw_injury(outcome_rng, poor=poor)
    cpc = int(outcome_rng.choice((3, 4, 5), p=(0.1, 0.05, 0.85))) if poor else 1 + (injury > -0.5)
    later_injury = course.draw_injury(rng, poor=rng.random() < 0.5) if first_day_only else injury

    labels = {"Outcome": "Poor" if poor else "Good", "CPC": cpc}
    clinical = course.draw_clinical_values(rng, hospital, later_injury)
    gaps = hours is None and not first_day_only
    recorded = course.draw_hours(rng, gaps=gaps) if hours is None else sorted(set(map(int, hours)))
    names = {hour: f"{patient}_{segment:03d}_{hour:03d}" for segment, hour in enumerate(recorded, 1)}
    groups = ("EEG", "ECG") if hospital.ecg_channel else ("EEG",)
    records = [f"{name}_{group}" for name in names.values() for group in groups]
    begin_patient(root / patient, clinical | labels, records)

    rows = []
    for hour, name in names.items():
        hour_rng = np.random.default_rng([seed, index, 3, hour])
        hour_injury = injury if hour < _FIRST_DAY_H else later_injury
        # Most end with their clock hour, as a recording does that starts within one.
        slack_s = 3600 - duration_s
        place_rng = np.random.default_rng([seed, index, 4, hour])
        start_s = hour * 3600 + (
            slack_s if place_rng.random() < 0.6 else int(place_rng.integers(slack_s + 1))
        )
        # A recording without EEG is one more gap, and the smoke cohort has no recording to spare.
        lasting = _draw_lasting_artefacts(
            np.random.default_rng([seed, index, 5, hour]), may_lack_eeg=gaps and index >= SMOKE_PATIENTS
        )
        planted = _write_hour(
            root / patient, name, hospital, hour_injury, lasting, start_s, duration_s, hour_rng, place_rng
        )
        rows.append(
            {"patient": patient, "hospital": hospital.name, "outcome": labels["Outcome"], "cpc": cpc}
            | {"record": f"{name}_EEG", "hour": hour, "start_s": start_s, "duration_s": duration_s}
            | {"rate_hz": hospital.rate_hz, "mains_hz": hospital.mains_hz}
            | planted
        )
    return rows


def _draw_lasting_artefacts(rng: np.random.Generator, *, may_lack_eeg: bool) -> dict[str, float]:
    drawn = [name for name in _DRAWN if rng.random() < _LASTING_CHANCE / (2 if name in WITHOUT_EEG else 1)]
    return {
        name: _LOST_SHARE if name.startswith("lost") else SIZES[name][0]
        for name in drawn
        if may_lack_eeg or name not in WITHOUT_EEG
    }


def _write_hour(
    folder: Path,
    name: str,
    hospital: course.Hospital,
    injury: float,
    lasting: dict[str, float],
    start_s: int,
    duration_s: int,
    body_rng: np.random.Generator,
    ward_rng: np.random.Generator,
) -> dict[str, object]:
    """Write one EEG, and its ECG where the hospital records one. Returns the planted columns."""
    rate_hz, mains_hz = hospital.rate_hz, hospital.mains_hz
    state = course.draw_state(body_rng, injury, start_s // 3600)
    variant, recipe, state = course.draw_variant(body_rng, state, injury)
    brain = simulate_brain(
        body_rng, variant, recipe, rate_hz=rate_hz, duration_s=duration_s, rms_uv=state.amplitude_uv
    )
    ecg = simulate_ecg(
        state.heart_rate_bpm,
        rate_hz=rate_hz,
        duration_s=duration_s,
        variability=state.heart_variability,
        seed=body_rng,
    )
    (lasting_rng,) = ward_rng.spawn(1)
    add_scalp_artefacts(lasting_rng, brain.microvolts, rate_hz, lasting, ecg.microvolts)
    rows = dict(zip(ELECTRODES, brain.microvolts, strict=True))
    rows |= {"Fpz": (rows["Fp1"] + rows["Fp2"]) / 2, "Oz": (rows["O1"] + rows["O2"]) / 2}
    microvolts = np.stack([rows[channel] for channel in hospital.channels])
    hum_uv = add_hum_and_offsets(ward_rng, microvolts, rate_hz, mains_hz)
    artefacts = add_transients(ward_rng, microvolts, rate_hz)
    add_amplifier_faults(lasting_rng, microvolts, rate_hz, lasting)
    dead = ELECTRODES[ward_rng.integers(len(ELECTRODES))] if ward_rng.random() < 0.1 else ""
    if dead:
        microvolts[hospital.channels.index(dead)] = 0
    write_recording(
        folder, f"{name}_EEG", microvolts, hospital.channels, rate_hz, start_s=start_s, mains_hz=mains_hz
    )

    planted = asdict(state) | {"continuity": brain.continuity}
    if hospital.ecg_channel is None:
        planted |= {"heart_rate_bpm": np.nan, "heart_variability": np.nan}
    else:
        lead = ecg.microvolts[None] * (-1 if ward_rng.random() < 0.2 else 1)  # swapped electrodes
        add_hum_and_offsets(ward_rng, lead, rate_hz, mains_hz)
        write_recording(
            folder, f"{name}_ECG", lead, [hospital.ecg_channel], rate_hz, start_s=start_s, mains_hz=mains_hz
        )
    seen = describe_brain(variant, recipe, brain)
    if not lasting.keys().isdisjoint(WITHOUT_EEG):
        seen, hum_uv, artefacts = describe_no_eeg(), 0.0, []
        lasting = {name: size for name, size in lasting.items() if name in WITHOUT_EEG}
    planted |= {
        "hum_uv": hum_uv,
        "artefacts": " ".join(dict.fromkeys([*artefacts, *lasting])),
        "dead_electrode": dead,
    }
    return planted | {column: value for column, value in seen.items() if column not in planted}
