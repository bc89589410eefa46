"""No command destroys or confuses a user's files."""

import re
import shutil
import subprocess
import sys
from unittest.mock import Mock

import pandas as pd
import pytest

import comacast
import run_model
from comacast.cohort.output_kinds import FEATURE_TABLE, PAGE, SCORES
from comacast.cohort.outputs import prepare_file, prepare_folder
from comacast.cohort.predictions import write_prediction
from comacast.cohort.tables import read_table, write_table
from comacast.errors import ComacastError
from comacast.model.provenance import RECORD_NAME
from comacast.report.page import Page, render_page
from comacast.support.files import write_atomically
from comacast.validation.feature_table import read_table_study
from helper_code import save_challenge_outputs
from tests.cohort.written_records import snapshot
from tests.cohorts import SHORT, add_patient
from tests.shared_data import ROOT

IDS = ["0001", "0002", "0003", "0004"]


def add_cohort(folder, ids=IDS):
    for patient in ids:
        add_patient(
            folder, patient, poor=int(patient) % 2, hospital="AB"[int(patient) > 2], Age=40 + int(patient)
        )
    return folder


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    root = tmp_path_factory.mktemp("trained")
    comacast.train(add_cohort(root / "data"), root / "model", config=SHORT, jobs=1)
    for patient in IDS:
        write_prediction(root / "out", patient, "Good", 0.2, 1.5)
    (root / "labels.csv").write_text("patient,age,outcome\n0001,50,Good\n")
    (root / "mine").mkdir()
    for name in ("report.html", "embedding.csv"):
        (root / "mine" / name).write_text("patient,my own work\n")
    (root / "truth/0001").mkdir(parents=True)
    (root / "truth/0001/0001.txt").write_text("Patient: 0001\nOutcome: Good\nCPC: 1\n")
    add_cohort(root / "other", ["0009"])
    return root


@pytest.fixture
def here(trained, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(trained, tmp_path / "here"))
    monkeypatch.setenv("COMACAST_JOBS", "1")
    monkeypatch.setattr("comacast.challenge.entry.atexit", Mock())  # its summary would follow pytest's
    return tmp_path / "here"


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("features data -o data/0001/0001.txt", "would be lost"),
        ("features data -o labels.csv", "would be lost"),
        ("features data -o model/manifest.json", "would be lost"),
        ("features data -o data/0007/0007.txt", "pass for a patient's file"),
        ("features data -o x.pdf", "end the name in .csv or .tsv or .xlsx"),
        ("features data -o x.csv.gz", "cannot be written as .gz"),
        ("features labels.csv -o x.csv", "is a file, not a folder"),
        ("report model data 1 -o x.pdf", "print it to PDF from a browser"),
        ("report model data 1 -o mine/report.html", "would be lost"),
        ("embed data -o mine", "would be lost"),
        ("score out out", "holds predictions"),
        ("score out data", "order of the arguments"),
        ("score data data", "looks like a data folder"),
        ("score data model", "looks like a model folder"),
        ("train out new", "holds predictions"),
        ("predict model out data", "order of the arguments"),
        ("predict data model new", "order of the arguments"),
        ("predict out data new", "looks like a folder of predictions"),
        ("predict model data truth", "would be lost"),
        ("predict model data other", "would pass for patients"),
        ("validate data -o mine", "would be lost"),
        ("validate labels.csv --labels out -o new", "holds predictions"),
        ("download out --source http://127.0.0.1:1/", "holds predictions"),
    ],
)
def test_a_mistake_is_one_line_and_changes_nothing(here, run_cli, command, cause):
    before = snapshot(here)
    status, output, errors = run_cli(*command.split())
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors
    assert snapshot(here) == before


@pytest.mark.parametrize(
    ("name", "start"), [("f.csv", b"patient,"), ("f.tsv", b"patient\t"), ("f.xlsx", b"PK")]
)
def test_a_table_is_what_its_name_says_and_a_rerun_replaces_it_with_a_word(here, run_cli, name, start):
    (here / name).touch()
    assert "replacing" not in run_cli("features", "data", "-o", name)[2]
    status, _, errors = run_cli("features", "data", "-o", name, "--per-hour", "--method", "trajectory")
    assert (status, errors.count("replacing the feature table")) == (0, 1)
    assert run_cli("features", "data", "-o", name)[0] == 0
    assert (here / name).read_bytes().startswith(start)
    table = read_table(here / name)
    assert list(table.cells["patient"]) == IDS
    assert list(table.parse_numbers(["age"])["age"]) == [41, 42, 43, 44]


def test_text_stays_text_in_a_workbook(tmp_path):
    write_table(tmp_path / "t.xlsx", pd.DataFrame({"patient": ["=1+1", "007"], "a": [0.1, float("inf")]}))
    assert read_table(tmp_path / "t.xlsx").cells.to_numpy().tolist() == [["=1+1", "0.1"], ["007", ""]]


def test_a_feature_table_that_the_user_labelled_is_theirs(tmp_path):
    (tmp_path / "f.csv").write_text("patient,age,sex_male,Outcome\n")
    with pytest.raises(ComacastError, match="would be lost"):
        prepare_file(tmp_path / "f.csv", FEATURE_TABLE)


def test_a_redirected_stream_is_added_to_and_never_replaced(tmp_path):
    with (tmp_path / "log").open("a") as log:
        print("earlier", file=log, flush=True)
        stream = tmp_path / f"/dev/fd/{log.fileno()}"
        prepare_file(stream, SCORES)
        write_atomically(stream, "scores\n")
    assert (tmp_path / "log").read_text() == "earlier\nscores\n"


def test_a_folder_of_results_names_what_it_replaces_and_leaves(here, notices):
    for name in ("a.html", "b.html"):
        write_atomically(here / "pages" / name, render_page(Page("Title", [], "", [])))
    (here / "pages/notes.html").write_text("mine")
    prepare_folder(here / "pages", {"a.html": PAGE, "c.html": PAGE}, leftovers={"*.html": PAGE})
    assert "replacing a.html of" in dict(notices)["replaced output"]
    assert dict(notices)["stale output"].endswith(": b.html")
    with pytest.raises(ComacastError, match="is an input"):
        prepare_folder(here / "pages", {"a.html": PAGE}, inputs=["pages/../pages/a.html"])


@pytest.mark.parametrize(
    ("folder", "said"),
    [
        ("data", "a data folder"),
        ("data/0001", "one patient's"),
        ("model", "a model"),
        ("x.pdf", "not a .pdf"),
    ],
)
def test_a_folder_with_another_use_gets_a_warning(here, notices, folder, said):
    prepare_folder(here / folder, {"a.html": PAGE})
    assert said in dict(notices)["odd output folder"]


def test_the_scores_file_replaces_only_scores(here):
    def evaluate(name):
        command = [sys.executable, ROOT / "evaluate_model.py", "data", "out", name]
        return subprocess.run(command, capture_output=True, text=True)

    before = snapshot(here)
    assert "would be lost" in evaluate("data/0001/0001.txt").stderr
    assert snapshot(here) == before
    (here / "scores.csv").write_text("Challenge Score: 9\nCPC MAE: 9\n")
    assert "replacing the list of scores" in evaluate("scores.csv").stderr
    assert "9\n" not in (here / "scores.csv").read_text()


def test_the_challenge_functions_spare_patient_files(here):
    before = snapshot(here)
    with pytest.raises(ComacastError, match="would be lost"):
        save_challenge_outputs("truth/0001/0001.txt", "0001", 1, 0.9, 5)
    for outputs in ("truth", "other"):
        with pytest.raises(ComacastError, match="choose another"):
            run_model.run_model("model", "data", outputs, True, 0)
    assert snapshot(here) == before


def test_a_fresh_run_of_the_challenge_script_writes_the_outputs_alone(here, notices):
    for _ in range(2):
        run_model.run_model("model", "data", "new", False, 0)
        assert sorted(path.name for path in (here / "new").iterdir()) == IDS
    assert "replacing 4 predictions" in dict(notices)["replaced output"]
    run_model.run_model("model", str(add_cohort(here / "part", IDS[:1])), "new", False, 0)
    assert (here / "new" / RECORD_NAME).exists()
    comacast.score("data", "new")
    assert "3 outputs of an unrecorded run" in dict(notices)["mixed outputs"]


def test_score_names_the_models_and_horizons_that_it_mixes(here, notices):
    def mixed():
        notices.clear()
        comacast.score("data", "out")
        return dict(notices).get("mixed outputs", "")

    assert not mixed()
    comacast.predict("model", "data", "out")
    assert "replacing 4 predictions of an unrecorded run" in dict(notices)["replaced output"]
    comacast.predict("model", add_cohort(here / "part", IDS[:1]), "out")
    assert not mixed()
    comacast.predict("model", "part", "out", hours=24)
    assert "keeps 3 outputs" in dict(notices)["stale output"]
    assert re.search(
        r"1 output of ciplv-graph model (\w+) at 24 h \(0001\); 3 outputs of .* \1 at 72 h", mixed()
    )
    comacast.train("other", "model", config=SHORT)
    assert "replacing the ciplv-graph model (72 h, 4 patients)" in dict(notices)["replaced output"]
    comacast.predict("model", "part", "out")
    assert len(set(re.findall(r"model (\w+) at 72 h", mixed()))) == 2
    comacast.predict("model", "data", "out")
    assert not mixed()
    write_prediction(here / "out", "0002", "Poor", 0.123, 4)
    assert "1 output of an unrecorded run (0002)" in mixed()
    (here / "out" / RECORD_NAME).write_text("[")
    assert not mixed()
    assert "is damaged" in dict(notices)["unreadable file"]


def test_predictions_are_no_labels(here, notices):
    comacast.predict("model", "data").to_csv("predicted.csv", index=False)
    (here / "features.csv").write_text("patient,x\n0001,1\n")
    with pytest.raises(ComacastError, match="holds predictions"):
        read_table_study(here / "features.csv", here / "predicted.csv")
    with pytest.raises(ComacastError, match="give the features first"):
        read_table_study(here / "labels.csv", here / "features.csv")
    shutil.copy("out/0002/0002.txt", "data/0002")
    with pytest.raises(ComacastError, match="no Outcome for patient 0002"):
        comacast.score("data", "out")
    assert "is a prediction" in dict(notices)["not a label"]


def test_a_fractional_cpc_makes_no_outcome(here):
    add_patient(here / "data", "0001", poor=None, CPC=2.6)
    with pytest.raises(ComacastError, match="no Outcome for patient 0001"):
        comacast.score("data", "out")


@pytest.mark.parametrize("options", [{"patients": 6.5}, {"seed": float("nan")}, {"seed": "1"}])
def test_counts_are_whole(tmp_path, options):
    with pytest.raises(ComacastError, match="give a whole number"):
        comacast.simulate(tmp_path, **options)
