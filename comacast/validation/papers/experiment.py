"""What the papers' experiments share: their inputs, random splits, and the rows of a comparison."""

import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from comacast.cohort.labels import UNKNOWN_HOSPITAL
from comacast.cohort.releases import VERSION_1, is_version_1_id
from comacast.errors import ComacastError
from comacast.methods.interface.base import Method
from comacast.pipeline.config import Config
from comacast.pipeline.workers import Runtime
from comacast.scoring import POOLED
from comacast.validation.folds import run_folds
from comacast.validation.intervals import score_predictions
from comacast.validation.papers.result import IN_SAMPLE, Reproduction
from comacast.validation.protocol import Protocol
from comacast.validation.splits import BY_HOSPITAL, Fold, Split
from comacast.validation.study import UNLABELLED, Candidate, Study, extract_study

HOURS = 72.0

Row = dict[str, object]

_FEWEST_TO_SPLIT = 2  # of each outcome: one to train on and one to test


@dataclass(frozen=True)
class Experiment:
    data: Path
    labels: pd.DataFrame
    unlabelled: int
    config: Config
    protocol: Protocol
    runtime: Runtime

    def extract(self, methods: Mapping[str, Method[Any]], hours: Sequence[float] = (HOURS,)) -> Study:
        # No paper makes calls, so their folds run only on request.
        call_folds = bool(self.config.call_folds)
        study = extract_study(
            self.data, self.labels, methods, hours, HOURS, self.runtime, call_folds=call_folds
        )
        return replace(study, left_out={UNLABELLED: self.unlabelled, **study.left_out})

    def score(self, predictions: pd.DataFrame) -> pd.DataFrame:
        return score_predictions(predictions, resamples=self.protocol.resamples, seed=self.protocol.seed)[0]

    def run_in_sample(
        self, candidate: Candidate, rows: Sequence[int] | None = None
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The predictions and the importance of a model that is fitted and scored on `rows`, or on everyone."""
        chosen = np.arange(len(candidate.training.features)) if rows is None else np.array(rows)
        return run_folds(candidate, [Fold(IN_SAMPLE, chosen, chosen)], self.runtime)


@dataclass(frozen=True)
class Paper:
    """`choose_split` fails early if the labels do not allow the experiment. `tables` are written beside the rest."""

    method: str
    citation: str
    choose_split: Callable[[pd.DataFrame, Path], str]
    run: Callable[[Experiment], Reproduction]
    tables: tuple[str, ...]


def compare(experiment: str, scores: pd.DataFrame, method: str, published: Mapping[str, float]) -> list[Row]:
    """A row for each published score. `scores` is a table of one horizon."""
    ours = scores[(scores["method"] == method) & (scores["hospital"] == POOLED)].set_index("score")
    return [
        {"experiment": experiment, "method": method, "score": score, "published": value}
        | {column: ours.at[score, column] for column in ("value", "low", "high", "patients")}
        for score, value in published.items()
    ]


def require_named_hospitals(labels: pd.DataFrame, data: Path) -> None:
    if set(labels["hospital"]) == {UNKNOWN_HOSPITAL} and all(map(is_version_1_id, labels.index)):
        raise ComacastError(
            f"{data}: {VERSION_1} names no hospitals, by which the paper splits; "
            f"`comacast download {shlex.quote(str(data))}` adds them"
        )


def require_hospitals(labels: pd.DataFrame, data: Path) -> str:
    require_named_hospitals(labels, data)
    if labels["hospital"].nunique() == 1:
        raise ComacastError(
            f"{data}: this experiment leaves one hospital out, and all patients are from "
            f"{labels['hospital'].iloc[0]}; add patients, or use `comacast validate --split 5-fold`"
        )
    return BY_HOSPITAL


def require_both_outcomes(labels: pd.DataFrame, data: Path) -> str:
    """For `split_at_random`. The split that it returns only serves to check the protocol."""
    good, poor = np.bincount(labels["outcome"], minlength=2)
    if min(good, poor) < _FEWEST_TO_SPLIT:
        raise ComacastError(
            f"{data}: a random split needs {_FEWEST_TO_SPLIT} patients of each outcome, and this has "
            f"{good} Good and {poor} Poor; add patients"
        )
    return "2-fold"


def split_at_random(study: Study, test_share: float, seed: int) -> Split:
    """One fold that tests this share of each outcome. No copy of a tested patient is trained on."""
    outcome, rng = study.labels["outcome"].to_numpy(int), np.random.default_rng([seed, 3])
    tested = np.zeros(len(outcome), bool)
    for rows in (np.flatnonzero(outcome == poor) for poor in (0, 1)):
        tested[rng.permutation(rows)[: max(round(test_share * len(rows)), len(rows) > 1)]] = True
    identity = np.array([s or p for s, p in zip(study.signatures, study.labels.index, strict=True)])
    trained = ~np.isin(identity, identity[tested])
    if not (trained.any() and tested.any()):
        raise ComacastError("too few of the patients are distinct for a random split; add patients")
    description = f"a random {1 - test_share:.0%} of each outcome to train on and {test_share:.0%} to test"
    return Split(description, (Fold("test", np.flatnonzero(trained), np.flatnonzero(tested)),))
