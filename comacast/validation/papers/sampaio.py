"""Sampaio et al. (2023): train on hospitals A and B and test on D, E and F, with wPLI and with ciPLV."""

from pathlib import Path

import pandas as pd

from comacast.cohort.releases import VERSION_1
from comacast.errors import ComacastError
from comacast.scoring import CHALLENGE_SCORES
from comacast.validation.papers.experiment import Experiment, Paper, compare, require_named_hospitals
from comacast.validation.papers.notes import add_notes
from comacast.validation.papers.result import HELD_OUT, IN_SAMPLE, IN_SAMPLE_TITLE, Reproduction
from comacast.validation.protocol import run_study

_TRAINING_HOSPITALS, _TEST_HOSPITALS = ("A", "B"), ("D", "E", "F")
_SUBMITTED = "ciPLV"
# Table 1, in the order of CHALLENGE_SCORES, and the training column of Table 2.
_TABLE_1 = {
    "wPLI": (0.420, 0.702, 0.832, 0.677, 0.611, 2.895, 1.546),
    "ciPLV": (0.420, 0.747, 0.873, 0.721, 0.655, 2.706, 1.495),
}
_TABLE_2_TRAINING = {"Challenge Score": 0.707}
_TITLES = {
    HELD_OUT: "Held-out hospitals ({} patients), beside Table 1 of Sampaio et al. (2023)",
    IN_SAMPLE: IN_SAMPLE_TITLE,
}
_OF_VERSION_1 = (
    f"The paper used version 2 of I-CARE, and this is {VERSION_1}. Its signals are already filtered to 0.5-20 Hz "
    "(the paper: 0.1-40 Hz, with delta from 0.1 Hz), and each hour's five minutes are already chosen, so the "
    "paper's choice of a window by its quality index has no effect. The scores may differ for that alone."
)
_NOTES = (
    "The paper leaves some settings open and its code is not public, so even the full set will not give "
    "its figures exactly.",
    "The paper's scores on the hidden validation set (0.373) and test set (0.431) cannot be recomputed "
    "by anyone but the Challenge's organisers.",
)


def choose_paper_split(labels: pd.DataFrame, data: Path) -> str:
    """The paper's split, as far as the data has its hospitals."""
    require_named_hospitals(labels, data)
    present = sorted(set(labels["hospital"]))
    sides = [
        [name for name in present if name.upper() in side] for side in (_TRAINING_HOSPITALS, _TEST_HOSPITALS)
    ]
    if not all(sides):
        raise ComacastError(
            f"{data}: the paper trains on hospitals A and B and tests on D, E and F, and this has only "
            f"{', '.join(present)}; download more patients, or use `comacast validate`"
        )
    return ":".join(",".join(side) for side in sides)


def _run(experiment: Experiment) -> Reproduction:
    build = experiment.config.build_method
    study = experiment.extract({name: build(PAPER.method, measure=name.lower()) for name in _TABLE_1})
    submitted = next(candidate for candidate in study.candidates if candidate.name == _SUBMITTED)
    study = add_notes(study, submitted, *_NOTES, of_version_1=_OF_VERSION_1)
    held_out = run_study(study, experiment.protocol, experiment.runtime)
    in_sample, _ = experiment.run_in_sample(submitted)
    rows = [
        row
        for name, column in _TABLE_1.items()
        for row in compare(HELD_OUT, held_out.scores, name, dict(zip(CHALLENGE_SCORES, column, strict=True)))
    ]
    rows += compare(IN_SAMPLE, experiment.score(in_sample), _SUBMITTED, _TABLE_2_TRAINING)
    return Reproduction(pd.DataFrame(rows), held_out, in_sample, _TITLES)


PAPER = Paper("ciplv-graph", "Sampaio et al. (2023)", choose_paper_split, _run, ("in_sample",))
