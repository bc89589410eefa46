"""The experiment of Sampaio et al. (2023), beside the figures that they published."""

import shlex
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from comacast.cohort.labels import UNKNOWN_HOSPITAL
from comacast.cohort.releases import VERSION_1, is_version_1_id
from comacast.errors import ComacastError
from comacast.methods import DEFAULT_METHOD
from comacast.pipeline.config import Config
from comacast.pipeline.workers import Runtime
from comacast.scoring import CHALLENGE_SCORES, POOLED
from comacast.validation.folds import run_folds
from comacast.validation.intervals import score_predictions
from comacast.validation.overview import format_html, format_text
from comacast.validation.protocol import Protocol, run_study
from comacast.validation.result import Validation
from comacast.validation.splits import Fold
from comacast.validation.study import UNLABELLED, Candidate, Study, extract_study
from comacast.validation.summary import TextTable, format_intervals

HELD_OUT, IN_SAMPLE = "held-out", "in-sample"

_HOURS = 72.0
_TRAINING_HOSPITALS, _TEST_HOSPITALS = ("A", "B"), ("D", "E", "F")
_FULL_SET = {"A": 261, "B": 120, "D": 83, "E": 74, "F": 69}
_FULL_SET_POOR = 382
_FULL_SET_EEG_SHARE = 0.95  # all but a few of its patients have EEG before hour 72
_SUBMITTED = "ciPLV"
# Table 1, in the order of CHALLENGE_SCORES, and the training column of Table 2.
_TABLE_1 = {
    "wPLI": (0.420, 0.702, 0.832, 0.677, 0.611, 2.895, 1.546),
    "ciPLV": (0.420, 0.747, 0.873, 0.721, 0.655, 2.706, 1.495),
}
_TABLE_2_TRAINING = 0.707
_OF_VERSION_1 = (
    f"The paper used version 2 of I-CARE, and this is {VERSION_1}. Its signals are already filtered to 0.5-20 Hz "
    "(the paper: 0.1-40 Hz, with delta from 0.1 Hz), and each hour's five minutes are already chosen, so the "
    "paper's choice of a window by its quality index has no effect. The scores may differ for that alone."
)


@dataclass(frozen=True, repr=False)
class Reproduction:
    """`comparison` sets our scores beside the paper's. Its last row rests on the predictions `in_sample`."""

    comparison: pd.DataFrame
    held_out: Validation
    in_sample: pd.DataFrame

    def __repr__(self) -> str:
        return format_text(self.held_out, tabulate_comparison(self.comparison))

    def _repr_html_(self) -> str:
        return format_html(self.held_out, tabulate_comparison(self.comparison))


def tabulate_comparison(comparison: pd.DataFrame) -> list[TextTable]:
    titles = {
        HELD_OUT: "Held-out hospitals ({} patients), beside Table 1 of Sampaio et al. (2023)",
        IN_SAMPLE: "In-sample (fitted and scored on the same {} patients: not a measure of accuracy)",
    }
    tables = []
    for experiment, rows in comparison.groupby("experiment", sort=False):
        columns = {"": list(rows["score"].unique())}
        for method, own in rows.groupby("method", sort=False):
            columns[f"{method}, paper"] = [f"{value:.3f}" for value in own["published"]]
            columns[f"{method}, here"] = format_intervals(own)
        tables.append(TextTable(titles[experiment].format(rows["patients"].iloc[0]), pd.DataFrame(columns)))
    return tables


def choose_paper_split(labels: pd.DataFrame, data: Path) -> str:
    """The paper's split, as far as the data has its hospitals."""
    present = sorted(set(labels["hospital"]))
    sides = [
        [name for name in present if name.upper() in side] for side in (_TRAINING_HOSPITALS, _TEST_HOSPITALS)
    ]
    if present == [UNKNOWN_HOSPITAL] and all(map(is_version_1_id, labels.index)):
        raise ComacastError(
            f"{data}: {VERSION_1} names no hospitals, by which the paper splits; "
            f"`comacast download {shlex.quote(str(data))}` adds them"
        )
    if not all(sides):
        raise ComacastError(
            f"{data}: the paper trains on hospitals A and B and tests on D, E and F, and this has only "
            f"{', '.join(present)}; download more patients, or use `comacast validate`"
        )
    return ":".join(",".join(side) for side in sides)


def reproduce_paper(
    data: Path,
    labels: pd.DataFrame,
    config: Config,
    protocol: Protocol,
    runtime: Runtime,
    *,
    unlabelled: int = 0,
) -> Reproduction:
    methods = {name: config.build_method(DEFAULT_METHOD, measure=name.lower()) for name in _TABLE_1}
    # The paper makes no calls, so their folds run only on request.
    study = extract_study(
        data, labels, methods, [_HOURS], _HOURS, runtime, call_folds=bool(config.call_folds)
    )
    study = replace(study, left_out={UNLABELLED: unlabelled, **study.left_out})
    submitted = next(candidate for candidate in study.candidates if candidate.name == _SUBMITTED)
    held_out = run_study(replace(study, notes=_write_notes(study, submitted)), protocol, runtime)

    everyone = np.arange(len(study.labels))
    in_sample, _ = run_folds(submitted, [Fold(IN_SAMPLE, everyone, everyone)], runtime)
    in_sample_scores, _ = score_predictions(in_sample, resamples=protocol.resamples, seed=protocol.seed)

    rows = [
        _compare(HELD_OUT, held_out.scores, name, score, published)
        for name, column in _TABLE_1.items()
        for score, published in zip(CHALLENGE_SCORES, column, strict=True)
    ]
    rows.append(_compare(IN_SAMPLE, in_sample_scores, _SUBMITTED, CHALLENGE_SCORES[0], _TABLE_2_TRAINING))
    return Reproduction(pd.DataFrame(rows), held_out, in_sample)


def _compare(
    experiment: str, scores: pd.DataFrame, name: str, score: str, published: float
) -> dict[str, object]:
    ours = scores.set_index(["method", "hospital", "score"]).loc[name, POOLED, score]
    named = {"experiment": experiment, "method": name, "score": score, "published": published}
    return named | ours[["value", "low", "high"]].to_dict() | {"patients": int(ours["patients"])}


def _write_notes(study: Study, submitted: Candidate) -> tuple[str, ...]:
    total, hospitals = len(study.labels), study.labels.groupby("hospital").size().to_dict()
    with_eeg = sum(bool(patient.recordings) for patient in submitted.training.features)
    by_hospital = ", ".join(f"{name} {count}" for name, count in hospitals.items())
    counts = f"{total} patients ({by_hospital}), {with_eeg} with usable EEG"
    if (
        hospitals == _FULL_SET
        and study.labels["outcome"].sum() == _FULL_SET_POOR
        and with_eeg >= _FULL_SET_EEG_SHARE * total
        and not study.simulated
    ):
        notes = [f"The counts are those of the full I-CARE training set: {counts}."]
    else:
        notes = [
            f"This is not the full 607-patient I-CARE training set with its EEG: it has {counts}. "
            "The scores cannot be compared with the paper's."
        ]
    if any(patient.is_version_1 for patient in submitted.training.features):
        notes.append(_OF_VERSION_1)
    if changed := submitted.method.settings.model_dump(exclude_defaults=True):
        notes.append(
            f"Settings differ from the defaults: {', '.join(f'{k} = {v}' for k, v in changed.items())}."
        )
    return (
        *notes,
        *study.notes,
        "The paper leaves some settings open and its code is not public, so even the full set will not give "
        "its figures exactly.",
        "The paper's scores on the hidden validation set (0.373) and test set (0.431) cannot be recomputed "
        "by anyone but the Challenge's organisers.",
    )
