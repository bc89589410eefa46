"""Soares et al. (2023): leave one hospital out, and fit on everyone."""

import math

import pandas as pd

from comacast.scoring import CHALLENGE_SCORES, POOLED
from comacast.validation.papers.experiment import Experiment, Paper, Row, compare, require_hospitals
from comacast.validation.papers.notes import add_notes
from comacast.validation.papers.result import HELD_OUT, IN_SAMPLE, IN_SAMPLE_TITLE, Reproduction
from comacast.validation.protocol import run_study

# Table 1, in the order of CHALLENGE_SCORES.
_FOLD_MEANS = (0.280, 0.705, 0.808, 0.686, 0.586, 4.829, 1.727)
_FOLD_SDS = (0.120, 0.025, 0.079, 0.046, 0.085, 1.384, 0.251)
_TRAINING = (0.851, 0.957, 0.975, 0.888, 0.877, 0.854, 0.684)
_TITLES = {
    HELD_OUT: "Each hospital left out ({} patients): mean ± SD over hospitals, beside Table 1 of Soares et al.",
    IN_SAMPLE: IN_SAMPLE_TITLE,
}
_NOTES = (
    "The paper gives no dropout rates, batch size or seed, and its windows are drawn at random, so even the "
    "full set will not give its figures exactly.",
    "The paper's scores on the hidden validation set (0.552) and test set (0.351, 0.386, 0.431 and 0.475 at 12, "
    "24, 48 and 72 h) cannot be recomputed by anyone but the Challenge's organisers.",
)


def average_hospitals(scores: pd.DataFrame, method: str) -> list[Row]:
    """Each score's mean and SD over the hospitals in which it is defined."""
    own = scores[(scores["method"] == method) & (scores["hospital"] != POOLED)].groupby("score")
    return [
        {"experiment": HELD_OUT, "method": method, "score": score, "published": mean}
        | {"value": own["value"].mean()[score], "low": math.nan, "high": math.nan}
        | {"patients": own["patients"].sum()[score], "published_sd": sd, "sd": own["value"].std()[score]}
        for score, mean, sd in zip(CHALLENGE_SCORES, _FOLD_MEANS, _FOLD_SDS, strict=True)
    ]


def _run(experiment: Experiment) -> Reproduction:
    name = PAPER.method
    study = experiment.extract({name: experiment.config.build_method(name)})
    candidate = study.candidates[0]
    held_out = run_study(add_notes(study, candidate, *_NOTES), experiment.protocol, experiment.runtime)
    in_sample, _ = experiment.run_in_sample(candidate)
    published = dict(zip(CHALLENGE_SCORES, _TRAINING, strict=True))
    rows = average_hospitals(held_out.scores, name)
    rows += compare(IN_SAMPLE, experiment.score(in_sample), name, published)
    return Reproduction(pd.DataFrame(rows), held_out, in_sample, _TITLES)


PAPER = Paper("vgg-forest", "Soares et al. (2023)", require_hospitals, _run, ("in_sample",))
