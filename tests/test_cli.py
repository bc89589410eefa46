import subprocess
import sys

import pandas as pd
import pytest

import comacast
from comacast.cli import app
from tests.cohorts import add_patient
from tests.shared_data import ROOT

COMMANDS = [command.name for command in app.registered_commands]


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from comacast.cli import main; main(['--help']); main(['train', '--help']);"
        "sys.exit(str({'numpy', 'pandas', 'mne', 'sklearn', 'matplotlib'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert "not a medical device" in " ".join(done.stdout.split())
    assert done.stderr.strip() == "set()"


def test_every_command_and_function_is_documented():
    page = (ROOT / "docs" / "usage.md").read_text()
    assert [name for name in COMMANDS if f"`comacast {name}" not in page] == []
    for name in set(comacast.__all__) - {"__version__"}:
        assert getattr(comacast, name).__doc__
        assert f"`{name}" in page


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["trian"], "trian"),
        (["train", "{data}"], "MODEL"),
        (["train", "nowhere", "{out}"], "nowhere: no such folder"),
        (["train", "{data}", "{out}", "--method", "trajectori"], "did you mean 'trajectory'"),
        (["train", "{data}", "{out}", "--jobs", "0"], "jobs is '0'"),
        (["train", "{data}", "{out}", "--hours", "nan"], "hours is nan"),
        (["train", "{data}", "{out}", "--config", "none.toml"], "none.toml: the file is missing"),
        (["train", "{data}", "{data}/0001/0001.txt"], "cannot write"),
        (["features", "{data}", "-o", "{data}"], "it is a folder"),
        (["predict", "{data}", "{data}", "{out}"], "not a comacast model"),
        (["simulate", "{out}", "--patients", "2"], "6"),
        (["import", "{data}", "a.edf", "--patient", "1", "--start-hour", "2"], "already has patient 0001"),
        (
            ["import", "{data}/0001/0001.txt", "a.edf", "--patient", "1", "--start-hour", "2"],
            "data folder first",
        ),
        (["demo", "{data}"], "holds other files"),
    ],
)
def test_a_mistake_is_one_line_with_status_2(tmp_path, run_cli, arguments, cause):
    add_patient(tmp_path / "data")
    status, output, errors = run_cli(
        *(a.format(data=tmp_path / "data", out=tmp_path / "out") for a in arguments)
    )
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors
    assert not (tmp_path / "out").exists()


def test_features_train_predict_and_score_on_the_smoke_cohort(smoke_cohort, tmp_path, run_cli):
    assert run_cli("features", smoke_cohort, "-o", tmp_path / "f.csv")[0] == 0
    table = pd.read_csv(tmp_path / "f.csv", dtype={"patient": str})
    assert (table.shape, table["patient"][0]) == ((6, 86), "0001")
    status, output, errors = run_cli("train", smoke_cohort, tmp_path / "model")
    assert status == 0
    assert "warning" not in output
    assert "\r" not in errors
    assert "6/6 (100%)" in errors
    assert errors.splitlines()[-1].startswith("Warnings by kind: ")
    assert (
        "trained on simulated patients"
        in run_cli("predict", tmp_path / "model", smoke_cohort, tmp_path / "out")[2]
    )
    assert "patients are simulated" in run_cli("score", smoke_cohort, tmp_path / "out")[2]


def test_the_api_warns_through_the_warnings_module(tmp_path):
    add_patient(tmp_path)
    with pytest.warns(comacast.DataWarning, match="0001 has no EEG"):
        comacast.extract_features(tmp_path)
