"""A seeded cohort on disk, in the Challenge's layout."""

import re
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from comacast.cohort.writing import write_patient_file, write_recording
from comacast.errors import ComacastError
from comacast.simulation import course
from comacast.simulation.artefacts import add_hum_and_offsets, add_transients
from comacast.simulation.ecg import simulate_ecg
from comacast.simulation.eeg import simulate_eeg
from comacast.support.files import PathLike, WriteError, require_writable_folder
from comacast.support.progress import track

SMOKE_PATIENTS = 6

_MAX_PATIENTS = 9999
_MAX_HOUR = 999
_RECORDING_S = 320
_FIRST_DAY_H = 24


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
    _remove_earlier_cohort(folder)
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
    if len(hours) == 0 or not all(hour in range(_MAX_HOUR + 1) for hour in hours):
        raise ComacastError(
            f"the hours are {list(hours)}; give one or more whole hours from 0 to {_MAX_HOUR}"
        )
    if first_day_only and not min(hours) < _FIRST_DAY_H <= max(hours):
        raise ComacastError(
            f"the hours are {list(hours)}; first_day_only needs one below 24 and one from 24 on"
        )


def _remove_earlier_cohort(folder: Path) -> None:
    try:
        entries = _list_visible(folder)
        for entry in entries:
            if not _is_simulated_patient(entry):
                raise ComacastError(
                    f"{folder} holds {entry.name}, which is not a simulated patient; choose an empty folder"
                )
        for entry in entries:
            shutil.rmtree(entry)
    except OSError as error:
        raise WriteError.at(folder, error) from error


def _list_visible(folder: Path) -> list[Path]:
    return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))


def _is_simulated_patient(entry: Path) -> bool:
    if entry.is_symlink() or not entry.is_dir() or not re.fullmatch(r"\d{4}", entry.name):
        return False
    patient_file = entry / f"{entry.name}.txt"
    if not patient_file.is_file():
        return not any(entry.iterdir())  # a run that was stopped just as it began this patient
    own = re.compile(rf"{entry.name}(\.txt|_\d{{3}}_\d{{3}}_E[EC]G\.(hea|mat))")
    marked = b"Simulated: True" in patient_file.read_bytes().splitlines()
    return marked and all(own.fullmatch(path.name) for path in _list_visible(entry))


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
    # Written first, as the mark by which a rerun knows an interrupted run's files.
    write_patient_file(root / patient, patient, clinical | labels | {"Simulated": True})

    rows = []
    recorded = (
        course.draw_hours(rng, gaps=not first_day_only) if hours is None else sorted(set(map(int, hours)))
    )
    for segment, hour in enumerate(recorded, 1):
        hour_rng = np.random.default_rng([seed, index, 3, hour])
        state = course.draw_state(hour_rng, injury if hour < _FIRST_DAY_H else later_injury, hour)
        name = f"{patient}_{segment:03d}_{hour:03d}"
        # Most end with their clock hour, as a recording does that starts within one.
        slack_s = 3600 - duration_s
        place_rng = np.random.default_rng([seed, index, 4, hour])
        start_s = hour * 3600 + (
            slack_s if place_rng.random() < 0.6 else int(place_rng.integers(slack_s + 1))
        )
        planted = _write_hour(root / patient, name, hospital, state, start_s, duration_s, hour_rng, place_rng)
        rows.append(
            {"patient": patient, "hospital": hospital.name, "outcome": labels["Outcome"], "cpc": cpc}
            | {"record": f"{name}_EEG", "hour": hour, "start_s": start_s, "duration_s": duration_s}
            | {"rate_hz": hospital.rate_hz, "mains_hz": hospital.mains_hz}
            | planted
        )
    return rows


def _write_hour(
    folder: Path,
    name: str,
    hospital: course.Hospital,
    state: course.State,
    start_s: int,
    duration_s: int,
    body_rng: np.random.Generator,
    ward_rng: np.random.Generator,
) -> dict[str, object]:
    """Write one EEG, and its ECG where the hospital records one. Returns the planted columns."""
    rate_hz, mains_hz = hospital.rate_hz, hospital.mains_hz
    eeg = simulate_eeg(
        state.background,
        rate_hz=rate_hz,
        duration_s=duration_s,
        continuity=state.continuity,
        identical_bursts=state.identical_bursts,
        amplitude_uv=state.amplitude_uv,
        alpha_share=state.alpha_share,
        delta_coupling=state.delta_coupling,
        alpha_coupling=state.alpha_coupling,
        discharge_rate_hz=state.discharge_rate_hz,
        seed=body_rng,
    )
    rows = dict(zip(eeg.channels, eeg.microvolts, strict=True))
    rows |= {"Fpz": (rows["Fp1"] + rows["Fp2"]) / 2, "Oz": (rows["O1"] + rows["O2"]) / 2}
    microvolts = np.stack([rows[channel] for channel in hospital.channels])
    hum_uv = add_hum_and_offsets(ward_rng, microvolts, rate_hz, mains_hz)
    artefacts = add_transients(ward_rng, microvolts, rate_hz)
    dead = eeg.channels[ward_rng.integers(len(eeg.channels))] if ward_rng.random() < 0.1 else ""
    if dead:
        microvolts[hospital.channels.index(dead)] = 0
    write_recording(
        folder, f"{name}_EEG", microvolts, hospital.channels, rate_hz, start_s=start_s, mains_hz=mains_hz
    )

    planted = asdict(state) | {"continuity": eeg.continuity}
    if state.background != "periodic":
        planted["discharge_rate_hz"] = 0.0
    if hospital.ecg_channel is None:
        planted |= {"heart_rate_bpm": np.nan, "heart_variability": np.nan}
    else:
        ecg = simulate_ecg(
            state.heart_rate_bpm,
            rate_hz=rate_hz,
            duration_s=duration_s,
            variability=state.heart_variability,
            seed=body_rng,
        )
        lead = ecg.microvolts[None] * (-1 if ward_rng.random() < 0.2 else 1)  # swapped electrodes
        add_hum_and_offsets(ward_rng, lead, rate_hz, mains_hz)
        write_recording(
            folder, f"{name}_ECG", lead, [hospital.ecg_channel], rate_hz, start_s=start_s, mains_hz=mains_hz
        )
    return planted | {"hum_uv": hum_uv, "artefacts": " ".join(artefacts), "dead_electrode": dead}
