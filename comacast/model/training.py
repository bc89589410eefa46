"""From a labelled cohort to a model."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from comacast.cohort.clinical import CLINICAL_FIELDS
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import OUTCOME_NAMES, keep_labelled, read_labels
from comacast.methods.interface.base import Fitted, Method, TrainingSet
from comacast.model.folder import prepare_model_folder, save_model
from comacast.model.predicting import Model, TrainingCounts
from comacast.pipeline.extraction import Extracted, extract_cohort
from comacast.pipeline.workers import Runtime
from comacast.support.extras import require_extra
from comacast.support.notices import notify

FEW_PATIENTS = 100


def train_and_save(method: Method[Any], data: Path, folder: Path, hours: float, runtime: Runtime) -> Model:
    # These two mistakes must not leave an empty model folder behind.
    find_patient_ids(data)
    require_extra(method.extra, f"the method {method.name}")
    prepare_model_folder(folder)
    model = train_model(method, data, hours, runtime)
    save_model(model, folder)
    return model


def train_model(method: Method[Any], data: Path, hours: float, runtime: Runtime) -> Model:
    patient_ids = find_patient_ids(data)
    labels = keep_labelled(read_labels(data, patient_ids), data)
    earlier = list_earlier_hours(method, hours)
    extracted = list(extract_cohort(method, data, list(labels.index), [hours], runtime, quiet_hours=earlier))
    distinct = drop_duplicates(extracted, labels, data)
    training = build_training_set(method, distinct, labels, hours, jobs=runtime.jobs)
    _warn_of_oddities(training, data)
    _warn_of_empty_clinical_columns(distinct, data)
    counts = TrainingCounts(
        patients=len(distinct),
        good=int((training.outcome == 0).sum()),
        poor=int(training.outcome.sum()),
        with_eeg=_count_with_eeg(training),
        simulated=sum(patient.simulated for patient in distinct),
        unlabelled=len(patient_ids) - len(labels),
        duplicates=len(extracted) - len(distinct),
        hospitals=training.labels.groupby("hospital").size().to_dict(),
    )
    feature_names = tuple(training.features[0].summary)
    return Model(method, hours, fit_method(method, training), feature_names, counts, tuple(labels.index))


def list_earlier_hours(method: Method[Any], hours: float) -> list[float]:
    return [horizon for horizon in method.training_hours if horizon < hours]


def build_training_set(
    method: Method[Any], extracted: Sequence[Extracted], labels: pd.DataFrame, hours: float, *, jobs: int = 1
) -> TrainingSet:
    return TrainingSet(
        features=[patient.features[hours] for patient in extracted],
        labels=labels.loc[[patient.patient for patient in extracted]],
        earlier={
            h: [patient.features[h] for patient in extracted] for h in list_earlier_hours(method, hours)
        },
        jobs=jobs,
    )


def fit_method(method: Method[Any], training: TrainingSet) -> Fitted:
    import sklearn  # noqa: F401  # its OpenMP library must be loaded for the limit to reach it

    with threadpool_limits(1):
        return method.fit(training)


def drop_duplicates(extracted: Sequence[Extracted], labels: pd.DataFrame, data: Path) -> list[Extracted]:
    """Keep one of patients with the same EEG, clinical values and outcome: a copy in another fold is a leak."""
    copies: dict[tuple[str, int], list[Extracted]] = {}
    for patient in extracted:
        outcome = int(labels.at[patient.patient, "outcome"])
        copies.setdefault((patient.signature or patient.patient, outcome), []).append(patient)
    kept = set()
    for group in copies.values():
        # The signature rests on headers, so one copy may lack samples that another has.
        fullest = max(group, key=lambda copy: sum(len(known.recordings) for known in copy.features.values()))
        kept.add(fullest.patient)
        for copy in (copy for copy in group if copy is not fullest):
            message = f"{data / copy.patient}: duplicates patient {fullest.patient}; only that one is used"
            notify("duplicated patient", message)
    return [patient for patient in extracted if patient.patient in kept]


def _count_with_eeg(training: TrainingSet) -> int:
    return sum(patient.has_eeg for patient in training.features)


def _warn_of_oddities(training: TrainingSet, data: Path) -> None:
    def warn(oddity: str) -> None:
        notify("odd training set", f"{data}: {oddity}")

    if (count := len(training.features)) < FEW_PATIENTS:
        warn(
            f"only {'one patient' if count == 1 else f'{count} patients'} to train on; the model will be unreliable"
        )
    if len(set(training.outcome)) == 1:
        warn(
            f"one class: every patient is {OUTCOME_NAMES[training.outcome[0]]}; the model cannot tell Good from Poor"
        )
    if len(set(training.hospital)) == 1:
        warn(f"one hospital only ({training.hospital[0]}); the model may not carry over to another")
    if not _count_with_eeg(training):
        warn("no patient has usable EEG; the model rests on clinical values alone")
    for patient_id in training.labels.index[training.labels["cpc"].isna()]:
        notify("missing CPC", f"{data / patient_id}: has no CPC; a typical one for the outcome is used")


def _warn_of_empty_clinical_columns(extracted: Sequence[Extracted], data: Path) -> None:
    for name, (attribute, _) in CLINICAL_FIELDS.items():
        if all(pd.isna(getattr(patient.clinical, attribute)) for patient in extracted):
            notify(
                "odd training set",
                f"{data}: {name} is missing for every patient, so nothing is learned from it",
            )
