"""Calls from files to reports, with a method that reads its one feature from the length of a recording."""

import shutil

import numpy as np
import pandas as pd
import pytest

import comacast
from comacast.challenge.entry import train_entry
from comacast.cohort.target import Target
from comacast.methods import METHODS
from comacast.methods.interface.base import Fitted, Method, PatientFeatures, Request, Step, tabulate
from comacast.methods.learning.forests import ForestSettings, fit_forests, predict_forests
from comacast.model.folder import load_model
from tests.cohorts import add_patient, add_recording
from tests.report.pages import read_figures, read_words

CONFIG = {"method": "length", "length": {"trees": 5}}


class Duration(Step):
    def compute(self, recording):
        return {"seconds": np.array(recording.duration_s)}


class Length(Method[ForestSettings]):
    name, settings_type = "length", ForestSettings

    def plan(self, patient):
        return [Request(Duration(), patient.select("EEG")[::-1])]

    def summarise(self, patient, measurements):
        return PatientFeatures(patient.id, {"seconds": sum(float(m.values["seconds"]) for m in measurements)})

    def fit(self, training):
        return Fitted(fit_forests(tabulate(training.features), training.outcome, training.cpc, self.settings))

    def predict(self, fitted, features):
        return predict_forests(fitted.learners, tabulate(features))


@pytest.fixture(scope="module", autouse=True)
def registered():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(METHODS, "length", f"{__name__}:Length")
        yield


def add_stay(data, patient, seconds, **fields):
    add_patient(data, patient, **fields)
    for hour in (20, 60) if seconds else ():
        add_recording(
            data,
            np.ones((2, 100 * seconds)),
            100,
            patient=patient,
            start_s=3600 * hour,
            channels=["C3", "C4"],
        )


@pytest.fixture(scope="module")
def cohorts(tmp_path_factory):
    """Good patients have 2 s of EEG, Poor ones 4 s, and some of each 3 s."""
    folder = tmp_path_factory.mktemp("calls")
    for n in range(100):
        poor, seconds = n >= 64, 3 if n % 4 == 0 else 4 if n >= 64 else 2
        add_stay(folder / "train", f"{n:04d}", seconds, poor=poor, hospital="ABC"[n % 3], Age=20 + n / 2)
    for patient, seconds in {"none": 0, "short": 2, "middle": 3, "long": 4}.items():
        add_stay(folder / "test", patient, seconds, poor=None)
    return folder


@pytest.fixture(scope="module")
def model(cohorts):
    row = comacast.train(cohorts / "train", cohorts / "model", config=CONFIG).iloc[0]
    assert 0 < row["good_below"] < 0.5 <= row["poor_above"] < 1
    return cohorts / "model"


def test_a_saved_model_calls_at_the_horizons_that_had_eeg(model, cohorts, notices):
    for hours in (24, 72):
        calls = comacast.predict(model, cohorts / "test", hours=hours).set_index("patient")["call"]
        assert list(calls[["long", "short", "none"]]) == ["poor", "good", "indeterminate"]
    assert "no threshold for calls" not in dict(notices)
    early = comacast.predict(model, cohorts / "test", hours=22).set_index("patient")
    assert early.at["long", "reason"] == "no threshold for poor before hour 24"
    assert [kind for kind, _ in notices].count("no threshold for calls") == 1


def test_the_organisers_script_runs_no_folds_and_gives_the_same_outputs(
    model, cohorts, tmp_path, monkeypatch, run_cli
):
    (tmp_path / "s.toml").write_text("method = length\n[length]\ntrees = 5")
    monkeypatch.setenv("COMACAST_CONFIG", str(tmp_path / "s.toml"))
    train_entry(cohorts / "train", tmp_path / "model", tmp_path, verbose=0)
    plain, calling = (comacast.predict(folder, cohorts / "test") for folder in (tmp_path / "model", model))
    pd.testing.assert_frame_equal(plain.iloc[:, :6], calling.iloc[:, :6])
    assert list(plain)[5:] == ["used_eeg", "call", "reason"]
    _, out, err = run_cli("predict", tmp_path / "model", cohorts / "test", tmp_path / "outputs")
    assert (out.count("indeterminate"), err.count("call_folds = true")) == (4, 1)


def test_a_download_of_the_last_recordings_calls_only_at_its_own_horizon(cohorts, tmp_path, notices):
    data = shutil.copytree(cohorts / "train", tmp_path / "data")
    held = [path.name for path in (data / "0001").iterdir()]
    Target.at(data).note_offer("0001", [*held, "0001_001_040_EEG.hea", "0001_001_040_EEG.mat"])
    comacast.train(data, tmp_path / "model", config=CONFIG)
    assert "incomplete download" not in dict(notices)
    assert "lacks what length reads at 48 h" in dict(notices)["no threshold for calls"]
    assert load_model(tmp_path / "model").thresholds.cutoffs["poor"].from_hours == 72


def test_the_report_leads_with_the_call(model, cohorts, tmp_path):
    comacast.write_report(model, cohorts / "test", "long", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert 'class="headline">The call is poor: the probability is above' in page
    assert "under 5% of such patients" in read_words(page)
    assert "Needed for poor" in read_figures(page)["How the probability developed"]
