"""The whole pipeline on a simulated cohort, and the review of a few simulated stays."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from comacast.api.options import RunOptions
from comacast.api.predict import predict
from comacast.api.report import write_report
from comacast.api.review import Review, review
from comacast.api.score import score
from comacast.api.train import train
from comacast.api.validate import validate
from comacast.cohort.folders import find_patient_ids, list_folder, list_patient_folders
from comacast.cohort.labels import read_labels
from comacast.cohort.output_kinds import marked_by
from comacast.cohort.outputs import REPLACED, prepare_file
from comacast.errors import ComacastError
from comacast.model.manifest import MANIFEST_NAME, read_manifest
from comacast.pipeline.config import load_config
from comacast.simulation import Scene, script_example_stay, simulate_cohort, simulate_stay
from comacast.simulation.folders import remove_simulated_patients
from comacast.support.extras import require_extra
from comacast.support.files import PathLike, write_atomically
from comacast.support.notebook import ShowsTables
from comacast.support.notices import collect_notices, printable, replay, tell_once
from comacast.support.progress import show_stages

WARNINGS_NAME = "warnings.txt"

_PATIENTS = 24
_TEST_HOSPITALS = ("E", "F")
_FIRST_HOURS = {"recovery": 6, "identical-bursts": 11, "seizures": 18}  # good, poor and indeterminate
_HOUR_S = 250  # recorded in each hour of a stay: just enough to count
_MARKER = "SIMULATED.txt"
_WARNINGS_HEADING = "The warnings of `comacast demo`, whose simulated recordings have faults on purpose."
_WARNINGS = marked_by("list of warnings", (".txt",), _WARNINGS_HEADING.encode())
_CACHE_ENTRY = re.compile(r"[0-9a-f]{64}\.npz")


@dataclass(frozen=True)
class Demo(ShowsTables):
    """The `predictions` and `scores` of the held-out simulated hospitals, the HTML `reports`, and the `review`."""

    predictions: pd.DataFrame
    scores: pd.DataFrame
    reports: tuple[Path, ...]
    review: Review | None = None


def demo(
    folder: PathLike = "comacast-demo",
    *,
    method: str | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> Demo:
    """Simulate five hospitals, train on three, score the other two and write both kinds of report.

    Then review four simulated stays. A rerun replaces what the demo wrote, and nothing else.
    """
    root, chosen = Path(folder), load_config().build_method(method)
    require_extra(chosen.extra, f"the method {chosen.name}")
    training, testing, model, outputs = (root / name for name in ("train", "test", "model", "outputs"))
    reports = (root / "patient.html", root / "validation" / "report.html")
    options = RunOptions(jobs=jobs, cache=root / "cache")
    with _keep_warnings(root / WARNINGS_NAME), show_stages("Demo", show=progress) as begin:
        _claim(root)
        begin("simulating")
        _simulate_hospitals(root)
        begin("training")
        train(training, model, method=chosen.name, **options)
        begin("predicting")
        predictions = predict(model, testing, outputs, **options)
        scores = score(testing, outputs)
        most_likely_poor = predictions.at[predictions["probability"].idxmax(), "patient"]
        write_report(model, testing, most_likely_poor, reports[0], **options)
        begin("validating")
        validate(training, reports[1].parent, methods=[chosen.name], hours=[24, 72], **options)
        begin("reviewing")
        _simulate_stays(root / "stays")
        return Demo(predictions, scores, reports, review(root / "stays", root / "review", **options))


@contextmanager
def _keep_warnings(path: Path) -> Iterator[None]:
    with collect_notices() as notices:
        yield
    kept = [notice for notice in tell_once(notices) if notice.kind != REPLACED]
    write_atomically(path, "\n".join([_WARNINGS_HEADING, *(printable(n.message) for n in kept), ""]))
    replay(kept)


def _claim(root: Path) -> None:
    """Remove the patients and the cache of an earlier demo. Each later step replaces only its own output."""
    if not (root / _MARKER).is_file() and root.exists() and list_folder(root):
        raise ComacastError(f"{root}: holds other files; give a new or empty folder for the demo")
    prepare_file(root / WARNINGS_NAME, _WARNINGS)
    if (root / "model" / MANIFEST_NAME).exists():
        counts = read_manifest(root / "model").training
        if counts.simulated < counts.patients:
            raise ComacastError(
                f"{root / 'model'}: is not the demo's model; move it, or choose an empty folder"
            )
    earlier = [
        patient for name in ("train", "test", "stays") for patient in list_patient_folders(root / name)
    ]
    remove_simulated_patients(root, earlier)
    for entry in root.glob("cache/*/??/*.npz"):
        if _CACHE_ENTRY.fullmatch(entry.name):
            entry.unlink()
    write_atomically(
        root / _MARKER, "What `comacast demo` wrote here is simulated, and its next run here replaces that.\n"
    )


def _simulate_hospitals(root: Path) -> None:
    draft = root / ".simulating"  # `simulate_cohort` wants a folder to itself
    simulate_cohort(draft, patients=_PATIENTS)
    for patient_id, hospital in read_labels(draft, find_patient_ids(draft))["hospital"].items():
        target = root / ("test" if hospital in _TEST_HOSPITALS else "train")
        target.mkdir(exist_ok=True)
        (draft / patient_id).rename(target / patient_id)
    with suppress(OSError):
        draft.rmdir()


def _simulate_stays(folder: Path) -> None:
    """Some minutes an hour of the three example stays, and a patient whose amplifier is never plugged in."""
    for number, (name, first_hour) in enumerate(_FIRST_HOURS.items(), 101):
        scenes = [halves[0] for halves in script_example_stay(name, recording_s=2 * _HOUR_S).values()]
        simulate_stay(folder, dict(enumerate(scenes, first_hour)), patient=f"{number:04d}")
    simulate_stay(folder, dict.fromkeys((14, 15), Scene("uninterpretable", _HOUR_S)), patient="0104")
