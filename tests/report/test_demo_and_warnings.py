import pytest

import comacast
from comacast.api.demo import _claim
from comacast.electrodes import ELECTRODES
from comacast.simulation import Scene, simulate_stay
from comacast.support.notices import Notice, WarningLog
from tests.cohorts import add_patient, add_recording, noise_eeg


@pytest.fixture
def earlier_demo(tmp_path):
    _claim(tmp_path)
    for name in ("train", "test", "stays"):
        simulate_stay(tmp_path / name, {1: Scene("suppressed", 10)})
    return tmp_path


def list_files(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def test_a_rerun_of_the_demo_removes_only_what_it_wrote(earlier_demo):
    folders = ("train", "test", "stays", "model", "outputs", "validation", "review", "cache/Step/ab")
    mine = {f"{name}/mine.npz" for name in folders}
    for name in (*mine, f"cache/Step/ab/{'ab' * 32}.npz"):
        (earlier_demo / name).parent.mkdir(parents=True, exist_ok=True)
        (earlier_demo / name).write_text("mine")
    _claim(earlier_demo)
    assert list_files(earlier_demo) == {*mine, "SIMULATED.txt"}


@pytest.mark.parametrize("name", ["stays/0001/notes.txt", "test/0284/0284.txt", "warnings.txt"])
def test_the_demo_stops_rather_than_cost_a_file(earlier_demo, name):
    (earlier_demo / name).parent.mkdir(exist_ok=True)
    (earlier_demo / name).write_text("Age: 50\n")
    before = list_files(earlier_demo)
    with pytest.raises(comacast.ComacastError, match=name.rpartition("/")[0] or name):
        comacast.demo(earlier_demo)
    assert list_files(earlier_demo) == before


def test_a_dead_electrode_is_told_once(tmp_path, run_cli):
    eeg = noise_eeg(300)
    eeg[ELECTRODES.index("P4")] = 0
    eeg[:, 20 * 200 : 40 * 200] = 0
    add_patient(tmp_path / "data")
    add_recording(tmp_path / "data", eeg)
    errors = run_cli("features", tmp_path / "data", "-o", tmp_path / "f.csv")[2]
    [told] = [line for line in errors.splitlines() if "P4" in line]
    assert "flat (dead): P4 throughout" in told and "Fp1" not in errors
    assert errors.count("warning: ") == 2 and "stand still" in errors


def test_the_log_folds_repeats_but_hides_no_other_fault(capsys):
    log = WarningLog()
    for name in ("a/1", "a/2", "a/3", "b/1"):
        log(Notice("flat electrode", f"{name}.hea: flat (dead): P4 throughout"))
    log(Notice("unusable channel", "a/1.hea: channels C4-P4, P4-O2 are flat"))
    log(Notice("unusable channel", "a/2.hea: channels C4-P4, Fz-Cz are flat"))
    log.print_summary()
    assert capsys.readouterr().err.splitlines() == [
        "warning: a/1.hea: flat (dead): P4 throughout",
        "warning: b/1.hea: flat (dead): P4 throughout",
        "warning: a/2.hea: channels C4-P4, Fz-Cz are flat",
        "warning: a/: likewise in 2 more recordings, up to 3: flat (dead): P4 throughout",
        "Warnings by kind: flat electrode: 4, unusable channel: 1",
    ]
