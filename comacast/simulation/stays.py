"""One patient's stay on disk, from a script that says what each hour shows."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from comacast.cohort.writing import write_recording
from comacast.errors import ComacastError
from comacast.simulation.course import MAX_HOUR
from comacast.simulation.eeg import require_within
from comacast.simulation.folders import begin_patient, remove_simulated_patients
from comacast.simulation.scenes import Scene, Script, check_equipment, list_scenes, simulate_recording
from comacast.support.files import PathLike, require_writable_folder

_CLINICAL = {"Hospital": "A", "Age": 62, "Sex": "Male", "ROSC": 20, "OHCA": True, "Shockable Rhythm": True}


def simulate_stay(
    folder: PathLike,
    script: Mapping[int, Script],
    *,
    patient: str = "0001",
    ecg: bool = True,
    fields: Mapping[str, object] | None = None,
    rate_hz: int = 200,
    mains_hz: int = 50,
    heart_rate_bpm: float = 75.0,
    seed: int = 0,
) -> pd.DataFrame:
    """Write one patient into the data folder `folder`, and return what was planted, one row per scene.

    `script` maps hours since ROSC to a pattern's name, a `Scene`, or a list of them. Each hour becomes one
    recording that starts on the hour. `fields` adds to the patient file or overrides it, such as
    `{"Outcome": "Poor", "CPC": 5}`. Other patients in `folder` stay; this one is replaced if it is simulated.
    """
    root = Path(folder)
    hours = _check_script(script)
    if not (isinstance(patient, str) and re.fullmatch(r"[0-9]{4}", patient)):
        raise ComacastError(f"the patient is {patient!r}; give four digits, such as '0001'")
    check_equipment(rate_hz, mains_hz)
    require_within("heart_rate_bpm", heart_rate_bpm, 20, 220)
    require_within("seed", seed, 0, np.inf)
    require_writable_folder(root)
    home = root / patient
    remove_simulated_patients(root, [home] if home.exists() or home.is_symlink() else [])

    names = {hour: f"{patient}_{segment:03d}_{hour:03d}" for segment, hour in enumerate(hours, 1)}
    groups = ("EEG", "ECG") if ecg else ("EEG",)
    records = [f"{name}_{group}" for name in names.values() for group in groups]
    begin_patient(home, {**_CLINICAL, **(fields or {})}, records)
    tables = []
    for hour, name in names.items():
        rng = np.random.default_rng([seed, int(patient), hour])
        made = simulate_recording(
            hours[hour], rate_hz=rate_hz, mains_hz=mains_hz, heart_rate_bpm=heart_rate_bpm, seed=rng
        )
        signals = {"EEG": (made.microvolts, made.channels), "ECG": (made.ecg.microvolts[None], ("ECG",))}
        for group in groups:
            write_recording(
                home, f"{name}_{group}", *signals[group], rate_hz, start_s=3600 * hour, mains_hz=mains_hz
            )
        place = pd.DataFrame({"patient": patient, "record": f"{name}_EEG", "hour": hour}, made.truth.index)
        tables.append(place.join(made.truth.assign(start_s=made.truth["start_s"] + 3600 * hour)))
    return pd.concat(tables, ignore_index=True)


def _check_script(script: Mapping[int, Script]) -> dict[int, list[Scene]]:
    if not script or not all(hour in range(MAX_HOUR + 1) for hour in script):
        raise ComacastError(
            f"the hours are {list(script)}; give one or more whole hours from 0 to {MAX_HOUR}"
        )
    hours = {int(hour): list_scenes(script[hour]) for hour in sorted(script)}
    for hour, scenes in hours.items():
        if (total_s := sum(scene.duration_s for scene in scenes)) > 3600:
            raise ComacastError(f"the scenes of hour {hour} last {total_s} s; an hour holds 3600")
    return hours
