"""The two thresholds behind a learned method's calls, set on out-of-fold probabilities. See docs/calls.md."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from comacast.dsp.signals import Flags, Floats
from comacast.methods.interface.base import GOOD, POOR, HeldOut
from comacast.methods.learning.error_rates import count_needed_patients, find_limit

EVEN_ODDS = 0.5

Side = Literal["poor", "good"]
Lack = Literal["older model", "one outcome", "too few patients", "folds not run"]


class Cutoff(BaseModel):
    """One call's threshold, which holds from the horizon `from_hours`. It is None if the call is not made.

    `patients` are those whom the call would wrong: the training patients of the other outcome with usable EEG.
    """

    max_error_rate: float = Field(gt=0, lt=1)
    confidence: float = Field(gt=0, lt=1)
    patients: int
    probability: float | None = Field(default=None, ge=0, le=1)
    from_hours: float = 0

    @property
    def needed_patients(self) -> int:
        return count_needed_patients(max_rate=self.max_error_rate, confidence=self.confidence)


class Thresholds(BaseModel):
    """They hold up to the horizon `until_hours`. `lack` says why a cutoff, or its probability, is missing."""

    cutoffs: dict[Side, Cutoff] = {}
    until_hours: float = 0
    lack: Lack | None = None

    def find(self, side: Side) -> float | None:
        return self.cutoffs[side].probability if side in self.cutoffs else None


def count_patients(outcome: NDArray[np.int_], hours: float, limits: HeldOut) -> Thresholds:
    """Thresholds that are not set yet, for patients with these outcomes. `lack` tells whether any can be."""
    good, poor = np.bincount(outcome, minlength=2).tolist()
    cutoffs: dict[Side, Cutoff] = {
        POOR: Cutoff(max_error_rate=limits.max_false_poor_rate, confidence=limits.confidence, patients=good),
        GOOD: Cutoff(max_error_rate=limits.max_false_good_rate, confidence=limits.confidence, patients=poor),
    }
    lack: Lack = "folds not run"
    if all(cutoff.patients < cutoff.needed_patients for cutoff in cutoffs.values()):
        lack = "too few patients"
    elif not (good and poor):  # then the probability cannot rest on what the EEG shows
        lack = "one outcome"
    return Thresholds(cutoffs=cutoffs, until_hours=hours, lack=lack)


def choose_thresholds(
    held_out: HeldOut, usable: Flags, outcome: NDArray[np.int_], hours: Sequence[float]
) -> Thresholds:
    """`usable` is (patients, `hours`) like the probabilities, and says who has usable EEG by each horizon."""
    counted = count_patients(outcome[usable[:, -1]], hours[-1], held_out)
    if counted.lack != "folds not run":
        return counted
    cutoffs: dict[Side, Cutoff] = {}
    for side, cutoff in counted.cutoffs.items():
        # Negated, the probabilities of Poor patients are bounded from below by the same rule.
        sign, wronged = (1, outcome == 0) if side == POOR else (-1, outcome == 1)
        limits = _find_limits(sign * held_out.probability[wronged], usable[wronged], cutoff)
        if limits:
            # Even odds lie between the two thresholds, so they cannot cross.
            chosen = {"probability": sign * max(*limits, sign * EVEN_ODDS), "from_hours": hours[-len(limits)]}
            cutoff = cutoff.model_copy(update=chosen)
        cutoffs[side] = cutoff
    complete = all(cutoff.probability is not None for cutoff in cutoffs.values())
    return Thresholds(cutoffs=cutoffs, until_hours=hours[-1], lack=None if complete else "too few patients")


def _find_limits(scores: Floats, usable: Flags, cutoff: Cutoff) -> list[float]:
    """A limit for each of the last horizons that have enough patients.

    A patient counts with their worst score so far, so the highest of these limits holds at each horizon,
    and for someone who looks at each in turn.
    """
    first = 1 + np.flatnonzero(usable.sum(axis=0) < cutoff.needed_patients).max(initial=-1)
    worst = np.maximum.accumulate(np.where(usable, scores, -np.inf)[:, first:], axis=1)
    limits = (
        find_limit(column[present], max_rate=cutoff.max_error_rate, confidence=cutoff.confidence)
        for column, present in zip(worst.T, usable.T[first:], strict=True)
    )
    return [limit for limit in limits if limit is not None]
