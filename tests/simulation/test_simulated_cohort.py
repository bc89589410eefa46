import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from comacast.cohort.labels import read_labels
from comacast.cohort.patients import load_patient
from comacast.electrodes import ELECTRODES
from comacast.errors import ComacastError
from comacast.simulation import BACKGROUNDS, SMOKE_PATIENTS, cohort, simulate_cohort
from comacast.support.notices import collect_notices
from tests.cohort.written_records import load_strictly, snapshot

TINY = {"patients": SMOKE_PATIENTS, "hours": [11, 47], "recording_s": 2}


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    return folder, simulate_cohort(folder, patients=80, recording_s=2)


def test_the_smoke_cohort_holds_what_its_truth_says(tmp_path):
    truth = simulate_cohort(tmp_path, patients=SMOKE_PATIENTS)
    assert list(truth.groupby("hospital")["outcome"].nunique()) == [2, 2, 2]
    assert sorted(truth["record"]) == sorted(path.stem for path in tmp_path.glob("*/*_EEG.hea"))
    assert truth["artefacts"].any() and truth["dead_electrode"].any()
    for row in truth.itertuples():
        record = load_strictly(tmp_path / row.patient / f"{row.record}.hea")
        assert set(ELECTRODES) <= set(record.channels)
        assert record.samples.shape[1] == 320 * row.rate_hz
        assert "".join(name for name, x in record.channels.items() if np.ptp(x) == 0) == row.dead_electrode
        hum = np.exp(2j * np.pi * record.mains_hz * np.arange(320 * row.rate_hz) / record.rate_hz)
        assert max(2 * abs(np.mean(x * hum)) for x in record.channels.values()) == pytest.approx(
            row.hum_uv, rel=0.15
        )
        assert (tmp_path / row.patient / f"{row.record[:-3]}ECG.hea").exists() == (row.heart_rate_bpm > 0)


def test_the_reader_finds_nothing_odd(large):
    folder, truth = large
    with collect_notices() as notices:
        for patient_id, rows in truth.groupby("patient"):
            patient = load_patient(folder, patient_id).until(1000)
            assert patient.simulated
            assert [recording.start_s for recording in patient.select("EEG")] == list(rows["start_s"])
        labels = read_labels(folder, truth["patient"].unique())
    assert not notices
    assert list(labels["outcome"]) == list(truth.groupby("patient")["outcome"].first() == "Poor")


def test_hospitals_patterns_and_schedules_vary(large):
    folder, truth = large
    first = truth.groupby("hospital").first()
    assert list(first.index) == list("ABDEF")
    assert (first["rate_hz"].nunique(), first["mains_hz"].nunique()) == (4, 2)
    headers = [folder / row.patient / f"{row.record}.hea" for row in first.itertuples()]
    assert len({tuple(load_strictly(header).channels) for header in headers}) == 5
    assert set(truth["background"]) == set(BACKGROUNDS)
    assert truth.query("background == 'burst-suppression'")["identical_bursts"].nunique() == 2
    hours = truth.groupby("patient")["hour"]
    assert hours.min().max() > 12 and hours.max().max() > 72 and hours.max().min() < 48
    assert truth.query("hour < 12")["continuity"].mean() < truth.query("hour > 48")["continuity"].mean() - 0.1


@pytest.mark.parametrize("column", ["continuity", "alpha_share", "delta_coupling", "alpha_coupling"])
def test_outcomes_differ_and_overlap_in_the_last_recording(large, column):
    last = large[1].query("hour < 72").groupby("patient").last()
    assert 0.65 < roc_auc_score(last["outcome"] == "Good", last[column]) < 0.99


def test_with_first_day_only_the_outcome_changes_nothing_else(tmp_path, monkeypatch):
    files = {}
    for poor in (False, True):
        monkeypatch.setattr(cohort, "_is_poor", lambda seed, index, poor=poor: poor)
        truth = simulate_cohort(tmp_path / str(poor), patients=10, recording_s=2, first_day_only=True)
        assert truth.query("24 <= hour < 72")["patient"].nunique() == 10
        files[poor] = {name: content for name, content in snapshot(tmp_path / str(poor)).items() if content}
    assert files[False].keys() == files[True].keys()
    for name, good in files[False].items():
        if name.endswith(".txt"):
            assert good.split(b"Outcome")[0] == files[True][name].split(b"Outcome")[0]
        elif name.endswith("EEG.mat"):
            assert (good == files[True][name]) == (int(name.split("_")[2]) >= 24)


def test_a_rerun_replaces_the_cohort_and_the_seed_decides(tmp_path):
    simulate_cohort(tmp_path / "fresh", **TINY)
    simulate_cohort(tmp_path / "reused", **TINY | {"patients": 7, "hours": [3], "seed": 1})
    simulate_cohort(tmp_path / "reused", **TINY)
    assert snapshot(tmp_path / "reused") == snapshot(tmp_path / "fresh")
    simulate_cohort(tmp_path / "reused", **TINY, seed=1)
    assert snapshot(tmp_path / "reused") != snapshot(tmp_path / "fresh")


@pytest.mark.parametrize("foreign", ["notes.txt", "0284/0284.txt", "0001/0001.txt", "0002/notes.txt"])
def test_a_folder_with_other_things_is_left_alone(tmp_path, foreign):
    simulate_cohort(tmp_path, **TINY)
    (tmp_path / foreign).parent.mkdir(exist_ok=True)
    (tmp_path / foreign).write_text("Age: 53\n")
    before = snapshot(tmp_path)
    with pytest.raises(ComacastError, match="not a simulated patient"):
        simulate_cohort(tmp_path, **TINY)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    "options",
    [
        {"patients": SMOKE_PATIENTS - 1},
        {"seed": -1},
        {"hours": []},
        {"hours": [1.5]},
        {"recording_s": 3601},
        {"hours": [5], "first_day_only": True},
    ],
)
def test_a_bad_request_writes_nothing(tmp_path, options):
    with pytest.raises(ComacastError):
        simulate_cohort(tmp_path / "cohort", **options)
    assert not list(tmp_path.iterdir())
