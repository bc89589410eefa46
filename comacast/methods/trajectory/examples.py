"""The tables that the learners see, and how they are weighted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comacast.dsp.signals import Flags, Floats
from comacast.features import heart
from comacast.methods.interface.base import PatientFeatures, tabulate
from comacast.methods.trajectory.course import MARKERS, Course, find_stages, is_reading, name_summaries

Integers = NDArray[np.integer]

_OFTEN_LACKING = 0.05


@dataclass(frozen=True)
class Rows:
    """A table, and for each of its rows the patient's number and the stage (see `Course.stage`)."""

    table: pd.DataFrame
    patient: Integers
    stage: Integers

    @classmethod
    def empty(cls) -> "Rows":
        return cls(pd.DataFrame(), np.empty(0, int), np.empty(0, int))

    def select(self, rows: Flags) -> "Rows":
        return Rows(self.table[rows], self.patient[rows], self.stage[rows])


@dataclass(frozen=True)
class Examples:
    """`courses` has one summary for each patient and stage, and `hours` the markers of single hours.

    `optional` are the columns of both that some patients lack altogether, as those without an ECG do.
    """

    courses: Rows
    hours: Rows
    optional: frozenset[str] = frozenset()

    def of_patients(self, chosen: Flags) -> "Examples":
        courses, hours = (rows.select(chosen[rows.patient]) for rows in (self.courses, self.hours))
        return Examples(courses, hours, self.optional)


def collect_examples(cuts: Sequence[Sequence[PatientFeatures]]) -> Examples:
    """The examples of the same patients cut at each of some horizons, the shortest first.

    Of cuts that end in the same stage only the longest is kept, since the others would repeat it.
    """
    summaries: dict[tuple[int, int], PatientFeatures] = {}
    for cut in cuts:
        courses = [Course.from_table(features.hourly) for features in cut]
        summaries |= {(patient, course.stage): cut[patient] for patient, course in enumerate(courses)}
    patients, stages = np.array(list(summaries)).T
    rows = Rows(tabulate(list(summaries.values())), patients, stages)
    return Examples(rows, list_hours(courses), _find_optional(courses))


def _find_optional(courses: Sequence[Course]) -> frozenset[str]:
    markers = courses[0].markers
    lacking = [np.isnan(course.values).all(axis=0) for course in courses if course.has_eeg.any()]
    often = (
        np.sum(lacking, axis=0) > _OFTEN_LACKING * len(lacking) if lacking else np.zeros(len(markers), bool)
    )
    chosen = {marker for marker, lacks in zip(markers, often, strict=True) if lacks}
    if is_reading(markers):  # a gap in an EEG marker is a finding: there were no bursts to compare
        chosen = chosen.difference(MARKERS).union(heart.NAMES)
    return frozenset(chosen | {name for name, marker in name_summaries(markers).items() if marker in chosen})


def find_cut_rows(courses: Rows, cuts: Sequence[Sequence[PatientFeatures]]) -> Integers:
    """(patients, cuts): the row of `courses` that stands for each patient at each of the cuts."""
    rows = {key: row for row, key in enumerate(zip(courses.patient, courses.stage, strict=True))}
    return np.array(
        [[rows[n, Course.from_table(known.hourly).stage] for n, known in enumerate(cut)] for cut in cuts]
    ).T


def list_hours(courses: Sequence[Course]) -> Rows:
    """The hours with EEG. An hour's stage is a feature too: early suppression means less than late."""
    seen = [course.select(course.has_eeg) for course in courses]
    stages = np.concatenate([find_stages(course.hours) for course in seen])
    values = np.column_stack([np.concatenate([course.values for course in seen]), stages])
    patients = np.repeat(np.arange(len(seen)), [len(course.hours) for course in seen])
    markers = courses[0].markers
    stage = "stage since ROSC" if "stage" in markers else "stage"
    return Rows(pd.DataFrame(values, columns=[*markers, stage]), patients, stages)


def weigh_rows(rows: Rows, outcomes: Integers) -> Floats:
    """Weights under which a patient counts once in each stage, and every stage has the same share of Poor.

    Reaching a stage then says nothing about the outcome, so the gaps that early stopping leaves cannot be
    learned. A stage that only one outcome reached cannot be balanced, and gets no weight.
    """
    poor = outcomes[rows.patient] == 1
    weights = np.zeros(len(poor))
    for stage in np.unique(rows.stage):
        inside = rows.stage == stage
        good_count, poor_count = (len(np.unique(rows.patient[inside & side])) for side in (~poor, poor))
        if good_count and poor_count:
            share = outcomes[np.unique(rows.patient)].mean()
            by_class = np.where(poor[inside], share / poor_count, (1 - share) / good_count)
            repeats = np.bincount(rows.patient[inside])[rows.patient[inside]]
            weights[inside] = by_class * (good_count + poor_count) / repeats
    return weights
