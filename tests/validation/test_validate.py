import json
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import comacast
from comacast.api.validate import validate
from comacast.cohort.labels import parse_label_table
from comacast.cohort.tables import read_table
from comacast.methods.ciplv_graph.step import BestWindowConnectivity
from comacast.methods.interface.base import PatientFeatures, TrainingSet
from comacast.pipeline.config import load_config
from comacast.pipeline.workers import Runtime
from comacast.scoring import CHALLENGE_SCORES, STRICT_SCORE
from comacast.support.notices import notify
from comacast.validation.feature_table import read_table_study
from comacast.validation.papers.notes import add_notes
from comacast.validation.papers.sampaio import choose_paper_split
from comacast.validation.protocol import Protocol, run_study
from comacast.validation.splits import make_split
from comacast.validation.study import Candidate, Study
from tests.cohorts import add_patient
from tests.shared_data import shared_path
from tests.validation.conftest import QUICK

QUICK_TOML = "[ciplv-graph]\nwindow_s = 10\ntrees = 10\n"


def test_the_clinical_baseline_on_real_labels_is_the_documented_one():
    study = read_table_study(shared_path("icare/patients.csv"), None)
    result = run_study(
        replace(study, candidates=study.candidates[-1:]), Protocol("hospital", 1000, 0), Runtime()
    )
    assert [fold["test"] for fold in result.run["folds"].values()] == [261, 120, 83, 74, 69]
    scores = result.scores.query("hospital == 'all'").set_index("score")
    assert scores.at["Challenge Score", "value"] == pytest.approx(87 / 382)
    page = (Path(__file__).parents[2] / "docs/validation.md").read_text()
    for name in (
        "Within-Hospital AUROC",
        "Outcome AUROC",
        "Challenge Score",
        "Strict Score",
        "False-Positive Rate",
    ):
        assert "| {} | {value:.3f} ({low:.2f}, {high:.2f}) |".format(name, **scores.loc[name]) in page


def test_a_fold_equals_training_and_scoring_in_the_challenges_way(cohort, cache, tmp_path, small_forests):
    result = validate(cohort, hours=[24, 72], split="A:B,D,E", config=QUICK, cache=cache, resamples=100)
    tested = set(result.predictions["patient"])
    for folder in cohort.iterdir():
        shutil.copytree(folder, tmp_path / ("test" if folder.name in tested else "train") / folder.name)
    comacast.train(tmp_path / "train", tmp_path / "model", config=QUICK)
    for hours in (24, 72):
        predicted = comacast.predict(tmp_path / "model", tmp_path / "test", tmp_path / "outputs", hours=hours)
        ours = result.predictions.query("method == 'ciplv-graph' and hours == @hours")
        assert list(ours["probability"]) == [float(f"{p:.3f}") for p in predicted["probability"]]
        expected = comacast.score(tmp_path / "test", tmp_path / "outputs").set_index("hospital")
        scores = result.scores.query("method == 'ciplv-graph' and hours == @hours")
        scores = scores.pivot(index="hospital", columns="score", values="value").loc[expected.index]
        names = [*CHALLENGE_SCORES, STRICT_SCORE, "Sensitivity", "False-Positive Rate"]
        pd.testing.assert_frame_equal(scores[names], expected[names], check_names=False)


def test_each_recording_is_measured_once_and_early_horizons_see_no_eeg(cohort, monkeypatch, small_forests):
    measured, compute = [], BestWindowConnectivity.compute
    monkeypatch.setattr(
        BestWindowConnectivity, "compute", lambda step, one: measured.append(one.name) or compute(step, one)
    )
    result = validate(cohort, hours=[12, 24, 48, 72], config=QUICK, resamples=100)
    assert len(measured) == len(set(measured)) == 16
    used = result.predictions.query("method == 'ciplv-graph'").groupby("hours")["used_eeg"].sum()
    assert used.to_dict() == {12: 0, 24: 8, 48: 8, 72: 8}


def test_workers_change_nothing(cohort, cache, small_forests):
    one, two = (
        validate(cohort, split="2-fold", config=QUICK, cache=cache, jobs=jobs, resamples=100)
        for jobs in (1, 2)
    )
    for name in ("scores", "differences", "predictions", "importance"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(two, name), check_exact=True)


def test_a_copy_of_a_patient_is_dropped_or_kept_out_of_training(cohort, tmp_path, notices, small_forests):
    data = shutil.copytree(cohort, tmp_path / "data")
    text = (data / "0001" / "0001.txt").read_text().replace("Hospital: A", "Hospital: B")
    flipped = text.replace("Good", "Poor") if "Good" in text else text.replace("Poor", "Good")
    for copy, content in [("0101", text), ("0102", flipped)]:
        shutil.copytree(data / "0001", data / copy)
        (data / copy / f"{copy}.txt").write_text(content)
    result = validate(data, config=QUICK, resamples=100)
    assert "0101" not in set(result.predictions["patient"])
    assert any("duplicates patient 0001" in message for _, message in notices)
    sizes = {name: fold["train"] + fold["test"] for name, fold in result.run["folds"].items()}
    assert sizes == {"A": 8, "B": 8, "D": 9, "E": 9}


def test_the_command_prints_and_writes_what_it_found(cohort, tmp_path, run_cli, small_forests):
    (tmp_path / "quick.toml").write_text(QUICK_TOML)
    status, out, _ = run_cli(
        "validate",
        cohort,
        "-o",
        tmp_path,
        "--config",
        tmp_path / "quick.toml",
        "--hours",
        24,
        "--hours",
        72,
        "--resamples",
        100,
    )
    assert status == 0
    scores = pd.read_csv(tmp_path / "scores.csv")
    row = scores.query("method == 'ciplv-graph' and hours == 24 and hospital == 'all'").set_index("score")
    lead = [f"{row.at[name, 'value']:.3f}" for name in ("Within-Hospital AUROC", "Challenge Score")]
    assert ["ciplv-graph", "24", *lead] in [line.split()[:4] for line in out.splitlines()]
    assert len(out.splitlines()) <= 24
    for text in (
        "Simulated data",
        f"{row.at['Challenge Score', 'chance']:.3f} for the",
        "ciplv-graph minus clinical",
    ):
        assert text in out
    predictions = pd.read_csv(tmp_path / "predictions.csv")
    assert len(predictions) == 2 * 2 * 8
    assert predictions["simulated"].all() and scores["simulated"].all()
    run = json.loads((tmp_path / "run.json").read_text())
    assert run["methods"]["ciplv-graph"]["settings"]["window_s"] == 10
    assert run["versions"]["comacast"] == comacast.__version__
    assert "Simulated data" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["validate"], "--split 5-fold"),
        (["validate", "--split", "2-fold", "--hours", "0"], "hours is 0"),
        (["validate", "--split", "2-fold", "--resamples", "3"], "resamples is 3"),
        (["validate", "--method", "trajectry"], "did you mean 'trajectory'"),
        (["reproduce"], "this has only A"),
    ],
)
def test_a_mistake_is_one_line_before_any_work(tmp_path, run_cli, arguments, message):
    for number in range(4):
        add_patient(tmp_path / "data", f"000{number}", poor=number % 2 == 1)
    status, out, err = run_cli(*arguments, tmp_path / "data", "-o", tmp_path / "results")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not (tmp_path / "results").exists()


def test_reproduce_sets_both_measures_beside_the_paper(cohort, tmp_path, run_cli, small_forests):
    (tmp_path / "quick.toml").write_text(QUICK_TOML)
    status, out, _ = run_cli(
        "reproduce", cohort, "-o", tmp_path, "--config", tmp_path / "quick.toml", "--resamples", 100
    )
    assert status == 0
    for text in (
        "not the full 607-patient",
        "organisers",
        "Simulated data",
        "window_s = 10",
        "In-sample",
        "0.707",
    ):
        assert text in " ".join(out.split())
    comparison = pd.read_csv(tmp_path / "comparison.csv").set_index(["experiment", "method", "score"])
    assert len(comparison) == 15
    assert comparison.loc[("held-out", "wPLI", "Outcome AUROC"), "published"] == 0.702
    assert comparison.loc[("held-out", "ciPLV", "CPC MAE"), "published"] == 1.495
    assert list(comparison["patients"].iloc[-2:]) == [4, 8]
    predictions = pd.read_csv(tmp_path / "predictions.csv")
    assert set(predictions["hospital"]) == {"D", "E"}
    by_measure = predictions.groupby("method")["cpc"].agg(tuple)
    assert by_measure["wPLI"] != by_measure["ciPLV"]
    assert set(pd.read_csv(tmp_path / "in_sample.csv")["fold"]) == {"in-sample"}


@pytest.mark.parametrize(
    ("patients", "with_eeg", "simulated", "full"),
    [(607, 606, 0, True), (606, 606, 0, False), (607, 0, 0, False), (607, 607, 1, False)],
)
def test_only_the_607_real_patients_with_their_eeg_are_the_full_set(patients, with_eeg, simulated, full):
    path = shared_path("icare/patients.csv")
    labels = parse_label_table(read_table(path)).iloc[:patients]
    [fold] = make_split(labels, choose_paper_split(labels, path)).folds
    assert len(fold.train) + len(fold.test) == patients
    assert not full or (len(fold.train), len(fold.test)) == (381, 226)
    features = [
        PatientFeatures(
            p, {}, recordings=(SimpleNamespace(name=f"{p}_001_010_EEG", is_version_1=False),) * (n < with_eeg)
        )
        for n, p in enumerate(labels.index)
    ]
    candidate = Candidate("ciPLV", load_config({}).build_method(), TrainingSet(features, labels), {})
    first_note = add_notes(Study(labels, [], simulated, 72, [candidate]), candidate).notes[0]
    assert ("not the full 607-patient" not in first_note) == full


def test_a_partial_download_is_noted_with_the_scores(cohort, cache, monkeypatch, notices, small_forests):
    monkeypatch.setattr(
        "comacast.pipeline.extraction.warn_of_missing_downloads",
        lambda *_: notify("incomplete download", "lacks"),
    )
    result = validate(cohort, split="A:B", config=QUICK, cache=cache, resamples=100)
    assert "partial download" in result.run["notes"][-1]
    assert ("incomplete download", "lacks") in notices
