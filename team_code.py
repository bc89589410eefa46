"""The three functions that the PhysioNet Challenge 2023 calls. A `comacast.toml` here picks the method."""

import os
import sys
from pathlib import Path

# Nothing may be written outside the model and output folders, by this process or by its workers.
sys.dont_write_bytecode = True
os.environ["PYTHONDONTWRITEBYTECODE"] = "1"

from comacast.challenge.entry import LoadedEntry, load_entry, run_entry, train_entry  # noqa: E402


def train_challenge_model(data_folder: str, model_folder: str, verbose: int) -> None:
    train_entry(Path(data_folder), Path(model_folder), Path(__file__).resolve().parent, verbose=verbose)


def load_challenge_models(model_folder: str, verbose: int) -> LoadedEntry:
    return load_entry(Path(model_folder))


def run_challenge_models(
    models: LoadedEntry, data_folder: str, patient_id: str, verbose: int
) -> tuple[int, float, float]:
    """The outcome (0 Good, 1 Poor), the probability of Poor, and the CPC."""
    return run_entry(models, Path(data_folder), patient_id)
