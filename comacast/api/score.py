"""Score predictions."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import pandas as pd

from comacast.cohort.folders import find_patient_ids, list_patient_folders
from comacast.cohort.label_sources import read_table_labels
from comacast.cohort.labels import read_labels
from comacast.cohort.outputs import name_some
from comacast.cohort.patients import load_patient
from comacast.cohort.prediction_table import parse_prediction_table
from comacast.cohort.predictions import read_predictions
from comacast.cohort.releases import VERSION_1, VERSION_1_NATURE, is_version_1_id
from comacast.cohort.tables import TableSource, match_patient_id, name_source, read_table, to_source
from comacast.errors import DataError
from comacast.model.provenance import warn_of_mixed_runs
from comacast.scoring import round_as_written, score_by_hospital
from comacast.support.files import PathLike
from comacast.support.notices import collect_notices, notify


def score(labels: PathLike | pd.DataFrame, outputs: PathLike | pd.DataFrame) -> pd.DataFrame:
    """The Challenge's seven scores, the strict one and the label's two rates: a row for `all`, then by `hospital`.

    `labels` is a data folder or a table, and `outputs` a folder of predictions or a table such as `predict`
    returns. A patient without a label or a readable output is an error, never left out.
    """
    label_source = to_source(labels)
    output_source = to_source(outputs)
    name = name_source(label_source, "labels")
    truth, simulated = _read_truth(label_source)
    if unlabelled := list(truth.index[truth["outcome"].isna()]):
        raise DataError(
            f"{name}: no Outcome for patient {', '.join(unlabelled)}; label them or move them out"
        )
    read = _read_folder if _is_folder(output_source) else _read_table
    predictions, further = read(output_source, list(truth.index))
    for patient_id in truth.index[truth["cpc"].isna()]:
        notify(
            "missing CPC", f"{name}: patient {patient_id} has no CPC and is left out of the two CPC scores"
        )
    for patient_id in further:
        where = name_source(output_source, "outputs")
        notify("output without a label", f"{where}: patient {patient_id} is not in {name} and is not scored")
    if simulated:
        notify(
            "simulated data",
            f"{name}: {simulated} of {len(truth)} patients are simulated; these scores say nothing about real EEG",
        )
    if early := sum(map(is_version_1_id, truth.index)):
        notify(
            "other release",
            f"{name}: {early} of {len(truth)} patients are from {VERSION_1}: {VERSION_1_NATURE}",
        )
    return score_by_hospital(truth, predictions)


def _is_folder(source: TableSource) -> bool:
    """A path that does not exist counts as a folder, unless it is named like a table."""
    if not isinstance(source, Path) or source.is_file():
        return False
    return source.exists() or source.suffix.lower() not in (".csv", ".tsv", ".xlsx")


def _read_truth(source: TableSource) -> tuple[pd.DataFrame, int]:
    """The label table, and how many of its patients are simulated."""
    if _is_folder(source):
        truth = read_labels(source, find_patient_ids(source))
        with collect_notices():  # clinical values play no part here
            return truth, sum(load_patient(source, p, groups=()).simulated for p in truth.index)
    truth, patients = read_table_labels(read_table(source, "labels"))
    return truth, sum(patient.simulated for patient in patients.values())


def _read_folder(outputs: Path, patient_ids: Sequence[str]) -> tuple[pd.DataFrame, Iterable[str]]:
    """These patients' predictions, and the ids of the others."""
    present = [folder.name for folder in list_patient_folders(outputs)]
    # A table of labels may have lost the zeros of its ids, but a folder that is another patient's is not meant.
    free = sorted(set(present) - set(patient_ids))
    names = [p if p in present else match_patient_id(p, free) or p for p in patient_ids]
    if len(set(names)) < len(names):
        raise DataError(f"{outputs}: two labelled patients mean the same output; write the ids in full")
    predictions = read_predictions(outputs, names).assign(patient=patient_ids)
    warn_of_mixed_runs(outputs, names)
    return predictions, sorted(set(present) - set(names))


def _read_table(outputs: TableSource, patient_ids: Sequence[str]) -> tuple[pd.DataFrame, Iterable[str]]:
    table = read_table(outputs, "outputs")
    predictions = parse_prediction_table(table)
    ids = predictions["patient"].map(lambda written: match_patient_id(written, patient_ids) or written)
    if len(twice := ids[ids.duplicated()]):
        raise DataError(
            f"{table.where(twice.index[0])}: patient {twice.iloc[0]} stands twice; keep one method and horizon"
        )
    if missing := sorted(set(patient_ids) - set(ids)):
        raise DataError(
            f"{table.path}: no output for patient {name_some(missing)}; predict them or remove their labels"
        )
    rounded = predictions[["probability", "cpc"]].map(round_as_written)
    return predictions.assign(patient=ids, **rounded), sorted(set(ids) - set(patient_ids))
