import os
import re
import shutil
import subprocess
import sys

import pytest

from comacast.scoring import CHALLENGE_SCORES
from tests.cohorts import add_patient, add_recording, noise_eeg
from tests.shared_data import ROOT, shared_path

OTHER_ENTRY = """
from helper_code import *

def train_challenge_model(data_folder, model_folder, verbose):
    ids = find_data_folders(data_folder)
    os.makedirs(model_folder, exist_ok=True)
    share = np.mean([get_outcome(load_challenge_data(data_folder, patient)) for patient in ids])
    sp.io.savemat(os.path.join(model_folder, "share.mat"), {"share": share})

def load_challenge_models(model_folder, verbose):
    return scipy.io.loadmat(os.path.join(model_folder, "share.mat"))["share"][0]

def run_challenge_models(models, data_folder, patient_id, verbose):
    name = find_recording_files(data_folder, patient_id)[-1]
    data, channels, rate = load_recording_data(os.path.join(data_folder, patient_id, name + "_EEG"))
    return np.array([1]), models, np.float32(data.shape[1] / rate)
"""

# Stands in for the organisers' scripts: it knows the three functions and nothing else of ours.
BARE_DRIVER = """
import sys
from team_code import *
train_challenge_model(sys.argv[1], sys.argv[2], 0)
models = load_challenge_models(sys.argv[2], 0)
print(models.model.method.name, *run_challenge_models(models, sys.argv[1], "0001", 0))
"""


@pytest.fixture
def entry(tmp_path):
    """A bare copy of the entry, with an empty home folder."""
    folder = tmp_path / "entry"
    shutil.copytree(ROOT / "comacast", folder / "comacast", ignore=shutil.ignore_patterns("__pycache__"))
    for script in ROOT.glob("*.py"):
        shutil.copy(script, folder)
    (tmp_path / "home").mkdir()
    return folder


def run(entry, *arguments, status=0):
    home = str(entry.parent / "home")
    inherited = {
        name: value for name, value in os.environ.items() if not re.match("XDG_|COMACAST_|PYTHON", name)
    }
    environment = inherited | {"HOME": home, "TMPDIR": home}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=entry, env=environment, capture_output=True, text=True
    )
    assert done.returncode == status, done.stderr
    return done


def test_the_three_scripts_on_real_recordings_write_only_where_they_should(entry, tmp_path):
    data, before = shared_path("real-cohort"), set(entry.rglob("*"))
    run(entry, "train_model.py", data, "../model")
    warnings = run(entry, "run_model.py", "../model", data, "../outputs", "0").stderr
    printed = run(entry, "evaluate_model.py", data, "../outputs").stdout
    assert not run(entry, "evaluate_model.py", data, "../outputs", "../scores.txt").stdout

    assert re.fullmatch("".join(rf"{name}: \d\.\d{{3}}\n" for name in CHALLENGE_SCORES), printed)
    assert (tmp_path / "scores.txt").read_text() == printed
    output = r"Patient: \d{4}\nOutcome: (Good|Poor)\nOutcome Probability: [01]\.\d{3}\nCPC: [1-5]\.\d{3}\n"
    assert sum(bool(re.fullmatch(output, path.read_text())) for path in tmp_path.glob("outputs/*/*")) == 15
    assert re.findall(r"patient (\d+) has no EEG.*imputed", warnings) == ["0284", "0582", "0610"]
    assert "missing signal file: 2" in warnings
    assert set(entry.rglob("*")) == before
    assert not list((tmp_path / "home").rglob("*"))


@pytest.fixture
def data(tmp_path):
    for number in (1, 2):
        add_patient(tmp_path / "data", f"000{number}", poor=number == 1)
    add_recording(tmp_path / "data", noise_eeg(3))
    return tmp_path / "data"


def test_the_entry_needs_none_of_the_organisers_files_and_reads_comacast_toml(entry, data):
    for name in ("helper_code.py", "train_model.py", "run_model.py"):
        (entry / name).write_text("raise ImportError")
    (entry / "comacast.toml").write_text('method = "trajectory"')
    method, outcome, probability, cpc = run(entry, "-c", BARE_DRIVER, data, "../model").stdout.split()
    assert (method, outcome) == ("trajectory", "0")
    assert 0 <= float(probability) <= 1 <= float(cpc) <= 5


def test_another_entry_runs_on_our_scripts(entry, data, tmp_path):
    (entry / "team_code.py").write_text(OTHER_ENTRY)
    run(entry, "train_model.py", data, "../model", "0")
    assert "IndexError" in run(entry, "run_model.py", "../model", data, "../outputs", status=1).stderr
    lenient = f"from run_model import run_model; run_model('../model', {str(data)!r}, '../outputs', True, 0)"
    assert "patient 0002 has no output" in run(entry, "-c", lenient).stderr
    expected = "Patient: 0001\nOutcome: Poor\nOutcome Probability: 0.500\nCPC: 3.000\n"
    assert [path.read_text() for path in tmp_path.glob("outputs/*/*")] == [expected]


def test_a_mistake_is_one_line(entry, data):
    message = run(entry, "train_model.py", data / "0001", "../model", status=2).stderr
    assert message == f"error: {data / '0001'}: is one patient's folder; give the folder above it, {data}\n"
