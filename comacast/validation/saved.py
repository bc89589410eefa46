"""Saved models as candidates: external validation."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from comacast.cohort.outputs import name_some
from comacast.cohort.releases import to_version_2_id
from comacast.cohort.tables import normalise_id
from comacast.errors import ComacastError
from comacast.methods.interface.base import PatientFeatures
from comacast.model.folder import load_model
from comacast.model.predicting import Model
from comacast.support.notices import collect_notices, notify
from comacast.support.numbers import count

FRACTIONS_OF_A_COPY = 5  # equal ages and flags are chance, and so many equal measurements are not


def load_models(folders: Sequence[Path], taken: Collection[str]) -> dict[str, tuple[Path, Model]]:
    """The models under the names of their folders, made to differ from one another and from `taken`."""
    if len({folder.resolve() for folder in folders}) < len(folders):
        raise ComacastError(f"a model is given twice among {', '.join(map(str, folders))}; give each once")
    names = [folder.resolve().name for folder in folders]
    return {
        (f"model {folder}" if name in taken or names.count(name) > 1 else name): (folder, load_model(folder))
        for name, folder in zip(names, folders, strict=True)
    }


def find_training_patients(model: Model, cuts: Mapping[float, Sequence[PatientFeatures]]) -> set[str]:
    """Those with the id of a training patient, or with a row of a training table that the model keeps."""
    patients = [patient for cut in cuts.values() for patient in cut]
    ids = set(map(_identify, model.training_patients))
    found = {patient.patient for patient in patients if _identify(patient.patient) in ids}
    for learner in model.fitted.learners.values():
        if set(learner.columns) <= set(patients[0].summary):
            rows = {sign_row(row) for row in learner.table.tolist()} - {None}
            found |= {
                p.patient for p in patients if sign_row([p.summary[c] for c in learner.columns]) in rows
            }
    return found


def _identify(patient_id: str) -> str:
    return normalise_id(to_version_2_id(patient_id))


def sign_row(row: Sequence[float]) -> str | None:
    """A text that only copies of these features share. None if chance could make them equal."""
    values = np.asarray(row, float).tolist()
    return repr(values) if len({value for value in values if value % 1 > 0}) >= FRACTIONS_OF_A_COPY else None


def caution(
    name: str, model: Model, patients: Sequence[PatientFeatures], seen: Sequence[str], tested: int
) -> list[str]:
    """Warn of what keeps a model's scores from being external ones, and return it as notes."""
    notes = {}
    if seen:
        notes["patient in training"] = (
            f"{name} was trained on {len(seen)} of the {count(tested, 'tested patient')}, going by their ids or "
            f"features ({name_some(seen, 5)}). If they are the same people, its scores are inflated"
            + ("; subgroups.csv scores the others alone." if len(seen) < tested else " and say nothing.")
        )
    if model.counts.simulated:
        notes["simulated data"] = (
            f"{name} was trained on simulated patients and says nothing about real ones."
        )
    with collect_notices() as notices:
        for patient in patients:
            model.warn_of_other_release(patient)
    notes |= {kind: f"{name}: {message}." for kind, message in notices}
    for kind, note in notes.items():
        notify(kind, note.removesuffix("."))
    return list(notes.values())
