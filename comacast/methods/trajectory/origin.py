"""Which markers a model has learned from, and whether those that it is given mean the same."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from comacast.methods.interface.base import INDETERMINATE, Call, PatientFeatures
from comacast.methods.reading.definitions import (
    FIRST_VERSION,
    LEARNED_COLUMNS,
    OWN_FEATURES,
    VERSION,
    describe_version,
)
from comacast.methods.reading.hours import MARKERS, find_markers
from comacast.support.notices import notify


@dataclass(frozen=True)
class Origin:
    markers: tuple[str, ...]
    version: int | None  # None if training saw no hour at all

    @classmethod
    def of_training(cls, features: Sequence[PatientFeatures]) -> "Origin":
        return cls(find_markers(features[0].hourly.columns), _find_version(features))

    @classmethod
    def from_facts(cls, facts: Mapping[str, Any]) -> "Origin":
        """A model from before the markers had versions knows the first."""
        return cls(tuple(facts.get(LEARNED_COLUMNS, MARKERS)), facts.get(VERSION, FIRST_VERSION))

    def as_facts(self) -> dict[str, Any]:
        return {VERSION: self.version} | (
            {} if self.markers == MARKERS else {LEARNED_COLUMNS: list(self.markers)}
        )


def _find_version(features: Sequence[PatientFeatures]) -> int | None:
    """One run has one version: tables of different ones are refused when they are read."""
    for patient in features:
        if len(patient.hourly):
            return int(patient.hourly[VERSION].iloc[0]) if VERSION in patient.hourly else OWN_FEATURES
    return None


def doubt_definitions(facts: Mapping[str, Any], features: Sequence[PatientFeatures]) -> list[Call] | None:
    """Warn if the markers are defined otherwise than in training. The thresholds then vouch for no call."""
    learned, given = Origin.from_facts(facts).version, _find_version(features)
    if learned is None or given is None or learned == given:
        return None
    notify(
        "other markers",
        f"the model was trained on {describe_version(learned)} and is given {describe_version(given)}, so its "
        "probabilities and labels may be off and it makes no calls; train it again on markers like these",
    )
    if VERSION not in facts:  # so old a model has no thresholds, and says so itself
        return None
    return [Call(INDETERMINATE, "the markers are defined otherwise than in training")] * len(features)
