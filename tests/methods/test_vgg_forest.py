import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import comacast
from comacast.cohort.labels import read_labels
from comacast.electrodes import ELECTRODES
from comacast.methods.interface.base import TrainingSet
from comacast.methods.vgg_forest import VggForest
from comacast.methods.vgg_forest.settings import VggForestSettings
from comacast.methods.vgg_forest.windows import Window, WindowReader, list_windows
from comacast.model.folder import load_model
from comacast.pipeline.extraction import extract_cohort
from comacast.pipeline.workers import Runtime
from comacast.simulation import simulate_cohort
from tests.cohorts import add_patient, add_recording, noise_eeg

SMALL = {"window_s": 2, "filters": 4, "epochs": 1, "trees": 10, "batch_size": 4, "device": "cpu"}


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def network(torch):
    from comacast.methods.vgg_forest import network

    return network


def build(**settings):
    return VggForest(VggForestSettings(**SMALL | settings))


def extract(method, data):
    ids = sorted(folder.name for folder in data.iterdir())
    return [patient.features[72] for patient in extract_cohort(method, data, ids, [72], Runtime())]


def add_hours(data, hours, *, patient="0001", seconds=4, poor=False):
    add_patient(data, patient, poor=poor)
    return [
        add_recording(data, noise_eeg(seconds, seed=h), patient=patient, start_s=3600 * h, segment=h)
        for h in hours
    ]


@pytest.fixture
def training(tmp_path):
    for n in range(4):
        add_hours(tmp_path, [10 + n, 60 + n], patient=f"000{n}", poor=n % 2)
    features = extract(build(), tmp_path)
    return TrainingSet(features, read_labels(tmp_path, [patient.patient for patient in features]))


def test_draw_depends_on_the_seed_and_the_names_alone(tmp_path):
    whole, subset, method = tmp_path / "whole", tmp_path / "subset", build(training_windows=2)
    add_hours(whole, range(1, 13), seconds=12)
    [first] = extract(method, whole)
    assert len(first.recordings) == 5
    assert set(extract(build(seed=1), whole)[0].recordings) != set(first.recordings)

    first.recordings[1].header_path.with_suffix(".mat").write_bytes(b"")
    [second] = extract(method, whole)
    assert len(set(second.recordings) - set(first.recordings)) == 1
    add_patient(subset)
    for recording in {*first.recordings, *second.recordings}:
        for suffix in (".hea", ".mat"):
            shutil.copy(recording.header_path.with_suffix(suffix), subset / "0001")
    pd.testing.assert_frame_equal(extract(method, subset)[0].hourly, second.hourly)


def test_short_recordings_take_no_place_in_the_draw(tmp_path):
    add_hours(tmp_path, range(1, 9), seconds=1)
    long = add_hours(tmp_path, [20, 21])
    assert set(extract(build(recordings=2), tmp_path)[0].recordings) == set(long)


def test_training_windows_are_random_and_prediction_takes_the_first_live_ones(tmp_path):
    eeg = noise_eeg(900)
    eeg[:, 30 * 200 : 60 * 200] = 0
    add_patient(tmp_path)
    add_recording(tmp_path, eeg)
    [features] = extract(VggForest(VggForestSettings()), tmp_path)
    assert [w.start_s for w in list_windows(features, "prediction")] == [0, *range(60, 330, 30)]
    drawn = {w.start_s for w in list_windows(features, "training")}
    assert len(drawn) == 10
    assert drawn <= {0, *range(60, 900, 30)}
    assert max(drawn) > 450


@pytest.mark.parametrize("rate_hz", [200, 512])
def test_window_has_the_butterworth_gain_and_no_offset_or_dead_signal(tmp_path, rate_hz):
    hz, time_s = np.linspace(3, 39, 19), np.arange(40 * rate_hz) / rate_hz
    eeg = 50 * np.sin(2 * np.pi * hz[:, None] * time_s) + 700
    eeg[4] = 300
    recording = add_recording(tmp_path, eeg[::-1], rate_hz, channels=ELECTRODES[::-1])
    [(_, batch)] = WindowReader(VggForestSettings()).read_batches([Window(recording, 5)])
    assert batch.shape == (1, 3000, 19)
    expected = 50 / np.sqrt(1 + (np.tan(np.pi * hz / 100) / np.tan(np.pi * 30 / 100)) ** 4)
    expected[4] = 0
    np.testing.assert_allclose(np.sqrt(2 * np.mean(batch[0] ** 2, axis=0)), expected, rtol=0.02)


def test_network_has_the_published_shape(torch, network):
    built = network.Network(VggForestSettings())
    layers = list(built.modules())
    filters = [m.out_channels for m in layers if isinstance(m, torch.nn.Conv2d) and m.groups == 1]
    assert filters == [32, 32, 45, 45, 64, 64, 91, 91, 128, 128]
    assert [m.out_features for m in layers if isinstance(m, torch.nn.Linear)] == [64, 32, 5]
    assert built(torch.ones(2, 3000, 19)).shape == (2, 5)


@pytest.mark.parametrize("gamma", [0, 0.5, 2])
def test_focal_loss_follows_its_formula(torch, network, gamma):
    logits = torch.tensor([[1.0, 0, 0, 0, 2], [200, 0, 0, 0, 0]], requires_grad=True)
    loss = network.compute_focal_loss(logits, torch.tensor([4, 0]), gamma)
    p = np.exp(2) / (np.exp(2) + np.e + 3)
    assert loss.item() == pytest.approx(-((1 - p) ** gamma) * np.log(p) / 2, rel=1e-5)
    loss.backward()
    assert torch.isfinite(logits.grad).all()


def test_result_ignores_and_restores_the_global_state_of_torch(torch, training):
    method, threads, results = build(), torch.get_num_threads(), []
    try:
        for count in (1, 2):
            torch.set_num_threads(count)
            state = torch.manual_seed(count).get_state()
            fitted = method.fit(replace(training, jobs=count))
            estimates = method.predict(fitted, training.features)
            results.append([fitted.arrays, estimates.probability, estimates.cpc])
            assert torch.get_num_threads() == count
            assert torch.equal(torch.get_rng_state(), state)
    finally:
        torch.set_num_threads(threads)
    np.testing.assert_equal(*results)


def test_windows_are_read_a_batch_at_a_time(training, monkeypatch):
    from comacast.methods.vgg_forest import windows

    reads, read = [], windows.read_electrodes
    monkeypatch.setattr(windows, "read_electrodes", lambda *a, **span: reads.append(span) or read(*a, **span))
    listed = [window for patient in training.features for window in list_windows(patient, "training")]
    batches = WindowReader(build().settings).read_batches(listed)
    assert next(batches)[0] == [0, 1, 2, 3]
    assert [span["stop_s"] - span["start_s"] for span in reads] == [2] * 4


def test_prediction_is_the_time_weighted_mean_of_the_windows(network, training):
    method, patient = build(), training.features[0]
    fitted = method.fit(training)
    windows = list_windows(patient, "prediction")
    [logits] = network.compute_logits(
        [fitted.arrays["network-1"]], windows, WindowReader(method.settings), method.settings
    )
    rows = np.array([[*row, 60, 1, 20, 1, 33] for row in logits])
    weights = np.array([10, 10 + 2 / 3600, 60, 60 + 2 / 3600]) / 72 + 1
    each = fitted.learners["outcome"].estimator.predict_proba(rows)[:, 1]
    assert each @ weights / weights.sum() != pytest.approx(each.mean())
    estimates = method.predict(fitted, [patient])
    assert estimates.probability[0] == pytest.approx(each @ weights / weights.sum())
    assert estimates.cpc[0] == pytest.approx(
        fitted.learners["cpc"].estimator.predict(rows) @ weights / weights.sum()
    )


def test_held_out_logits_come_from_a_network_that_never_saw_the_patient(network, training, monkeypatch):
    taught, scored = [], []
    train, compute = network.train_network, network.compute_logits

    def owners(windows):
        return {window.recording.owner for window in windows}

    monkeypatch.setattr(network, "train_network", lambda w, *a: taught.append(owners(w)) or train(w, *a))
    monkeypatch.setattr(
        network, "compute_logits", lambda n, w, *a: scored.append(owners(w)) or compute(n, w, *a)
    )
    method = build(logits="held-out", folds=2)
    fitted = method.fit(training)
    assert taught == scored[::-1]
    assert sorted([*scored[0], *scored[1]]) == ["0000", "0001", "0002", "0003"]
    singles = [replace(fitted, arrays={name: weights}) for name, weights in fitted.arrays.items()]
    both, *each = (method.predict(model, training.features).cpc for model in [fitted, *singles])
    np.testing.assert_allclose(both, np.mean(each, axis=0))


def test_file_that_goes_bad_is_named_once_and_the_metadata_take_over(torch, training, notices):
    method, patient = build(), training.features[0]
    for recording in patient.recordings:
        recording.header_path.with_suffix(".mat").unlink()
    fitted = method.fit(training)
    assert [kind for kind, _ in notices] == ["missing signal file"] * 2
    assert fitted.facts["training_windows"] == 12
    expected = fitted.learners["metadata-outcome"].estimator.predict_proba([[60, 1, 20, 1, 33]])[0, 1]
    assert method.predict(fitted, [patient]).probability[0] == expected


def test_having_eeg_is_no_reason_for_poor_when_only_poor_patients_had_it(torch, training, notices):
    method, (good, poor) = build(), training.features[:2]
    without_eeg = replace(good, summary=good.summary | {"age": 30}, hourly=good.hourly[:0], recordings=())
    fitted = method.fit(replace(training, features=[without_eeg, poor] * 2))
    assert method.predict(fitted, [replace(good, summary=without_eeg.summary)]).probability[0] < 0.5
    assert [kind for kind, _ in notices] == ["odd training set"]


def test_learns_simulated_eeg_and_carries_over_to_an_unseen_hospital(torch, tmp_path, monkeypatch):
    monkeypatch.setattr(WindowReader, "_read", cache(WindowReader._read))  # or every epoch would read anew
    # With `first_day_only` the clinical values say nothing, so any skill comes from the EEG.
    seen, unseen = tmp_path / "seen", tmp_path / "unseen"
    truth = simulate_cohort(seen, patients=90, hours=[23, 24], recording_s=20, first_day_only=True)
    poor = truth[truth["hospital"] == "A"].groupby("patient")["outcome"].first() == "Poor"
    for patient in poor.index:
        shutil.move(seen / patient, unseen / patient)
    settings = {
        "window_s": 4,
        "filters": 8,
        "epochs": 6,
        "learning_rate": 0.003,
        "batch_size": 16,
        "trees": 50,
    }
    config = {
        "method": "vgg-forest",
        "vgg-forest": settings | {"device": "cpu"},
    }
    comacast.train(seen, tmp_path / "model", hours=24, config=config)
    predicted = comacast.predict(tmp_path / "model", unseen)
    assert roc_auc_score(poor, predicted["probability"]) > 0.8
    assert roc_auc_score(poor, predicted["cpc"]) > 0.8

    # A forest can learn from an untrained network's outputs too, so check that the logits mean the CPC.
    learner = load_model(tmp_path / "model").fitted.learners["cpc"]
    assert roc_auc_score(learner.target >= 3, learner.table[:, 4] - learner.table[:, :2].max(axis=1)) > 0.8
