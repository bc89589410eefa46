"""The Challenge's output files.

A prediction table has the columns `patient`, `outcome` (`Good` or `Poor`), `probability` (of Poor) and `cpc`.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import pandas as pd

from comacast.cohort.folders import patient_file
from comacast.cohort.labels import OUTCOME_NAMES
from comacast.cohort.tables import match_patient_id
from comacast.cohort.text import Fields, read_text
from comacast.cohort.values import parse_number, parse_outcome, tidy
from comacast.errors import ComacastError, DataError
from comacast.support.files import write_atomically

PREDICTION_COLUMNS = ["patient", "outcome", "probability", "cpc"]


def format_prediction(patient_id: str, outcome: str, probability: float, cpc: float) -> str:
    return (
        f"Patient: {patient_id}\nOutcome: {outcome}\nOutcome Probability: {probability:.3f}\nCPC: {cpc:.3f}\n"
    )


def require_separate_folders(data: Path, outputs: Path) -> None:
    """Outputs have the names of the patient files, so they must never go where those are."""
    if outputs.resolve() == data.resolve():
        raise ComacastError(
            f"{outputs}: is the data folder, whose patient files would be lost; choose another"
        )


def write_prediction(outputs: Path, patient_id: str, outcome: str, probability: float, cpc: float) -> None:
    write_prediction_text(outputs, patient_id, format_prediction(patient_id, outcome, probability, cpc))


def write_prediction_text(outputs: Path, patient_id: str, text: str | None) -> None:
    """With None, remove the output of an earlier run, so that it is not scored as this one's."""
    path = outputs / patient_id / f"{patient_id}.txt"
    if _is_patient_file(path):
        raise ComacastError(f"{path}: is a patient file and would be lost; choose another output folder")
    if text is None:
        path.unlink(missing_ok=True)
    else:
        write_atomically(path, text)


def _is_patient_file(path: Path) -> bool:
    try:
        return not {"age", "hospital"}.isdisjoint(Fields(read_text(path), path).names())
    except DataError:
        return False


def read_predictions(outputs: Path, patient_ids: Iterable[str]) -> pd.DataFrame:
    """The prediction table of these patients. Raises `DataError`, naming each one without a readable output."""
    if not outputs.is_dir():
        raise ComacastError(f"{outputs}: no such folder; give the one that holds the predictions")
    rows, errors = [], {}
    for patient_id in patient_ids:
        try:
            rows.append(_read_prediction(patient_file(outputs, patient_id), patient_id))
        except DataError as error:
            errors[patient_id] = error
    if errors:
        raise DataError(f"no readable output for patient {', '.join(errors)}: {next(iter(errors.values()))}")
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
