"""The whole pipeline on a simulated cohort."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from comacast.api.options import RunOptions
from comacast.api.predict import predict
from comacast.api.report import write_report
from comacast.api.score import score
from comacast.api.train import train
from comacast.api.validate import validate
from comacast.cohort.folders import find_patient_ids, list_folder
from comacast.cohort.labels import read_labels
from comacast.errors import ComacastError
from comacast.pipeline.config import load_config
from comacast.simulation import simulate_cohort
from comacast.support.extras import require_extra
from comacast.support.files import PathLike, write_atomically

_PATIENTS = 40
_TEST_HOSPITALS = ("E", "F")
_MARKER = "SIMULATED.txt"
_SUBFOLDERS = ("train", "test", "model", "outputs", "validation", "cache")


@dataclass(frozen=True)
class Demo:
    """The `predictions` and `scores` of the held-out simulated hospitals, and the HTML `reports`."""

    predictions: pd.DataFrame
    scores: pd.DataFrame
    reports: tuple[Path, ...]


def demo(
    folder: PathLike = "comacast-demo",
    *,
    method: str | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> Demo:
    """Simulate five hospitals, train on three, predict and score the other two, and write both kinds of report."""
    root, chosen = Path(folder), load_config().build_method(method)
    require_extra(chosen.extra, f"the method {chosen.name}")
    _claim(root)
    training, testing, model, outputs, validation, cache = (root / name for name in _SUBFOLDERS)
    simulate_cohort(training, patients=_PATIENTS, progress=progress)
    hospitals = read_labels(training, find_patient_ids(training))["hospital"]
    testing.mkdir()
    for patient_id in hospitals.index[hospitals.isin(_TEST_HOSPITALS)]:
        (training / patient_id).rename(testing / patient_id)

    options = RunOptions(jobs=jobs, cache=cache, progress=progress)
    train(training, model, method=chosen.name, **options)
    predictions = predict(model, testing, outputs, **options)
    validate(training, validation, methods=[chosen.name], hours=[24, 72], **options)
    most_likely_poor = predictions.at[predictions["probability"].idxmax(), "patient"]
    write_report(model, testing, most_likely_poor, root / "patient.html", **options)
    return Demo(predictions, score(testing, outputs), (root / "patient.html", validation / "report.html"))


def _claim(root: Path) -> None:
    if (root / _MARKER).is_file():
        for name in _SUBFOLDERS:
            shutil.rmtree(root / name, ignore_errors=True)
    elif root.exists() and list_folder(root):
        raise ComacastError(f"{root}: holds other files; give a new or empty folder for the demo")
    write_atomically(
        root / _MARKER, "All in this folder is simulated, and the next `comacast demo` here replaces it.\n"
    )
