"""Dividing patients into those that a model is fitted on and those that it is scored on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comacast.cohort.labels import UNKNOWN_HOSPITAL
from comacast.cohort.releases import VERSION_1, is_version_1_id
from comacast.errors import ComacastError
from comacast.methods.learning.folds import deal_in_order

BY_HOSPITAL = "hospital"

_Sides = dict[str, tuple[NDArray[np.bool_], NDArray[np.bool_]]]


@dataclass(frozen=True)
class Fold:
    """`train` and `test` are row numbers in the label table."""

    name: str
    train: NDArray[np.intp]
    test: NDArray[np.intp]


@dataclass(frozen=True)
class Split:
    description: str
    folds: tuple[Fold, ...]


def make_split(
    labels: pd.DataFrame, split: str, *, seed: int = 0, signatures: Sequence[str | None] | None = None
) -> Split:
    """The folds of `hospital`, of `K-fold`, or of named hospitals such as `A,B:D,E,F`.

    Patients who share a signature are copies: none is trained on in a fold that tests another.
    """
    spelled = split.strip().casefold()
    if spelled == BY_HOSPITAL:
        description, sides = "leave one hospital out", _leave_hospitals_out(labels)
    elif match := re.fullmatch(r"(\d{1,6})[ -]?folds?", spelled):
        description = f"stratified {int(match[1])}-fold by patient"
        sides = _split_by_patient(labels, int(match[1]), seed)
    elif split.count(":") == 1:
        trained, tested = _name_hospitals(labels, split)
        description = f"train on {', '.join(trained)} and test on {', '.join(tested)}"
        sides = {"test": (np.isin(labels["hospital"], trained), np.isin(labels["hospital"], tested))}
    else:
        raise ComacastError(
            f"unknown split {split!r}; give 'hospital' (leave one out), a number of folds such as '5-fold', "
            "or training and test hospitals such as 'A,B:D,E,F'"
        )
    identity = np.array(
        labels.index
        if signatures is None
        else [s or p for s, p in zip(signatures, labels.index, strict=True)]
    )
    folds = tuple(
        Fold(name, np.flatnonzero(train & ~np.isin(identity, identity[test])), np.flatnonzero(test))
        for name, (train, test) in sides.items()
    )
    if not all(len(fold.train) for fold in folds):
        raise ComacastError(
            f"the split {split!r} leaves only copies of the test patients to train on; add patients"
        )
    return Split(description, folds)


def choose_baseline_split(labels: pd.DataFrame, split: str) -> str:
    """A saved model needs no second hospital, so in a single one the baseline beside it is split by patient."""
    if split.strip().casefold() != BY_HOSPITAL or labels["hospital"].nunique() > 1:
        return split
    if len(labels) == 1:
        raise ComacastError(
            "one labelled patient cannot validate a model; add more, or use `comacast predict`"
        )
    return f"{min(5, len(labels))}-fold"


def _leave_hospitals_out(labels: pd.DataFrame) -> _Sides:
    hospital = labels["hospital"].to_numpy(str)
    if len(names := sorted(set(hospital.tolist()))) == 1:
        if names == [UNKNOWN_HOSPITAL] and all(map(is_version_1_id, labels.index)):
            raise ComacastError(
                f"{VERSION_1} names no hospitals, so none can be left out; `comacast download` on the folder "
                "adds them, or split by patient with --split 5-fold"
            )
        raise ComacastError(
            f"all patients are from one hospital ({names[0]}), so none can be left out; "
            "split by patient with --split 5-fold"
        )
    return {name: (hospital != name, hospital == name) for name in names}


def _split_by_patient(labels: pd.DataFrame, count: int, seed: int) -> _Sides:
    if not 2 <= count <= len(labels):
        raise ComacastError(
            f"cannot make {count} folds of {len(labels)} patients; give 2 or more, at most one a patient"
        )
    luck = np.random.default_rng([seed, 0]).permutation(len(labels))
    dealt = deal_in_order(labels["outcome"], labels["hospital"].to_numpy(str), luck, folds=count)
    return {str(fold + 1): (dealt != fold, dealt == fold) for fold in range(count)}


def _name_hospitals(labels: pd.DataFrame, split: str) -> tuple[list[str], list[str]]:
    known = {name.casefold(): name for name in sorted(set(labels["hospital"]))}
    sides = []
    for side in split.split(":"):
        names = [name.strip() for name in side.split(",") if name.strip()]
        if not names:
            raise ComacastError(f"the split {split!r} has an empty side; write it like 'A,B:D,E,F'")
        if unknown := [name for name in names if name.casefold() not in known]:
            raise ComacastError(
                f"the split {split!r} names hospital {unknown[0]!r}, which has no labelled patient; "
                f"choose from {', '.join(known.values())}"
            )
        sides.append(sorted({known[name.casefold()] for name in names}))
    if both := sorted(set(sides[0]) & set(sides[1])):
        raise ComacastError(f"the split {split!r} has hospital {both[0]} on both sides; remove it from one")
    return sides[0], sides[1]
