"""Score a folder of predictions."""

from pathlib import Path

import pandas as pd

from comacast.cohort.folders import find_patient_ids, list_patient_folders
from comacast.cohort.labels import read_labels
from comacast.cohort.patients import load_patient
from comacast.cohort.predictions import read_predictions
from comacast.errors import DataError
from comacast.model.provenance import warn_of_mixed_runs
from comacast.scoring import score_by_hospital
from comacast.support.files import PathLike
from comacast.support.notices import collect_notices, notify


def score(labels: PathLike, outputs: PathLike) -> pd.DataFrame:
    """The Challenge's seven scores and the strict one: a first row for `all`, then a row per `hospital`.

    `labels` is a data folder. A patient without a label or a readable output is an error, never left out.
    """
    patient_ids = find_patient_ids(Path(labels))
    truth = read_labels(Path(labels), patient_ids)
    if unlabelled := list(truth.index[truth["outcome"].isna()]):
        raise DataError(
            f"{labels}: no Outcome for patient {', '.join(unlabelled)}; label them or move them out"
        )
    predictions = read_predictions(Path(outputs), patient_ids)
    warn_of_mixed_runs(Path(outputs), patient_ids)
    for patient_id in truth.index[truth["cpc"].isna()]:
        notify(
            "missing CPC", f"{Path(labels) / patient_id}: has no CPC and is left out of the two CPC scores"
        )
    for patient_id in sorted(
        {folder.name for folder in list_patient_folders(Path(outputs))} - set(patient_ids)
    ):
        notify(
            "output without a label", f"{Path(outputs) / patient_id}: is not in {labels} and is not scored"
        )
    with collect_notices():  # clinical values play no part here
        simulated = sum(
            load_patient(Path(labels), patient_id, groups=()).simulated for patient_id in patient_ids
        )
    if simulated:
        notify(
            "simulated data",
            f"{labels}: {simulated} of {len(patient_ids)} patients are simulated; "
            "these scores say nothing about real EEG",
        )
    return score_by_hospital(truth, predictions)
