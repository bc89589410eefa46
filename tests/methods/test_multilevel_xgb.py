import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import comacast
from comacast.cohort.clinical import Clinical
from comacast.cohort.patients import Patient
from comacast.electrodes import ELECTRODES
from comacast.methods.interface.base import Measurement, TrainingSet
from comacast.methods.multilevel_xgb import MultilevelXgb, MultilevelXgbSettings, boosting, levels
from comacast.methods.multilevel_xgb.boosting import (
    BoostingSettings,
    Examples,
    deal_folds,
    load_booster,
    predict_rows,
    train_classifier,
)
from comacast.methods.multilevel_xgb.step import FEATURE_SETS
from comacast.simulation import simulate_cohort
from tests.cohorts import add_patient, add_recording, noise_eeg


@pytest.fixture(scope="module")
def extra():
    pytest.importorskip("xgboost")
    pytest.importorskip("optuna")


def extract(data, *, per_hour=False, **settings):
    config = {"method": "multilevel-xgb", "multilevel-xgb": settings}
    return comacast.extract_features(data, per_hour=per_hour, config=config)


def build(**settings):
    return MultilevelXgb(MultilevelXgbSettings(**{"trials": 0, "folds": 2, "rounds": 20} | settings))


def invent_patient(method, rng, *, aperiodic=0.0, age=60.0, recordings=4):
    """Features without a file: the patient's own random level in each, and a shift of the aperiodic set."""
    own = {name: rng.normal(size=len(names)) for name, names in FEATURE_SETS.items()}
    own["aperiodic"] += aperiodic
    measurements = [
        Measurement(
            "",
            SimpleNamespace(start_hour=hour),
            {name: rng.normal(level, 0.1) for name, level in own.items()} | {"quality": np.array([1, 0, 0])},
        )
        for hour in range(recordings)
    ]
    return method.summarise(Patient("0001", Clinical(age_years=age)), measurements)


def label(features, outcome):
    return TrainingSet(features, pd.DataFrame({"hospital": "A", "outcome": outcome, "cpc": 1 + 4 * outcome}))


def test_planted_rhythm_is_measured_and_motion_is_cut_out(tmp_path):
    eeg = noise_eeg(450)
    eeg[ELECTRODES.index("O1")] += 20 * np.sin(2 * np.pi * 10.25 * np.arange(eeg.shape[1]) / 200)
    eeg[ELECTRODES.index("F3"), 100 * 200 : 103 * 200] *= 100
    add_patient(tmp_path)
    add_recording(tmp_path, eeg)
    row = extract(tmp_path, per_hour=True).iloc[0]
    assert row["clean_epochs"] == 2
    assert 3 <= row["rejected_motion"] * 450 < 30
    assert sum(10 ** row[f"psd_{hz}hz_O1"] for hz in (9, 10, 11)) == pytest.approx(20**2 / 2, rel=0.05)
    assert row["statistics_log_variance_F3"] == pytest.approx(row["statistics_log_variance_C3"], abs=0.1)
    unrejected = extract(tmp_path, per_hour=True, motion_sd=[]).iloc[0]
    assert unrejected["statistics_log_variance_F3"] > row["statistics_log_variance_F3"] + 1


def test_dead_electrode_costs_its_features_and_a_dead_stretch_its_seconds(tmp_path, notices):
    eeg = noise_eeg(70)
    eeg[ELECTRODES.index("T4")] = 0
    eeg[:, : 20 * 200] = 0
    add_patient(tmp_path)
    add_recording(tmp_path, eeg)
    add_recording(tmp_path, eeg[:, : 30 * 200], start_s=40000, segment=2)
    add_recording(tmp_path, eeg[:, 10 * 200 : 35 * 200], start_s=44000, segment=3)
    row = extract(tmp_path, epoch_s=20).iloc[0]
    assert all(np.isnan(row[name]) == ("T4" in name) for names in FEATURE_SETS.values() for name in names)
    assert (row["quality_epochs"], row["quality_recordings"]) == (2, 1)
    assert row["quality_recording_share"] == pytest.approx(1 / 3)
    assert {"unusable channel", "dead recording", "no clean epoch"} <= {kind for kind, _ in notices}


def test_patient_level_is_the_median_and_the_trajectory_the_mean_step(tmp_path):
    add_patient(tmp_path)
    for segment, gain in enumerate([1, 30, 10], 1):
        add_recording(tmp_path, gain * noise_eeg(24), start_s=3600 * segment, segment=segment)
    row, hourly = extract(tmp_path, epoch_s=20).iloc[0], extract(tmp_path, per_hour=True, epoch_s=20)
    assert row["psd_5hz_C3"] == hourly["psd_5hz_C3"][2]
    assert row["trajectory_psd_theta"] == pytest.approx(1, abs=0.01)  # a hundred times the power in two steps
    assert row["trajectory_aperiodic_offset"] == pytest.approx(1, abs=0.01)
    assert row["trajectory_wpli_delta"] == pytest.approx(0, abs=0.01)


def test_folds_are_stratified():
    outcome = np.array([0] * 10 + [1] * 15)
    folds = deal_folds(outcome, BoostingSettings())
    assert pd.crosstab(folds, outcome).to_numpy().tolist() == [[2, 3]] * 5


def test_challenge_level_never_sees_a_patients_own_label(extra):
    method, rng, outcome = build(), np.random.default_rng(0), np.arange(60) % 2
    training = label([invent_patient(method, rng) for _ in outcome], outcome)
    inputs = [levels.prepare_inputs(patient, None) for patient in training.features]
    trained = levels.train_lower_levels(inputs, training, method.settings)
    table = levels.stack_held_out(trained, inputs, deal_folds(outcome, method.settings))
    own = [predict_rows(trained["recording-psd"].booster, p.rows["recording-psd"]).mean() for p in inputs]
    assert roc_auc_score(outcome, own) > 0.95  # the features name the patient, so the trees can memorise
    assert max(roc_auc_score(outcome, column) for column in table.T) < 0.75


def test_search_beats_the_untuned_model_whatever_the_jobs(extra):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(200, 3))
    outcome = (values.sum(axis=1) > 0).astype(int)
    settings = BoostingSettings(trials=12, folds=2, rounds=6)
    examples = Examples(values, np.arange(200), outcome, deal_folds(outcome, settings))

    def score(probability):
        return -np.mean((probability - outcome) ** 2)

    tuned, parallel = (train_classifier(examples, score, settings, jobs=jobs) for jobs in (1, 2))
    untuned = train_classifier(examples, score, settings.model_copy(update={"min_tuning_patients": 201}))
    assert (tuned.tuned, untuned.tuned, len(tuned.parameters)) == (True, False, 16)
    held_out = [model.predict_held_out(values, examples.fold) for model in (tuned, parallel, untuned)]
    assert score(held_out[0]) > score(held_out[2]) + 0.01
    np.testing.assert_array_equal(*held_out[:2])
    assert tuned.booster.save_raw() == parallel.booster.save_raw()


def test_every_level_is_tuned_and_the_last_for_the_challenge_score(extra, monkeypatch):
    method, rng = build(trials=2, rounds=3, min_tuning_patients=20), np.random.default_rng(0)
    outcome, scored = np.arange(20) % 2, []
    score = levels.compute_challenge_score
    monkeypatch.setattr(
        levels, "compute_challenge_score", lambda *given: scored.append(given) or score(*given)
    )
    fitted = method.fit(label([invent_patient(method, rng) for _ in outcome], outcome))
    assert set(fitted.facts["tuned"]) == {*levels.LOWER_MODELS, "challenge"}
    assert "scale_pos_weight" not in fitted.facts["tuned"]["challenge"]
    assert len(scored) == 2


def test_having_eeg_is_no_reason_for_poor_when_only_poor_patients_had_it(extra, notices):
    method, rng, outcome = build(rounds=5), np.random.default_rng(0), np.arange(12) % 2
    training = label([invent_patient(method, rng, age=40 + 40 * y, recordings=y) for y in outcome], outcome)
    assert method.predict(method.fit(training), [invent_patient(method, rng, age=40)]).probability[0] < 0.5
    assert [kind for kind, _ in notices] == ["odd training set"]


def test_a_class_weight_does_not_reach_the_probability_of_patients_without_eeg(extra, monkeypatch):
    monkeypatch.setitem(boosting._RANGES, "scale_pos_weight", (0.4, 0.4, 2.5, True))
    method, rng, outcome = build(), np.random.default_rng(0), (np.arange(200) % 8 < 5).astype(int)
    blank = invent_patient(method, rng, recordings=0)
    features = [replace(blank, summary=blank.summary | {"age": rng.normal(55 + 10 * y, 12)}) for y in outcome]
    fitted = method.fit(label(features, outcome))
    unscaled = replace(fitted, arrays={"outlier-limits": fitted.arrays["outlier-limits"]})
    assert method.predict(unscaled, features[:40]).probability.mean() < 0.53
    assert method.predict(fitted, features[:40]).probability.mean() == pytest.approx(5 / 8, abs=0.04)


def test_few_recordings_at_an_early_horizon_are_no_bad_sign(extra):
    """Only the length of the stay tells the outcome, and at 12 h everybody has one recording."""
    method, outcome = build(), np.arange(40) % 2
    early, late = (
        [invent_patient(method, np.random.default_rng(0), recordings=count) for count in counts]
        for counts in ([1, 1], [6, 2])
    )
    training = label([late[y] for y in outcome], outcome)
    assert method.predict(method.fit(training), early[:1]).probability[0] > 0.8
    fitted = method.fit(replace(training, earlier={method.training_hours[0]: [early[y] for y in outcome]}))
    assert method.predict(fitted, early[:1]).probability[0] == pytest.approx(0.5, abs=0.1)
    good, poor = method.predict(fitted, late).probability
    assert good < 0.25 < 0.75 < poor


@pytest.fixture(scope="module")
def planted(extra):
    """A model of patients whose outcome shows in the aperiodic set and, less, in their age."""
    method, rng, outcome = build(), np.random.default_rng(0), np.arange(60) % 2
    features = [
        invent_patient(method, rng, aperiodic=3 * y, age=rng.normal(50 + 20 * y, 10)) for y in outcome
    ]
    return method, method.fit(label(features, outcome))


def test_importance_names_the_planted_set(planted):
    method, fitted = planted
    ranks = method.rank_features(fitted)
    assert max(ranks, key=ranks.get) in ("recording_aperiodic", "patient_aperiodic")
    assert set(fitted.facts["importance_by_level"]) == {"recording", "patient", "trajectory", "quality"}


def test_outlying_recordings_are_dropped_and_no_eeg_leaves_the_clinical_model(planted):
    (method, fitted), rng = planted, np.random.default_rng(1)
    good = invent_patient(method, rng, aperiodic=-1, recordings=5)
    hourly = good.hourly.copy()
    hourly.loc[2:, FEATURE_SETS["aperiodic"]] = 1000.0
    young, old = (invent_patient(method, rng, age=age, recordings=0) for age in (30, 90))
    estimates = method.predict(fitted, [replace(good, hourly=hourly), young, old])
    assert estimates.probability[0] < 0.3
    rows = np.array([[age, *[np.nan] * 4] for age in (30, 90)])
    clinical = predict_rows(load_booster(fitted.documents["patient-clinical"]), rows)
    assert estimates.probability[1] < 0.5 < estimates.probability[2]
    first_format = replace(fitted, arrays={"outlier-limits": fitted.arrays["outlier-limits"]})
    np.testing.assert_allclose(method.predict(first_format, [young, old]).probability, clinical)
    assert estimates.cpc[1] < 3 < estimates.cpc[2]


def test_learns_simulated_eeg_and_carries_over_to_an_unseen_hospital(extra, tmp_path, notices):
    # With `first_day_only` the clinical values say nothing, so any skill comes from the EEG.
    seen, unseen = tmp_path / "seen", tmp_path / "unseen"
    truth = simulate_cohort(seen, patients=60, hours=[20, 23, 24], recording_s=30, first_day_only=True)
    poor = truth[truth["hospital"] == "A"].groupby("patient")["outcome"].first() == "Poor"
    for patient in poor.index:
        shutil.move(seen / patient, unseen / patient)
    config = {"method": "multilevel-xgb", "multilevel-xgb": {"epoch_s": 20, "folds": 3, "rounds": 30}}
    comacast.train(seen, tmp_path / "model", hours=24, config=config)
    predicted = comacast.predict(tmp_path / "model", unseen)
    assert roc_auc_score(poor, predicted["probability"]) > 0.8
    assert roc_auc_score(poor, predicted["cpc"]) > 0.8
    assert "untuned model" in {kind for kind, _ in notices}
