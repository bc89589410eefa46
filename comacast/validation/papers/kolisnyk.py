"""Kolisnyk et al. (2023): the Challenge Score at four horizons, and what the last level leans on at each."""

import math
from dataclasses import replace

import pandas as pd

from comacast.validation.papers.experiment import Experiment, Paper, compare, require_hospitals
from comacast.validation.papers.notes import add_notes
from comacast.validation.papers.result import (
    HELD_OUT,
    IN_SAMPLE,
    IN_SAMPLE_TITLE,
    Reproduction,
    format_number,
)
from comacast.validation.protocol import run_study
from comacast.validation.study import Candidate
from comacast.validation.summary import TextTable

GAIN = "gain_by_hour"

_SCORE = "Challenge Score"
_HIDDEN_TEST = {12.0: 0.371, 24.0: 0.480, 48.0: 0.569, 72.0: 0.678}  # Table 1
_TITLES = {
    HELD_OUT: "Challenge Score with each hospital left out, beside the paper's on the hidden test set: "
    "other patients, so only a rough guide",
    IN_SAMPLE: f"{IN_SAMPLE_TITLE}: Challenge Score of a model for each horizon",
}
_NOTES = (
    "The paper's only numbers are from the hidden validation set (0.37, 0.69, 0.51 and 0.52) and test set, "
    "which nobody but the Challenge's organisers can score. Leaving one hospital out stands in for them.",
    "The paper shows its training scores and its importances only in a figure, so there are no numbers to set "
    "beside ours. It stacks in-sample predictions and we stack held-out ones, which lowers our training scores.",
)


def _cut(candidate: Candidate, hours: float) -> Candidate:
    """The candidate as if nothing were recorded after `hours`."""
    earlier = {horizon: cut for horizon, cut in candidate.training.earlier.items() if horizon < hours}
    training = replace(candidate.training, features=candidate.cuts[hours], earlier=earlier)
    return replace(candidate, training=training, cuts={hours: candidate.cuts[hours]}, hours=hours)


def split_gain(importance: pd.DataFrame) -> pd.DataFrame:
    """From features such as `recording_psd` to `hours`, `level`, `feature_set` and `share`."""
    rows = [(row.hours, *str(row.feature).split("_", 1), row.importance) for row in importance.itertuples()]
    return pd.DataFrame(rows, columns=["hours", "level", "feature_set", "share"])


def _sum_up(gain: pd.DataFrame) -> TextTable:
    eeg = gain[gain["feature_set"] != "clinical"]
    parts = {
        "Recording level, mean of five sets": eeg[eeg["level"] == "recording"],
        "Patient level, mean of five sets": eeg[eeg["level"] == "patient"],
        "Clinical values": gain[gain["feature_set"] == "clinical"],
    }
    cells = {"": list(parts)} | {
        f"{hours:g} h": [
            format_number(rows.loc[rows["hours"] == hours, "share"].astype(float).mean(), ".1%")
            for rows in parts.values()
        ]
        for hours in _HIDDEN_TEST
    }
    remark = (
        "The paper found the Recording level above the Patient level, and clinical values strongest early."
    )
    return TextTable(
        "Share of the last level's gain, as in the paper's Figure 2A", pd.DataFrame(cells), (remark,)
    )


def _run(experiment: Experiment) -> Reproduction:
    name = PAPER.method
    study = experiment.extract({name: experiment.config.build_method(name)}, list(_HIDDEN_TEST))
    candidate = study.candidates[0]
    held_out = run_study(add_notes(study, candidate, *_NOTES), experiment.protocol, experiment.runtime)
    fits = {hours: experiment.run_in_sample(_cut(candidate, hours)) for hours in _HIDDEN_TEST}
    in_sample = pd.concat([predictions for predictions, _ in fits.values()], ignore_index=True)
    gain = split_gain(pd.concat([importance.assign(hours=hours) for hours, (_, importance) in fits.items()]))
    sides = [
        (HELD_OUT, held_out.scores, _HIDDEN_TEST),
        (IN_SAMPLE, experiment.score(in_sample), dict.fromkeys(_HIDDEN_TEST, math.nan)),
    ]
    rows = [
        row | {"method": f"{hours:g} h"}
        for side, scores, published in sides
        for hours, value in published.items()
        for row in compare(side, scores[scores["hours"] == hours], name, {_SCORE: value})
    ]
    return Reproduction(pd.DataFrame(rows), held_out, in_sample, _TITLES, {GAIN: gain}, {GAIN: _sum_up(gain)})


PAPER = Paper("multilevel-xgb", "Kolisnyk et al. (2023)", require_hospitals, _run, ("in_sample", GAIN))
