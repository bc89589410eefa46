"""What every method owes the Challenge: it trains on anything, predicts everyone, and survives storage."""

import json
from dataclasses import replace

import numpy as np
import pytest

import comacast
from comacast.methods import METHODS, find_method
from comacast.model.folder import load_model, save_model
from comacast.model.training import train_model
from comacast.pipeline.config import load_config
from comacast.pipeline.extraction import extract_cohort
from comacast.pipeline.workers import Runtime
from comacast.simulation import simulate_cohort
from comacast.support.extras import EXTRA_MODULES
from tests.cohorts import add_patient, add_recording, noise_eeg, quick_settings
from tests.shared_data import ROOT, shared_path


@pytest.fixture(params=METHODS)
def method(request):
    for module in EXTRA_MODULES.get(find_method(request.param).extra, ()):
        pytest.importorskip(module)
    return request.param


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source") / "data"
    simulate_cohort(folder, patients=6, hours=[11])
    return folder


def link_patient(source, data, number, *, patient=None, eeg=True, **fields):
    """A patient with the recordings of a simulated one, whose cached features are found through the links."""
    original = sorted(path for path in source.iterdir() if path.is_dir())[number]
    patient = patient or original.name
    add_patient(
        data, patient, **{"poor": number % 2, "hospital": "AB"[number // 3], "Age": 50 + number} | fields
    )
    for path in original.glob("*_EEG.*") if eeg else ():
        (data / patient / path.name).symlink_to(path)


def assert_sound(predictions, count):
    assert len(predictions) == count
    assert predictions["probability"].between(0, 1).all()
    assert predictions["cpc"].between(1, 5).all()
    assert (
        predictions["outcome"]
        == np.where(predictions["probability"] > predictions["threshold"], "Poor", "Good")
    ).all()


ODD_SETS = {
    "every patient is Good": [{"number": n, "poor": False} for n in range(4)],
    "every patient is Poor": [{"number": n, "poor": True} for n in range(4)],
    "only one patient": [{"number": 1}],
    "one hospital only": [{"number": n, "hospital": "A"} for n in range(3)],
    "duplicates patient": [{"number": n % 3, "patient": f"100{n}"} for n in range(6)],
    "no patient has usable EEG": [{"number": n, "eeg": False} for n in range(6)],
    "Age is missing for every patient": [{"number": n, "Age": [None, -5, 900][n % 3]} for n in range(4)],
    "has no Outcome or CPC and is skipped": [{"number": n, "poor": [0, 1, None][n % 3]} for n in range(6)],
    "Outcome Good contradicts CPC 5": [{"number": n, "CPC": [5, None][n % 2]} for n in range(4)],
}


@pytest.mark.parametrize("oddity", ODD_SETS)
def test_an_odd_training_set_gives_a_usable_model_and_says_so(
    method, oddity, source, tmp_path, cache, notices
):
    for patient in ODD_SETS[oddity]:
        link_patient(source, tmp_path / "train", **patient)
    comacast.train(
        tmp_path / "train", tmp_path / "model", method=method, config=quick_settings(), cache=cache
    )
    assert any(oddity in message for _, message in notices), notices
    link_patient(source, tmp_path / "test", 5, poor=None)
    add_patient(tmp_path / "test", "empty").write_text("")
    assert_sound(comacast.predict(tmp_path / "model", tmp_path / "test", cache=cache), 2)


def test_of_two_copies_the_one_with_its_samples_is_kept(source, tmp_path, cache):
    for patient in ("1001", "1002"):
        link_patient(source, tmp_path / "data", 0, patient=patient)
    next((tmp_path / "data/1001").glob("*.mat")).unlink()
    counts = comacast.train(tmp_path / "data", tmp_path / "model", config=quick_settings(), cache=cache).iloc[
        0
    ]
    assert counts[["patients", "duplicates", "with_eeg"]].tolist() == [1, 1, 1]


@pytest.mark.parametrize("method", ["synchrony", "multilevel-xgb", "vgg-forest"], indirect=True)
def test_merely_having_eeg_does_not_decide_the_label(method, source, tmp_path, cache, notices):
    for number in range(6):
        link_patient(source, tmp_path / "train", number, eeg=number % 2)
    comacast.train(
        tmp_path / "train", tmp_path / "model", method=method, config=quick_settings(), cache=cache
    )
    assert any("EEG is not used" in message for _, message in notices)
    for patient, eeg in [("with", True), ("without", False)]:
        link_patient(source, tmp_path / "test", 1, patient=patient, eeg=eeg)
    assert comacast.predict(tmp_path / "model", tmp_path / "test", cache=cache)["probability"].nunique() == 1


def test_trajectory_says_when_the_hours_of_recording_leave_nothing_to_learn(tmp_path, cache, notices):
    data, model = (
        shared_path("real-cohort"),
        tmp_path / "model",
    )  # each period's EEG has one outcome, and two have ECG
    comacast.train(data, model, method="trajectory", config=quick_settings(), cache=cache)
    assert any("0-12 h, 12-24 h, 24-48 h, 48-72 h have one outcome" in message for _, message in notices)
    assert (
        comacast.explain(model, data, "0284", cache=cache).set_index("group").at["heart", "contribution"] == 0
    )
    comacast.write_report(model, data, "9001", tmp_path / "report.html", cache=cache)
    assert "learned nothing from EEG" in (tmp_path / "report.html").read_text()


def test_only_a_folder_without_labels_is_an_error(tmp_path):
    add_patient(tmp_path / "data", poor=None)
    with pytest.raises(comacast.ComacastError, match="no patient has a label"):
        comacast.train(tmp_path / "data", tmp_path / "model")


def test_round_trip_refit_and_bad_recordings(method, source, tmp_path, cache, notices):
    runtime, folder = Runtime(cache=cache), tmp_path / "model"
    model = train_model(load_config(quick_settings()).build_method(method), source, 72, runtime)
    expected = np.vstack(list(model.predict_cohort(source, model.training_patients, 72, runtime)))
    [first] = extract_cohort(model.method, source, model.training_patients[:1], [72], runtime)
    known = first.features[72]
    wider = replace(known, summary={"newer": 1.0} | known.summary, hourly=known.hourly.assign(newer=1.0))
    assert (model.predict([wider], 72).to_numpy() == expected[:1]).all()
    [nothing] = extract_cohort(model.method, source, model.training_patients[:1], [1], runtime)
    marked = model.method.predict(model.fitted, [nothing.features[1]]).clinical_only
    assert marked is None or marked.all()
    save_model(model, folder)
    assert (comacast.predict(folder, source, cache=cache).to_numpy() == expected).all()

    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["versions"]["scikit-learn"] = "0.1"
    (folder / "manifest.json").write_text(json.dumps(manifest))
    assert (comacast.predict(folder, source, cache=cache).to_numpy() == expected).all()
    assert ("refitted model" in dict(notices)) == bool(load_model(folder).fitted.learners)

    eeg, bad = noise_eeg(305, 100, sd_uv=15), tmp_path / "bad"
    recordings = {
        "dead": 0 * eeg,
        "brief": eeg[:, :200],
        "bridged": np.tile(eeg[0], (19, 1)),
        "clipped": np.clip(50 * eeg, -200, 200),
        "huge": 1e6 * eeg,
        "holes": np.where(np.arange(eeg.shape[1]) % 700 < 150, np.nan, eeg),
        "pair": eeg[:3],
    }
    for patient, samples in recordings.items():
        add_patient(bad, patient, poor=None)
        channels = {"channels": ["Fp1", "F7", "F3"]} if patient == "pair" else {}
        add_recording(bad, samples, 100, patient=patient, start_s=11 * 3600, **channels)
    predictions = comacast.predict(folder, bad)
    assert_sound(predictions, len(recordings))
    for patient in ("dead", "brief"):
        assert not predictions.set_index("patient").at[patient, "used_eeg"]
        assert any(f"patient {patient} has no EEG" in message for _, message in notices)


def test_nothing_past_the_horizon_changes_a_feature(method, source, tmp_path, cache):
    link_patient(source, tmp_path, 0)
    options = {"method": method, "hours": 12, "config": quick_settings(), "cache": cache}
    expected = comacast.extract_features(tmp_path, **options)
    for segment, start_s in enumerate([12 * 3600 - 100, 13 * 3600], 8):
        add_recording(tmp_path, noise_eeg(305, sd_uv=30), segment=segment, start_s=start_s)
    assert comacast.extract_features(tmp_path, **options).equals(expected)


def test_real_cohort(method, tmp_path, cache):
    data = shared_path("real-cohort")
    counts = comacast.train(
        data, tmp_path / "model", method=method, config=quick_settings(), cache=cache
    ).iloc[0]
    assert counts["patients"] == 15
    assert counts["with_eeg"] >= 8
    assert_sound(comacast.predict(tmp_path / "model", data, tmp_path / "outputs", cache=cache), 15)
    assert np.isfinite(
        comacast.score(data, tmp_path / "outputs").iloc[0].drop("hospital").astype(float)
    ).all()


@pytest.mark.parametrize("name", METHODS)
def test_every_setting_is_documented(name):
    page = (ROOT / "docs" / "methods" / f"{name}.md").read_text()
    assert [key for key in find_method(name).settings_type.model_fields if f"`{key}`" not in page] == []


def test_a_missing_extra_gives_the_install_command(source, tmp_path, monkeypatch):
    monkeypatch.setitem(EXTRA_MODULES, "deep", ("not_installed",))
    with pytest.raises(comacast.ComacastError, match=r"pip install '\.\[deep\]'"):
        comacast.train(source, tmp_path / "model", method="vgg-forest")
