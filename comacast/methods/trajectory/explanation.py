"""What moved a prediction: exact Shapley values of the groups of features."""

from collections.abc import Sequence
from math import comb

import numpy as np
import pandas as pd

from comacast.dsp.signals import Floats
from comacast.features import heart
from comacast.methods.interface.base import Arrays, PatientFeatures, TrainingSet
from comacast.methods.trajectory.course import (
    CLINICAL,
    GROUPS,
    MARKERS,
    SUMMARY_MARKERS,
    Course,
    summarise_course,
)
from comacast.methods.trajectory.ensemble import Ensemble
from comacast.methods.trajectory.examples import Examples, Rows, list_hours

MAX_REFERENCES = 16

_NAMES = (*GROUPS, "clinical")
_GROUP_OF_MARKER = {marker: number for number, markers in enumerate(GROUPS.values()) for marker in markers}
_MARKER_GROUPS = np.array([_GROUP_OF_MARKER[marker] for marker in MARKERS])
_SUMMARY_GROUPS = np.array(
    [_GROUP_OF_MARKER[marker] for marker in SUMMARY_MARKERS.values()] + [len(GROUPS)] * len(CLINICAL)
)
_IS_HEART = np.isin(MARKERS, heart.NAMES)


def choose_references(training: TrainingSet) -> Arrays:
    """The courses and clinical values of a few training patients, with the cohort's share of Poor."""
    courses = [Course.from_table(features.hourly) for features in training.features]
    candidates = np.flatnonzero([course.has_eeg.any() for course in courses])
    if not len(candidates):
        candidates = np.arange(len(courses))
    ordered = candidates[np.lexsort((training.hospital[candidates], training.outcome[candidates]))]
    count = min(len(ordered), MAX_REFERENCES)
    chosen = ordered[(2 * np.arange(count) + 1) * len(ordered) // (2 * count)]
    return {
        "clinical": np.array([_read_clinical(training.features[row]) for row in chosen]),
        "patient": np.repeat(np.arange(count), [len(courses[row].hours) for row in chosen]),
        "hours": np.concatenate([courses[row].hours for row in chosen]),
        "values": np.concatenate([courses[row].values for row in chosen]),
    }


def explain_prediction(ensemble: Ensemble, references: Arrays, features: PatientFeatures) -> dict[str, float]:
    """Each group's share of the patient's probability less the reference patients' mean probability.

    A group is left out by giving it a reference's values, at the patient's own hours. So no share comes from
    when the patient was recorded, and a group that was not measured has none.
    """
    course, clinical = Course.from_table(features.hourly), _read_clinical(features)
    own = np.append(summarise_course(course), clinical)
    masks = np.arange(2 ** len(_NAMES))
    coalitions = (masks[:, None] >> np.arange(len(_NAMES))) & 1 == 1
    stages = np.full(len(masks), course.stage)
    # An older model's references lack the markers that came after it, which its trees do not read.
    newer = len(MARKERS) - references["values"].shape[1]
    everyone = Course(
        references["hours"], np.pad(references["values"], ((0, 0), (0, newer)), constant_values=np.nan)
    )

    worth = np.zeros(len(masks))
    for number, other_clinical in enumerate(references["clinical"]):
        other = _align(everyone.select(references["patient"] == number), course)
        theirs = np.append(summarise_course(other), np.where(np.isnan(clinical), np.nan, other_clinical))
        summaries = np.where(coalitions[:, _SUMMARY_GROUPS], own, theirs)
        mixed = [
            Course(course.hours, np.where(kept[_MARKER_GROUPS], course.values, other.values))
            for kept in coalitions
        ]
        table = pd.DataFrame(summaries, columns=[*SUMMARY_MARKERS, *CLINICAL])
        worth += ensemble.predict(Examples(Rows(table, masks, stages), list_hours(mixed)))
    worth /= len(references["clinical"])
    return dict(zip(_NAMES, share_fairly(worth), strict=True))


def share_fairly(worth: Floats) -> Sequence[float]:
    """Shapley values, from the worth of each coalition; bit i of the index says whether player i is in it."""
    masks = np.arange(len(worth))
    players = len(worth).bit_length() - 1
    chances = np.array([1 / (players * comb(players - 1, size)) for size in range(players)])
    shares = []
    for bit in 1 << np.arange(players):
        without = masks[masks & bit == 0]
        shares.append(float(chances[np.bitwise_count(without)] @ (worth[without | bit] - worth[without])))
    return shares


def _read_clinical(features: PatientFeatures) -> Floats:
    return np.array([features.summary[name] for name in CLINICAL], float)


def _align(reference: Course, patient: Course) -> Course:
    """The reference's nearest EEG and ECG, at the hours where the patient has each."""
    values = np.full_like(patient.values, np.nan)
    for columns in (_IS_HEART, ~_IS_HEART):
        wanted, known = (
            np.isfinite(course.values[:, columns]).any(axis=1) for course in (patient, reference)
        )
        if known.any():
            nearest = np.abs(patient.hours[wanted, None] - reference.hours[known]).argmin(axis=1)
            values[np.ix_(wanted, columns)] = reference.values[known][nearest][:, columns]
    return Course(patient.hours, values)
