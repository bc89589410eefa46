"""Write a simulated cohort."""

from pathlib import Path

import pandas as pd

from comacast.cohort.folders import list_patient_folders
from comacast.cohort.outputs import REPLACED
from comacast.simulation import simulate_cohort
from comacast.support.files import PathLike
from comacast.support.notices import notify
from comacast.support.numbers import count, require_whole


def simulate(folder: PathLike, *, patients: int = 30, seed: int = 0, progress: bool = False) -> pd.DataFrame:
    """Write a seeded cohort in the Challenge's layout. Returns what was planted, a row per EEG recording."""
    patients, seed = require_whole(patients, "the number of patients"), require_whole(seed, "the seed")
    earlier = len(list_patient_folders(Path(folder)))
    planted = simulate_cohort(folder, patients=patients, seed=seed, progress=progress)
    if earlier:
        notify(REPLACED, f"{folder}: replaced the {count(earlier, 'simulated patient')} of an earlier run")
    return planted
