"""From a labelled cohort to a model."""

from collections.abc import Sequence
from contextvars import copy_context
from pathlib import Path
from typing import Any

import pandas as pd

from comacast.cohort.clinical import CLINICAL_FIELDS
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import OUTCOME_NAMES, keep_labelled
from comacast.cohort.releases import VERSION_1
from comacast.methods.interface.base import Method, PatientFeatures, TrainingSet
from comacast.model.fitting import CHECKED_HOURS, fit_with_thresholds, runs_folds
from comacast.model.folder import prepare_model_folder, save_model
from comacast.model.predicting import Model, TrainingCounts
from comacast.pipeline.extraction import Extracted, Source, extract_cohort, list_labels
from comacast.pipeline.workers import Runtime
from comacast.support.extras import require_extra
from comacast.support.notices import Notice, listen, notify

FEW_PATIENTS = 100


def train_and_save(
    method: Method[Any],
    data: Source,
    folder: Path,
    hours: float,
    runtime: Runtime,
    *,
    call_folds: bool | None = False,
) -> Model:
    """The folds behind the calls are off unless asked for: the Challenge's scripts have no use for them."""
    # These two mistakes must not leave an empty model folder behind.
    if isinstance(data, Path):
        find_patient_ids(data)
    require_extra(method.extra, f"the method {method.name}")
    prepare_model_folder(folder)
    model = train_model(method, data, hours, runtime, call_folds=call_folds)
    save_model(model, folder)
    return model


def train_model(
    method: Method[Any], data: Source, hours: float, runtime: Runtime, *, call_folds: bool | None = False
) -> Model:
    everyone = list_labels(data)
    labels = keep_labelled(everyone, Path(str(data)))
    extracted, checked = extract_training(method, data, labels, hours, runtime, call_folds=call_folds)
    distinct = drop_duplicates(extracted, labels, data)
    training = build_training_set(method, distinct, labels, hours, jobs=runtime.jobs, checked_hours=checked)
    _warn_of_oddities(training, data, learns=not method.own_calls)
    _warn_of_empty_clinical_columns(distinct, data)
    counts = TrainingCounts(
        patients=len(distinct),
        good=int((training.outcome == 0).sum()),
        poor=int(training.outcome.sum()),
        with_eeg=_count_with_eeg(training),
        simulated=sum(patient.simulated for patient in distinct),
        unlabelled=len(everyone) - len(labels),
        duplicates=len(extracted) - len(distinct),
        hospitals=training.labels.groupby("hospital").size().to_dict(),
        releases=count_releases(training.features),
    )
    feature_names = tuple(training.features[0].summary)
    fitted, thresholds = fit_with_thresholds(method, training, hours, call_folds)
    return Model(method, hours, fitted, feature_names, counts, tuple(labels.index), thresholds)


def extract_training(
    method: Method[Any],
    data: Source,
    labels: pd.DataFrame,
    hours: float,
    runtime: Runtime,
    *,
    call_folds: bool | None,
    test_hours: Sequence[float] = (),
) -> tuple[list[Extracted], list[float]]:
    """The patients at every horizon that is needed, and the earlier ones at which calls can be checked."""
    needed = [*test_hours, *list_earlier_hours(method, hours)]
    with_folds = runs_folds(method, labels["outcome"].to_numpy(int), call_folds)
    checked = [float(horizon) for horizon in CHECKED_HOURS if horizon < hours and with_folds]
    outside, lacking = copy_context(), set()

    def sift(notice: Notice) -> None:
        # A download for one horizon is whole for training. It only cannot vouch for calls at earlier ones.
        at = {
            h for h in checked if notice.kind == "incomplete download" and f"--hours {h:g}`" in notice.message
        }
        lacking.update(at)
        if not at.difference(needed):
            outside.run(notify, *notice)

    with listen(sift):
        quiet_hours = [*needed, *checked]
        extracted = list(
            extract_cohort(method, data, list(labels.index), [hours], runtime, quiet_hours=quiet_hours)
        )
    if lacking.difference(needed):
        options = " ".join(f"--hours {horizon:g}" for horizon in sorted(lacking))
        notify(
            "no threshold for calls",
            f"{data}: the download lacks what {method.name} reads at {max(lacking):g} h, so it will make no call "
            f"that early; for those, run `comacast download` with --method {method.name} {options}",
        )
    return extracted, [horizon for horizon in checked if horizon > max(lacking, default=0)]


def list_earlier_hours(method: Method[Any], hours: float) -> list[float]:
    return [horizon for horizon in method.training_hours if horizon < hours]


def build_training_set(
    method: Method[Any],
    extracted: Sequence[Extracted],
    labels: pd.DataFrame,
    hours: float,
    *,
    jobs: int = 1,
    checked_hours: Sequence[float] = (),
) -> TrainingSet:
    earlier = sorted({*list_earlier_hours(method, hours), *checked_hours})
    return TrainingSet(
        features=[patient.features[hours] for patient in extracted],
        labels=labels.loc[[patient.patient for patient in extracted]],
        earlier={h: [patient.features[h] for patient in extracted] for h in earlier},
        jobs=jobs,
    )


def drop_duplicates(extracted: Sequence[Extracted], labels: pd.DataFrame, data: Source) -> list[Extracted]:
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


def count_releases(features: Sequence[PatientFeatures]) -> dict[str, int]:
    patients = sum(patient.is_version_1 for patient in features)
    return {VERSION_1: patients} if patients else {}


def _count_with_eeg(training: TrainingSet) -> int:
    return sum(patient.has_eeg for patient in training.features)


def _warn_of_oddities(training: TrainingSet, data: Source, *, learns: bool) -> None:
    def warn(oddity: str, effect: str) -> None:
        notify(
            "odd training set", f"{data}: {oddity}; {effect if learns else 'a fixed rule is not affected'}"
        )

    if (count := len(training.features)) < FEW_PATIENTS:
        warn(
            f"only {'one patient' if count == 1 else f'{count} patients'} to train on",
            "the model will be unreliable",
        )
    if len(set(training.outcome)) == 1:
        warn(
            f"one class: every patient is {OUTCOME_NAMES[training.outcome[0]]}",
            "the model cannot tell Good from Poor",
        )
    if len(set(training.hospital)) == 1:
        warn(f"one hospital only ({training.hospital[0]})", "the model may not carry over to another")
    if 0 < (early := count_releases(training.features).get(VERSION_1, 0)) < count:
        warn(
            f"{early} of {count} patients are from {VERSION_1}, which is filtered", "the model may learn that"
        )
    if not _count_with_eeg(training):
        warn("no patient has usable EEG", "the model rests on clinical values alone")
    for patient_id in training.labels.index[training.labels["cpc"].isna()]:
        notify("missing CPC", f"{data / patient_id}: has no CPC; a typical one for the outcome is used")


def _warn_of_empty_clinical_columns(extracted: Sequence[Extracted], data: Source) -> None:
    for name, (attribute, _) in CLINICAL_FIELDS.items():
        if all(pd.isna(getattr(patient.clinical, attribute)) for patient in extracted):
            notify(
                "odd training set",
                f"{data}: {name} is missing for every patient, so nothing is learned from it",
            )
