"""The ensemble, its calibration, its threshold and its explanations, on made-up courses."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from comacast.methods.interface.base import PatientFeatures, TrainingSet
from comacast.methods.learning.error_rates import count_needed_patients
from comacast.methods.learning.folds import assign_folds
from comacast.methods.trajectory import Trajectory, TrajectorySettings
from comacast.methods.trajectory.calibration import fit_blend, squash
from comacast.methods.trajectory.course import CLINICAL, MARKERS, SUMMARY_MARKERS, Course, summarise_course
from comacast.methods.trajectory.examples import Rows, weigh_rows
from comacast.methods.trajectory.explanation import share_fairly
from comacast.methods.trajectory.threshold import choose_threshold
from comacast.model.fitting import fit_with_thresholds
from comacast.model.predicting import predict_features
from tests.shared_data import shared_path

HOURS = (6, 10, 20, 40, 60)
METHOD = Trajectory(TrajectorySettings(trees=30, rounds=20, folds=3))


def make_cohort(count, *, seed, effect=0.0, hours=lambda rng, poor: HOURS, ecg=lambda poor: True):
    """Continuity falls by `effect` SD in Poor patients; the other measured markers and age are noise."""
    rng = np.random.default_rng(seed)
    outcomes = np.arange(count) % 2
    cuts = {horizon: [] for horizon in METHOD.training_hours}
    for number, poor in enumerate(outcomes):
        times = np.array(hours(rng, poor))
        values = np.full((len(times), len(MARKERS)), np.nan)
        for name in ("continuity", "spectral_edge", "delta_plv", *["heart_rate"] * ecg(poor)):
            level = rng.normal() - effect * poor * (name == "continuity")
            values[:, MARKERS.index(name)] = expit(level + rng.normal(0, 0.3, len(times)))
        clinical = dict.fromkeys(CLINICAL, np.nan) | {"age": rng.normal(60, 10)}
        for horizon, cut in cuts.items():
            course = Course(times, values).select(times < horizon)
            summary = dict(zip(SUMMARY_MARKERS, summarise_course(course), strict=True)) | clinical
            hourly = pd.DataFrame(np.column_stack([course.hours, course.values]), columns=["hour", *MARKERS])
            cut.append(PatientFeatures(str(number), summary, hourly, ready_made=len(hourly) > 0))
    labels = pd.DataFrame({"hospital": np.take(list("ABC"), np.arange(count) % 3), "outcome": outcomes})
    return TrainingSet(
        cuts.pop(72), labels.assign(cpc=np.where(outcomes, 5, 1 + outcomes.cumsum() % 2)), cuts
    )


def measure_gap(fitted, cohort):
    """How much higher the mean probability is in Poor patients than in Good ones."""
    probability = METHOD.predict(fitted, cohort.features).probability
    return probability[cohort.outcome == 1].mean() - probability[cohort.outcome == 0].mean()


@pytest.fixture(scope="module")
def fitted():
    return METHOD.fit(make_cohort(130, seed=0, effect=2))


@pytest.fixture(scope="module")
def unseen():
    return make_cohort(300, seed=1, effect=2)


def test_one_model_serves_every_horizon_calibrated_and_within_its_false_positive_rate(fitted, unseen):
    assert fitted.facts["folds_by"] == "hospital"
    assert fitted.facts["threshold"]["guaranteed"]
    assert fitted.facts["threshold"]["probability"] == fitted.threshold
    for features in (*(unseen.earlier[hours] for hours in (12, 24, 48)), unseen.features):
        probability = METHOD.predict(fitted, features).probability
        assert roc_auc_score(unseen.outcome, probability) > 0.85
        assert np.mean(probability[unseen.outcome == 0] > fitted.threshold) <= 0.05
        for half in (probability < 0.5, probability >= 0.5):
            assert probability[half].mean() == pytest.approx(unseen.outcome[half].mean(), abs=0.08)
    assert (probability[unseen.outcome == 1] > fitted.threshold).any()


def test_its_own_folds_and_settings_give_the_calls(fitted, unseen, monkeypatch):
    fits, training = [], make_cohort(130, seed=0, effect=2)
    monkeypatch.setattr(Trajectory, "fit", lambda *_: fits.append(1) or fitted)
    _, thresholds = fit_with_thresholds(METHOD, training, 72, True)
    assert len(fits) == 1
    assert fitted.held_out.probability[training.outcome == 0].max() == fitted.threshold
    for hours, features in {12: unseen.earlier[12], 72: unseen.features}.items():
        table = predict_features(METHOD, fitted, features, thresholds, hours)
        good, poor = (table["call"][unseen.outcome == side] for side in (0, 1))
        assert (good == "poor").mean() <= 0.05 and (poor == "good").mean() <= 0.10
        assert (good == "good").mean() > 0.2
        assert (table["call"] == "poor").equals(table["outcome"] == "Poor")
    monkeypatch.undo()
    lenient = Trajectory(
        METHOD.settings.model_copy(update={"max_false_positive_rate": 0.3, "confidence": 0.8})
    )
    cutoff = fit_with_thresholds(lenient, training.take(range(20)), 72, None)[1].cutoffs["poor"]
    assert (cutoff.max_error_rate, cutoff.confidence, cutoff.from_hours) == (0.3, 0.8, 12)


def test_the_real_pattern_of_gaps_and_late_starts_is_handled():
    patterns = pd.read_csv(shared_path("icare/hours.csv")).groupby("patient")["hour"].agg(sorted).tolist()
    training, unseen = (
        make_cohort(60, seed=seed, effect=3, hours=lambda rng, poor: patterns[rng.integers(len(patterns))])
        for seed in (5, 6)
    )
    assert measure_gap(METHOD.fit(training), unseen) > 0.5


def test_without_eeg_nobody_is_called_poor_on_noise(fitted, unseen):
    assert METHOD.predict(fitted, unseen.earlier[0]).probability.max() < fitted.threshold


def test_cpc_rises_with_the_probability(fitted, unseen):
    estimates = METHOD.predict(fitted, unseen.features)
    assert (np.diff(estimates.cpc[np.argsort(estimates.probability)]) >= 0).all()
    assert 1 <= estimates.cpc.min() < 2 and 4.5 < estimates.cpc.max() <= 5


def test_a_prediction_does_not_depend_on_the_other_patients(fitted, unseen):
    features = [unseen.earlier[0][0], unseen.features[1], unseen.earlier[12][2]]
    alone = [METHOD.predict(fitted, [patient]).probability[0] for patient in features]
    assert METHOD.predict(fitted, features).probability == pytest.approx(alone, abs=1e-12)


def test_the_explanation_and_the_ranking_name_the_planted_group(fitted, unseen):
    probability = METHOD.predict(fitted, unseen.features).probability
    baselines = []
    for row, sign in ((probability.argmax(), 1), (probability.argmin(), -1)):
        shares = METHOD.explain(fitted, unseen.features[row])
        baselines.append(probability[row] - sum(shares.values()))
        assert shares["discharges"] == 0
        assert sign * shares.pop("background") > 3 * max(map(abs, shares.values()))
    assert baselines[0] == pytest.approx(baselines[1])
    importance = METHOD.rank_features(fitted)
    assert max(importance, key=importance.get) == "continuity"


@pytest.mark.parametrize(
    "giveaway",
    [
        {"hours": lambda rng, poor: HOURS[: 3 if rng.random() < (0.9 if poor else 0.1) else 5]},
        {"ecg": lambda poor: not poor},
    ],
    ids=["Poor patients' monitoring stops early", "only Good patients have ECG"],
)
def test_what_was_recorded_is_not_learned(giveaway):
    # Either giveaway alone would open a gap of 0.6 or more.
    fitted = METHOD.fit(make_cohort(120, seed=2, **giveaway))
    assert abs(measure_gap(fitted, make_cohort(100, seed=3, **giveaway))) < 0.15


def test_held_out_scores_of_noise_look_like_noise(notices):
    fitted = METHOD.fit(make_cohort(60, seed=4))
    threshold = fitted.facts["threshold"]
    assert threshold["true_positive_rate"] < 0.2  # scores from trees that saw the patients would give 1
    assert (threshold["guaranteed"], threshold["false_positive_rate"]) == (False, 0)
    assert "takes 59 Good patients, and training has 30" in notices[0].message


@pytest.mark.parametrize("rows", [[0], [1], [0, 1], [0, 2, 4], [1, 3, 5]])
def test_tiny_and_one_class_cohorts_train(rows, unseen):
    training = unseen.take(rows)
    fitted = METHOD.fit(training)
    probability = METHOD.predict(fitted, unseen.features[:20]).probability
    assert ((probability > 0) & (probability < 1)).all()
    assert not (probability > fitted.threshold).any() or len(set(training.outcome)) == 2
    assert np.isfinite(list(METHOD.explain(fitted, unseen.features[9]).values())).all()


def test_every_stage_is_weighted_to_the_same_share_of_poor():
    outcomes = np.array([0, 0, 0, 1, 1])
    patient, stage = np.array([[0, 1, 2, 3, 4, 0, 0, 1, 2, 3, 0], [1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 3]])
    weights = weigh_rows(Rows(pd.DataFrame(), patient, stage), outcomes)
    for number in (1, 2):
        assert np.average(outcomes[patient], weights=weights * (stage == number)) == pytest.approx(0.4)
    assert weights[5] + weights[6] == pytest.approx(weights[7])
    assert weights[-1] == 0


@pytest.mark.parametrize(
    ("hospitals", "by"),
    [
        ("AABBCCDDEEFF", "hospital"),
        ("AAAAAABBBBBB", "patient"),
        ("ABACABACABAC", "patient"),
        ("A" * 10 + "BC", "patient"),
    ],
)
def test_folds_keep_hospitals_whole_where_there_are_enough(hospitals, by):
    outcomes, hospitals = np.arange(12) % 2, np.array(list(hospitals))
    fold, folds_by = assign_folds(outcomes, hospitals, folds=3, seed=0)
    assert folds_by == by
    assert all(sorted(outcomes[fold == number]) == [0, 0, 1, 1] for number in range(3))
    assert (pd.Series(fold).groupby(hospitals).nunique().max() == 1) == (by == "hospital")


@pytest.mark.parametrize(
    ("count", "rate", "confidence"), [(59, 0.05, 0.95), (225, 0.05, 0.95), (80, 0.1, 0.8)]
)
def test_the_threshold_keeps_its_promise_and_no_more(count, rate, confidence):
    # Of scores uniform on 0.5-1, the share 2 (1 - t) lies above t.
    draws = np.random.default_rng(0).uniform(0.5, 1, (1500, count))
    chosen = [choose_threshold(good, good[:0], max_rate=rate, confidence=confidence) for good in draws]
    broken = np.mean([2 * (1 - threshold.probability) > rate for threshold in chosen])
    assert (1 - confidence) / 3 < broken < 1 - confidence + 0.015
    assert chosen[0].guaranteed and chosen[0].false_positive_bound <= rate


def test_too_few_good_patients_give_the_most_cautious_threshold():
    limits = {"max_rate": 0.05, "confidence": 0.95}
    good = np.linspace(0.1, 0.8, count_needed_patients(**limits) - 1)
    threshold = choose_threshold(good, np.array([0.7, 0.9]), **limits)
    assert (len(good), threshold.probability, threshold.true_positive_rate) == (58, 0.8, 0.5)
    assert not threshold.guaranteed and threshold.false_positive_bound > 0.05
    assert choose_threshold(good / 4, good, **limits).probability == 0.5
    assert choose_threshold(good[:0], good, **limits).probability == 1


def test_the_blend_finds_planted_weights_and_none_is_negative():
    rng = np.random.default_rng(0)
    scores = rng.normal(0, 1, (20_000, 3))
    stages = np.arange(len(scores)) % 2
    outcomes = (rng.random(len(scores)) < expit(scores @ [1.5, 0.5, -0.1] - stages)).astype(int)
    blend = fit_blend(scores, stages, outcomes, np.ones(len(scores)), prior_log_odds=0.3)
    assert [*blend.weights, *blend.offsets[:3]] == pytest.approx([1.5, 0.5, 0, 0, -1, 0.3], abs=0.08)
    assert min(blend.weights) > 0


def test_sure_predictions_stay_distinct_at_three_decimals():
    log_odds = np.arange(-9, 9.1, 0.75)
    assert (np.diff(squash(log_odds).round(3)) > 0).all()
    assert np.abs(squash(log_odds) - expit(log_odds)).max() < 0.015


def test_shapley_values_equal_the_mean_over_all_orders():
    worth, expected = np.random.default_rng(0).random(16), np.zeros(4)
    for order in permutations(range(4)):
        expected[list(order)] += np.diff(worth[np.cumsum([0, *(1 << player for player in order)])]) / 24
    assert share_fairly(worth) == pytest.approx(expected)
