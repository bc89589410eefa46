"""The thresholds of calls, on made-up probabilities and on a method that learns its patients by heart."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import comacast
from comacast.methods import METHODS, find_method
from comacast.methods.interface.base import (
    Call,
    Estimates,
    Fitted,
    HeldOut,
    Method,
    PatientFeatures,
    Settings,
    TrainingSet,
)
from comacast.model.calls import call_by_thresholds, explain_missing_calls
from comacast.model.fitting import fit_with_thresholds
from comacast.model.predicting import predict_features
from comacast.model.thresholds import Thresholds, choose_thresholds
from comacast.pipeline.config import load_config
from comacast.pipeline.workers import Runtime
from comacast.validation.folds import run_folds
from comacast.validation.splits import make_split
from comacast.validation.study import Candidate

EEG = (SimpleNamespace(group="EEG"),)


def choose(good, poor, hours=(72,)):
    """From each outcome's probabilities by patient and horizon, with NaN for no usable EEG."""
    probability = np.concatenate([np.reshape(side, (-1, len(hours))) for side in (good, poor)])
    outcome = np.repeat([0, 1], [len(good), len(poor)])
    return choose_thresholds(HeldOut(probability), ~np.isnan(probability), outcome, hours)


def call(probability, thresholds, hours=72):
    return call_by_thresholds(probability, probability > 0.5, thresholds, hours)


def test_both_thresholds_keep_their_promise_and_no_more():
    rng = np.random.default_rng(0)
    chosen = [choose(rng.random(225), rng.random(150)) for _ in range(600)]
    assert 0.01 < np.mean([1 - thresholds.find("poor") > 0.05 for thresholds in chosen]) < 0.065
    assert 0.01 < np.mean([thresholds.find("good") > 0.10 for thresholds in chosen]) < 0.065


def test_outcomes_that_lie_far_apart_do_not_make_the_thresholds_cross():
    thresholds = choose(np.full(100, 0.1), np.full(100, 0.9))
    assert [call(p, thresholds).call for p in (0.49, 0.5, 0.51)] == ["good", "indeterminate", "poor"]


def test_a_probability_that_ties_with_the_threshold_is_not_called():
    thresholds = choose(np.ones(100), np.zeros(100))
    assert {call(p, thresholds).call for p in (0, 1)} == {"indeterminate"}


@pytest.mark.parametrize(
    ("good", "poor", "calls", "cause"),
    [
        (59, 29, ["good", "poor"], None),
        (58, 29, ["good", "indeterminate"], "calls nobody poor: poor needs 59 Good .* there were 58"),
        (59, 28, ["indeterminate", "poor"], "calls nobody good: good needs 29 Poor .* there were 28"),
        (58, 28, ["indeterminate"] * 2, "every patient indeterminate: poor needs 59 .* good needs 29"),
        (100, 0, ["indeterminate"] * 2, "had one outcome"),
    ],
)
def test_a_call_needs_enough_patients_with_eeg_to_hold_its_rate(good, poor, calls, cause):
    without_eeg = [np.nan] * 200
    thresholds = choose([0.6] * good + without_eeg, [0.4] * poor + without_eeg)
    assert [call(p, thresholds).call for p in (0.01, 0.99)] == calls
    explanation = explain_missing_calls(thresholds, 72)
    assert pd.Series([explanation]).str.contains(cause).item() if cause else explanation is None


def test_the_rate_holds_among_the_few_with_early_eeg_and_for_looking_in_turn():
    rng = np.random.default_rng(0)
    good = rng.uniform(0, 0.8, (2000, 3))
    good[:, 0] = np.where(np.arange(2000) < 70, rng.uniform(0.5, 0.95, 2000), np.nan)  # sedated at first
    assert choose(good, good, (12, 24, 72)).find("poor") == np.nanmax(good[:, 0])
    later = choose(good[:, 1:], good[:, 1:], (24, 72))
    assert 0.035 < (good[:, 1:] > later.find("poor")).any(axis=1).mean() < 0.05
    assert 0.08 < (good[:, 1:] < later.find("good")).any(axis=1).mean() < 0.10


def test_no_call_is_made_at_a_horizon_that_was_not_checked():
    good, poor = np.full((100, 3), 0.6), np.full((100, 3), 0.4)
    good[58:, 0] = np.nan
    thresholds = choose(good, poor, (12, 24, 48))
    asked = {h: [call(p, thresholds, h).call[0] for p in (0.01, 0.99)] for h in (6, 12, 18, 24, 48, 49)}
    assert ["".join(calls) for calls in asked.values()] == ["ii", "gi", "gi", "gp", "gp", "ii"]
    assert call(0.99, thresholds, 12).reason == "no threshold for poor before hour 24"
    assert "only from hour 24" in explain_missing_calls(thresholds, 12)
    assert "after hour 48" in explain_missing_calls(thresholds, 72)


@pytest.mark.parametrize(("probability", "labelled_poor"), [(0.99, False), (0.01, True)])
def test_a_call_never_contradicts_the_label(probability, labelled_poor):
    made = call_by_thresholds(probability, labelled_poor, choose([0.6] * 60, [0.4] * 60), 72)
    assert made.call == "indeterminate" and "the label is" in made.reason


class ByHeart(Method[Settings]):
    """Sure and right about the patients that it was trained on. Of others it repeats the one feature."""

    name, settings_type = "by-heart", Settings
    plan = summarise = None

    def __init__(self):
        super().__init__(Settings())
        self.fits = 0

    def fit(self, training):
        assert not training.earlier
        self.fits += 1
        return Fitted(documents=dict(zip(training.labels.index, training.outcome, strict=True)))

    def predict(self, fitted, features):
        probability = np.array([fitted.documents.get(f.patient, f.summary["x"]) for f in features], float)
        return Estimates(probability, 1 + 4 * probability)


def make_training(count):
    x, ids = np.random.default_rng(0).uniform(0.1, 0.9, count), [f"{n:04d}" for n in range(count)]
    labels = pd.DataFrame({"outcome": np.arange(count) % 2, "hospital": np.resize(list("ABC"), count)}, ids)
    late, early = (
        [PatientFeatures(p, {"x": v + shift}, recordings=EEG) for p, v in zip(ids, x, strict=True)]
        for shift in (0, 0.05)
    )
    return TrainingSet(late, labels.assign(cpc=np.nan), {12.0: early})


def test_thresholds_come_from_models_that_had_not_seen_the_patient_at_every_horizon():
    training = make_training(120)
    _, thresholds = fit_with_thresholds(ByHeart(), training, 72, None)
    x = np.array([patient.summary["x"] for patient in training.features])
    assert thresholds.find("poor") == pytest.approx(x[::2].max() + 0.05)
    assert thresholds.find("good") == np.sort(x[1::2])[1]


@pytest.mark.parametrize(
    ("count", "costly", "call_folds", "lack"),
    [
        (120, False, None, None),
        (120, True, True, None),
        (120, True, None, "folds not run"),
        (120, False, False, "folds not run"),
        (56, False, True, "too few patients"),
    ],
)
def test_folds_run_only_where_they_are_wanted_and_can_help(count, costly, call_folds, lack):
    method = ByHeart()
    method.costly_folds = costly
    assert fit_with_thresholds(method, make_training(count), 72, call_folds)[1].lack == lack
    assert method.fits == (1 if lack else 4)


def test_the_costly_methods_are_those_of_the_performance_table():
    costly = {name for name in METHODS if find_method(name).costly_folds}
    assert costly == {"multiband", "multilevel-xgb", "vgg-forest"}


def test_a_fixed_rule_needs_no_folds_and_still_calls_nobody_without_eeg():
    class Rule(ByHeart):
        own_calls = True

        def predict(self, fitted, features):
            return replace(super().predict(fitted, features), calls=[Call("poor", "flat")] * len(features))

    method, training = Rule(), make_training(120)
    fitted, thresholds = fit_with_thresholds(method, training, 72, True)
    assert (method.fits, explain_missing_calls(thresholds, 12)) == (1, None)
    patients = [training.features[1], replace(training.features[1], recordings=())]
    table = predict_features(method, fitted, patients, thresholds, 12)
    assert table[["call", "reason"]].to_numpy().tolist() == [
        ["poor", "flat"],
        ["indeterminate", "no usable EEG"],
    ]


def test_nobody_is_called_whose_eeg_the_model_set_aside():
    class Fallback(ByHeart):
        def predict(self, fitted, features):
            return replace(super().predict(fitted, features), clinical_only=np.array([False, True]))

    patients = [PatientFeatures("new", {"x": 0.99}, recordings=EEG)] * 2
    table = predict_features(Fallback(), Fitted(), patients, choose([0.6] * 60, [0.4] * 60), 72)
    assert list(table["call"]) == ["poor", "indeterminate"]


def test_in_validation_no_threshold_sees_the_outcomes_of_its_test_patients():
    training = make_training(300)
    folds = make_split(training.labels, "A,B:C").folds

    def call_hospital_c(labels):
        candidate = Candidate("m", ByHeart(), replace(training, labels=labels), {72: training.features}, 72)
        return run_folds(candidate, folds, Runtime())[0][["call", "reason"]]

    expected = call_hospital_c(training.labels)
    assert {"good", "indeterminate"} <= set(expected["call"])
    for name, same in [("C", True), ("B", False)]:
        flipped = training.labels["outcome"] ^ (training.labels["hospital"] == name)
        assert call_hospital_c(training.labels.assign(outcome=flipped.astype(int))).equals(expected) == same


@pytest.mark.parametrize(
    ("text", "value"),
    [("call_folds = true", True), ("Call-Folds = NO", False), ("call_folds =", None), ("", None)],
)
def test_the_setting_as_people_type_it(tmp_path, text, value):
    (tmp_path / "s.toml").write_text(text)
    assert load_config(tmp_path / "s.toml").call_folds is value


def test_a_number_of_folds_is_not_taken_for_yes():
    with pytest.raises(comacast.ComacastError, match="call_folds is 5; give true or false"):
        load_config({"call_folds": 5})


def test_stored_thresholds_must_be_probabilities():
    stored = json.loads(choose([0.6] * 60, [0.4] * 60).model_dump_json())
    assert Thresholds(**stored).find("poor") == 0.6
    stored["cutoffs"]["poor"]["probability"] = -1
    with pytest.raises(ValueError, match="probability"):
        Thresholds(**stored)
