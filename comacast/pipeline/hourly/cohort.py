"""A cohort whose hours were measured before, cut in time as its recordings would have been."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from comacast.cohort.outputs import name_some
from comacast.cohort.patients import Patient
from comacast.errors import ComacastError
from comacast.methods import HOURLY_METHODS
from comacast.methods.interface.base import Method, PatientFeatures
from comacast.methods.learning.clinical import encode_clinical
from comacast.methods.reading.definitions import (
    ENDS,
    FIRST_VERSION,
    LIMIT,
    OWN_FEATURES,
    VERSION,
    WINDOWS,
    find_windows,
)
from comacast.methods.reading.hours import MARKERS, TIME_MARKERS, find_markers
from comacast.pipeline.extraction import Extracted
from comacast.pipeline.hourly.reading import Definitions
from comacast.support.notices import notify

_FRACTIONS_OF_A_COPY = 5  # equal counts and flags are chance, and so many equal measurements are not
_OF_PATTERNS = (*TIME_MARKERS.values(), "recorded_s", "interpretable_s")


@dataclass(frozen=True)
class TabulatedFeatures(PatientFeatures):
    """The rows tell what the recordings would."""

    @property
    def has_eeg(self) -> bool:
        hourly = self.hourly
        if "interpretable_s" in hourly:
            return bool((hourly["interpretable_s"].to_numpy() > 0).any())
        markers = (
            ["continuity"] if VERSION in hourly and "continuity" in hourly else find_markers(hourly.columns)
        )
        return bool(hourly[list(markers)].notna().any(axis=None))

    @property
    def is_version_1(self) -> bool:
        if LIMIT in self.hourly and len(self.hourly):
            return bool(self.hourly[LIMIT].notna().any())
        return super().is_version_1


@dataclass(frozen=True, eq=False)
class HourlyCohort:
    """`rows` are in order of patient and hour. `labels` has a row for each of `patients`, in order.

    `labels_name` is where those came from, if anywhere, and `skipped` how many more patients it has.
    """

    name: str
    rows: pd.DataFrame
    definitions: Definitions
    patients: Mapping[str, Patient]
    labels: pd.DataFrame
    labels_name: Path | None
    skipped: int

    def __str__(self) -> str:
        return self.name

    def __truediv__(self, patient_id: str) -> str:
        """A patient's place in messages, as `folder / patient_id` is."""
        return f"{self.name}, patient {patient_id}"

    @property
    def has_clinical_values(self) -> bool:
        values = (encode_clinical(patient.clinical).values() for patient in self.patients.values())
        return any(np.isfinite(list(known)).any() for known in values)

    def require_readable(self, method: Method[Any]) -> None:
        """Raise `ComacastError` unless the method can work from these columns, measured with these settings."""
        if method.name not in HOURLY_METHODS:
            raise ComacastError(
                f"{self}: is a table of hours, and {method.name} needs the recordings; give a data folder, "
                f"or use the method {' or '.join(HOURLY_METHODS)}"
            )
        has_patterns = self.definitions.version > FIRST_VERSION and set(_OF_PATTERNS) <= set(
            self.rows.columns
        )
        if method.own_calls and not has_patterns:  # a fixed rule cannot learn other columns
            raise ComacastError(
                f"{self}: lacks the time in each pattern, which {method.name} reads; give a whole export "
                "of this comacast's `features --per-hour --method trajectory`"
            )
        own = find_windows(method.settings)
        # A method without these settings reads no marker of the typical stretch.
        relevant = WINDOWS if WINDOWS[0] in method.settings_type.model_fields else WINDOWS[1:]
        for name, value in self.definitions.windows:
            if name in relevant and own[name] != value:
                raise ComacastError(
                    f"{self}: was measured with {name} = {value}, and this {method.name} has {own[name]}, which "
                    "gives the markers another meaning; measure and train with the same settings"
                )

    def require_markers(self, markers: Sequence[str], version: int | None, model: Path) -> None:
        """Raise `ComacastError` unless the table has what a model has learned from."""
        if lacking := [marker for marker in markers if marker not in self.rows]:
            raise ComacastError(
                f"{self}: lacks the columns {name_some(lacking, 5)}, on which {model} was trained; "
                "add them, or train a model on this table"
            )
        if self.definitions.version == FIRST_VERSION and version not in (None, OWN_FEATURES, FIRST_VERSION):
            raise ComacastError(
                f"{self}: holds {self.definitions}, and {model} needs markers that came later; "
                "export the table again, or train a model on this one"
            )

    def extract(
        self,
        method: Method[Any],
        patient_ids: Sequence[str],
        hours: Sequence[float],
        quiet_hours: Sequence[float],
    ) -> Iterator[Extracted]:
        self.require_readable(method)
        numbers = self.rows.drop(columns="patient").astype(float).copy()  # one block, which slices quickly
        numbers["hour"] = self.rows["hour"]
        lines = self.rows.groupby("patient").indices
        first_end_s, last_end_s = self._find_ends_s()
        for patient_id in patient_ids:
            patient, own = self.patients[patient_id], lines.get(patient_id, np.empty(0, int))
            features: dict[float, PatientFeatures] = {}
            for horizon in sorted({*hours, *quiet_hours}):
                known = last_end_s[own] <= 3600 * horizon + 1e-6
                hourly = numbers.take(own[known]).reset_index(drop=True)
                features[horizon] = _summarise(method, patient, hourly)
                if len(split := own[~known & (first_end_s[own] <= 3600 * horizon + 1e-6)]):
                    self._warn_of_split_hour(patient_id, int(numbers["hour"].iloc[split[0]]), horizon)
                if horizon in hours and not features[horizon].has_eeg:
                    notify(
                        "patient without EEG",
                        f"{self / patient_id}: has no usable hour that ends by hour {horizon:g}; "
                        "the features are left missing",
                    )
            yield Extracted(patient_id, patient.clinical, features, patient.simulated, _sign(patient, hourly))

    def _find_ends_s(self) -> list[np.ndarray]:
        """A row that does not say when it was known counts from the end of its hour."""
        whole = 3600.0 * (self.rows["hour"] + 1)
        ends_s = [self.rows[name].fillna(whole) if name in self.rows else whole for name in ENDS]
        others = [name for name in find_markers(self.rows.columns) if name not in MARKERS]
        ends_s[1] = ends_s[1].mask(self.rows[others].notna().any(axis=1), np.maximum(ends_s[1], whole))
        # No edit of the hours or the times may let an hour be known before it has begun.
        return [np.maximum(ends.to_numpy(float), whole.to_numpy() - 3599) for ends in ends_s]

    def _warn_of_split_hour(self, patient_id: str, hour: int, horizon: float) -> None:
        notify(
            "split hour",
            f"{self / patient_id}: hour {hour} pools recordings that end before and after hour {horizon:g}, so "
            "there it is left out whole; the recordings themselves would give the earlier part",
        )


def _summarise(method: Method[Any], patient: Patient, hourly: pd.DataFrame) -> TabulatedFeatures:
    if summarise_hours := getattr(method, "summarise_hours", None):
        return TabulatedFeatures(patient.id, summarise_hours(patient, hourly).summary, hourly)
    return TabulatedFeatures(
        patient.id, method.summarise(patient, []).summary, hourly
    )  # it reads the rows alone


def _sign(patient: Patient, hourly: pd.DataFrame) -> str | None:
    values = hourly[["hour", *find_markers(hourly.columns)]].to_numpy(float)
    if len(np.unique(values[values % 1 > 0])) < _FRACTIONS_OF_A_COPY:
        return None
    return hashlib.sha256(
        repr(patient.clinical).encode() + np.nan_to_num(values, nan=-1e31).tobytes()
    ).hexdigest()
