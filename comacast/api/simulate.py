"""Write a simulated cohort."""

import pandas as pd

from comacast.simulation import simulate_cohort
from comacast.support.files import PathLike


def simulate(folder: PathLike, *, patients: int = 30, seed: int = 0, progress: bool = False) -> pd.DataFrame:
    """Write a seeded cohort in the Challenge's layout. Returns what was planted, a row per EEG recording."""
    return simulate_cohort(folder, patients=patients, seed=seed, progress=progress)
