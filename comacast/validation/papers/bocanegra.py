"""Bocanegra et al. (2023): a random 70% to train on, and the examples of their first two figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from comacast.methods.interface.base import PatientFeatures, TrainingSet
from comacast.methods.synchrony.example import LockingExample
from comacast.methods.synchrony.step import PLACES, RATE_HZ, WindowSettings
from comacast.pipeline.cache import run_step
from comacast.scoring import CHALLENGE_SCORES
from comacast.validation.papers.experiment import (
    Experiment,
    Paper,
    compare,
    require_both_outcomes,
    split_at_random,
)
from comacast.validation.papers.groups import compare_outcomes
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

ENERGY, LOCKING, BY_OUTCOME = "beta_energy", "locking_example", "features_by_outcome"

_TEST = "test subset"
_HELD_OUT_SHARE, _TEST_SHARE_OF_IT = 0.3, 0.1
_PUBLISHED = {
    HELD_OUT: {"Outcome Accuracy": 0.75, "CPC MSE": 2.555},
    _TEST: dict(zip(CHALLENGE_SCORES, (0.667, 0.812, 0.894, 0.650, 0.627, 1.251, 0.918), strict=True)),
    IN_SAMPLE: {"Outcome Accuracy": 1.0, "CPC MSE": 0.983},
}
_TITLES = {
    HELD_OUT: "Validation subset ({} patients), beside section 3.2 of Bocanegra et al. (2023)",
    _TEST: "Test subset ({} of the held-out patients), beside their Table 1",
    IN_SAMPLE: IN_SAMPLE_TITLE,
}
_NOTES = (
    "The paper's split is random and unpublished, so these are other patients; --seed draws another. Its test "
    "subset has some 20 patients, whose scores are mostly chance, and the authors do not take them as valid.",
    "The paper names kinds of features, not the features, and its entry was never scored on the hidden test set.",
    "The paper's Figures 1 and 2 show unnamed patients, so ours show others. `comacast embed` draws its Figure 3.",
)
_FEATURES = {
    "beta_energy_peak_rate": "Share of hours with a peak of beta energy",
    "alpha_locking_mean": "Alpha Z",
    "alpha_coherence_mean": "Alpha R",
    "alpha_high_locking_mean": "Share of the time with high alpha Z",
}


def list_beta_energy(training: TrainingSet) -> pd.DataFrame:
    """Figure 1: each electrode's share of beta by hour, for the Good and the Poor patient with the most hours."""
    columns, rows = {f"beta_energy_{name}": name for name in PLACES}, []
    for poor, outcome in enumerate(("Good", "Poor")):
        if patients := _select_with_eeg(training, poor):
            patient = max(patients, key=lambda patient: len(patient.hourly))
            named = [patient.patient, outcome, patient.summary["beta_energy_peak_rate"]]
            rows += [[*named, *hour] for hour in patient.hourly[["hour", *columns]].itertuples(index=False)]
    return pd.DataFrame(rows, columns=["patient", "outcome", "peak_rate", "hour", *columns.values()])


def _select_with_eeg(training: TrainingSet, poor: int) -> Sequence[PatientFeatures]:
    return [
        p for p, y in zip(training.features, training.outcome, strict=True) if y == poor and len(p.hourly)
    ]


def _trace_locking(experiment: Experiment, candidate: Candidate) -> pd.DataFrame:
    """Figure 2: the 50 s around the highest alpha Z, in the Good patients' hour with the most high locking."""
    hours = [
        ((row.alpha_high_locking, row.alpha_locking), patient, row.hour)
        for patient in _select_with_eeg(candidate.training, 0)
        for row in patient.hourly.dropna(subset="alpha_locking").itertuples()
    ]
    columns = ["second", "z", *(f"{kind}_{name}" for kind in ("eeg", "alpha") for name in PLACES)]
    step = LockingExample(**candidate.method.settings.model_dump(include=set(WindowSettings.model_fields)))
    if hours:
        _, patient, hour = max(hours, key=lambda entry: entry[0])
        recording = next(recording for recording in patient.recordings if recording.start_hour == hour)
        if values := run_step(step, recording, experiment.runtime.cache).values:
            traces = np.vstack([np.arange(len(values["z"])) / RATE_HZ, values["z"], *values["microvolts"]])
            table = pd.DataFrame(traces.T.round(4), columns=columns)
            return table.assign(patient=patient.patient, hour=hour)[["patient", "hour", *columns]]
    return pd.DataFrame(columns=["patient", "hour", *columns])


def compare_features(training: TrainingSet) -> pd.DataFrame:
    """What the examples are meant to show, over all patients."""
    return pd.DataFrame(
        {"feature": name} | compare_outcomes([p.summary[name] for p in training.features], training.outcome)
        for name in _FEATURES
    )


def _sum_up(table: pd.DataFrame) -> TextTable:
    cells = {
        "": [_FEATURES[name] for name in table["feature"]],
        "Good": table["good_median"].map(format_number),
        "Poor": table["poor_median"].map(format_number),
        "p": [format_number(p, ".2g") for p in table["p"]],
        "Higher": table["higher"],
    }
    remark = (
        "The paper's two examples have peak rates of 0.067 (Good) and 0 (Poor), and it reports more phase "
        "synchronisation in Good patients, without a test. p is Mann-Whitney's, uncorrected."
    )
    return TextTable("Medians over all patients", pd.DataFrame(cells), (remark,))


def _run(experiment: Experiment) -> Reproduction:
    name, seed = PAPER.method, experiment.protocol.seed
    study = experiment.extract({name: experiment.config.build_method(name)})
    candidate, split = study.candidates[0], split_at_random(study, _HELD_OUT_SHARE, seed)
    held_out = run_study(add_notes(study, candidate, *_NOTES), experiment.protocol, experiment.runtime, split)
    unseen = held_out.predictions[held_out.predictions["method"] == name]
    tested = unseen.sample(
        max(round(_TEST_SHARE_OF_IT * len(unseen)), 1), random_state=np.random.default_rng(seed)
    )
    in_sample, _ = experiment.run_in_sample(candidate, split.folds[0].train.tolist())
    parts = {HELD_OUT: unseen.drop(tested.index), _TEST: tested, IN_SAMPLE: in_sample}
    rows = [
        row
        for part, predictions in parts.items()
        if len(predictions)
        for row in compare(part, experiment.score(predictions), name, _PUBLISHED[part])
    ]
    analyses = {
        BY_OUTCOME: compare_features(candidate.training),
        ENERGY: list_beta_energy(candidate.training),
        LOCKING: _trace_locking(experiment, candidate),
    }
    findings = {BY_OUTCOME: _sum_up(analyses[BY_OUTCOME])}
    return Reproduction(pd.DataFrame(rows), held_out, in_sample, _TITLES, analyses, findings)


PAPER = Paper(
    "synchrony",
    "Bocanegra et al. (2023)",
    require_both_outcomes,
    _run,
    ("in_sample", BY_OUTCOME, ENERGY, LOCKING),
)
