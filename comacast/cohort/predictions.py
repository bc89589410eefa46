"""The Challenge's output files.

A prediction table has the columns `patient`, `outcome` (`Good` or `Poor`), `probability` (of Poor) and `cpc`.
"""

import math
from collections.abc import Callable, Collection, Iterable
from functools import partial
from pathlib import Path

import pandas as pd

from comacast.cohort.folders import (
    DATA_FOLDER,
    MODEL_FOLDER,
    PREDICTIONS_FOLDER,
    describe_folder,
    is_prediction_file,
    list_patient_folders,
    patient_file,
)
from comacast.cohort.labels import OUTCOME_NAMES
from comacast.cohort.names import recognise_name
from comacast.cohort.outputs import name_some, prepare_bare_folder
from comacast.cohort.tables import match_patient_id
from comacast.cohort.text import Fields, read_text
from comacast.cohort.values import parse_number, parse_outcome, tidy
from comacast.errors import ComacastError, DataError
from comacast.support.files import write_atomically
from comacast.support.notices import notify

PREDICTION_COLUMNS = ["patient", "outcome", "probability", "cpc"]


def format_prediction(patient_id: str, outcome: str, probability: float, cpc: float) -> str:
    return (
        f"Patient: {patient_id}\nOutcome: {outcome}\nOutcome Probability: {probability:.3f}\nCPC: {cpc:.3f}\n"
    )


def _require_separate_folders(data: Path, outputs: Path) -> None:
    """Outputs have the names of the patient files, so they must never go where those are."""
    if outputs.resolve() == data.resolve():
        raise ComacastError(
            f"{outputs}: is the data folder, whose patient files would be lost; choose another"
        )


def prepare_predictions(outputs: Path, data: Path, patient_ids: Collection[str]) -> list[str]:
    """Create `outputs`, unless it holds patients. Returns the ids of the predictions that it holds already."""
    _require_separate_folders(data, outputs)
    for patient_id in sorted(patient_ids):
        _require_replaceable(patient_file(outputs, patient_id))
    files = {folder.name: patient_file(outputs, folder.name) for folder in list_patient_folders(outputs)}
    if patient := next((path for path in files.values() if is_patient_file(path)), None):
        raise ComacastError(
            f"{outputs}: is a data folder (it holds {patient}), where predictions would pass for patients; "
            "choose another"
        )
    prepare_bare_folder(outputs, own=PREDICTIONS_FOLDER)
    return [patient_id for patient_id, path in files.items() if is_prediction_file(path)]


def write_prediction(outputs: Path, patient_id: str, outcome: str, probability: float, cpc: float) -> None:
    write_prediction_text(outputs, patient_id, format_prediction(patient_id, outcome, probability, cpc))


def write_prediction_text(outputs: Path, patient_id: str, text: str | None) -> None:
    """With None, remove the output of an earlier run, so that it is not scored as this one's."""
    path = outputs / patient_id / f"{patient_id}.txt"
    _require_replaceable(path)
    if text is None:
        path.unlink(missing_ok=True)
    else:
        write_atomically(path, text)


def _require_replaceable(path: Path) -> None:
    if path.is_file() and path.stat().st_size and not is_prediction_file(path):
        if is_patient_file(path):
            raise ComacastError(f"{path}: is a patient file and would be lost; choose another output folder")
        raise ComacastError(
            f"{path}: is not a prediction and would be lost; remove it, or choose another folder"
        )


def is_patient_file(path: Path) -> bool:
    """Whether it holds a patient's values or true outcome."""
    try:
        names = Fields(read_text(path), path).names()
    except DataError:
        return False
    return any(map(recognise_name, names)) and not is_prediction_file(path)


def read_predictions(outputs: Path, patient_ids: Iterable[str]) -> pd.DataFrame:
    """The prediction table of these patients. Raises `DataError`, naming each one without a readable output."""
    if not outputs.is_dir():
        cause = "is a file, not a folder" if outputs.exists() else "no such folder"
        raise ComacastError(f"{outputs}: {cause}; give the one that holds the predictions")
    rows, errors = [], {}
    for patient_id in patient_ids:
        try:
            rows.append(_read_prediction(patient_file(outputs, patient_id), patient_id))
        except DataError as error:
            errors[patient_id] = error
    if errors:
        first = next(iter(errors.values()))
        use = None if rows else describe_folder(outputs)
        hint = f"; {outputs} looks like {use}, so give the labels first and the predictions second"
        raise DataError(
            f"no readable output for patient {', '.join(errors)}: {first}"
            + (hint if use in (DATA_FOLDER, MODEL_FOLDER) else "")
        )
    if odd := [patient_id for patient_id, *_, cpc in rows if not 1 <= cpc <= 5]:
        notify(
            "odd output",
            f"{outputs}: the CPC of patient {name_some(odd)} is outside 1 to 5; it is scored as it is",
        )
    return pd.DataFrame(rows, columns=PREDICTION_COLUMNS)


def _read_prediction(path: Path, patient_id: str) -> tuple[str, str, float, float]:
    fields = Fields(read_text(path), path)
    stated = fields.get("Patient")
    if stated and not match_patient_id(tidy(stated.value), [patient_id]):
        raise DataError(f"{stated.where}: is the output of patient {stated.value[:40]!r}")

    def require(name: str, parse: Callable[[str], float]) -> float:
        field = fields.get(name)
        if field is None:
            raise DataError(f"{path}: has no '{name}:' line")
        try:
            if math.isnan(value := parse(field.value)):
                raise ValueError("is not a value")
        except ValueError as error:
            raise DataError(f"{field.where}: {name} {field.value[:40]!r} {error}") from None
        return value

    outcome = OUTCOME_NAMES[int(require("Outcome", parse_outcome))]
    probability = require("Outcome Probability", partial(parse_number, low=0, high=1))
    return patient_id, outcome, probability, require("CPC", partial(parse_number, low=-99, high=99))
