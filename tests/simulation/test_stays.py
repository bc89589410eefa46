import numpy as np
import pytest

from comacast.cohort.labels import read_labels
from comacast.cohort.patients import load_patient
from comacast.errors import ComacastError
from comacast.simulation import Scene, script_example_stay, simulate_cohort, simulate_stay
from tests.cohort.written_records import load_strictly, snapshot

SHORT = {12: Scene("suppressed", 2)}
TINY = {"patients": 6, "hours": [11], "recording_s": 1}


@pytest.mark.parametrize("ecg", [True, False])
def test_a_stay_holds_its_script(tmp_path, ecg, notices):
    script = {
        30: Scene("suppressed", 7, "heartbeat"),
        12: [Scene("continuous", 11), Scene("uninterpretable", 5)],
    }
    truth = simulate_stay(tmp_path, script, ecg=ecg, rate_hz=250, fields={"Outcome": "Poor", "CPC": 5})
    assert truth[["start_s", "duration_s", "pattern", "artefacts"]].to_numpy().tolist() == [
        [12 * 3600, 11, "continuous", ""],
        [12 * 3600 + 11, 5, "uninterpretable", "unplugged"],
        [30 * 3600, 7, "suppressed", "heartbeat"],
    ]
    patient = load_patient(tmp_path, "0001").until(72)
    assert patient.simulated and list(read_labels(tmp_path, ["0001"])["cpc"]) == [5] and not notices
    assert [recording.start_s for recording in patient.select("EEG")] == [12 * 3600, 30 * 3600]
    assert len(patient.select("ECG")) == 2 * ecg
    cz = load_strictly(tmp_path / "0001" / f"{truth.at[0, 'record']}.hea").channels["Cz"]
    assert len(cz) == 16 * 250 and np.std(cz[: 11 * 250]) > 5 * np.std(cz[11 * 250 :])


def test_a_rerun_replaces_only_its_own_patient(tmp_path):
    for name, first in {"fresh": SHORT, "reused": {3: Scene("seizure", 3)}}.items():
        simulate_stay(tmp_path / name, first)
        simulate_stay(tmp_path / name, SHORT, patient="0002")
    simulate_stay(tmp_path / "reused", SHORT)
    assert snapshot(tmp_path / "reused") == snapshot(tmp_path / "fresh")


@pytest.mark.parametrize("name", ["recovery", "identical-bursts", "seizures"])
def test_the_example_stays_evolve_over_consecutive_hours(tmp_path, name):
    truth = simulate_stay(tmp_path, script_example_stay(name, recording_s=3))
    assert dict(truth.groupby("hour")["duration_s"].sum()) == dict.fromkeys(range(18, 30), 3)
    assert truth["pattern"].nunique() >= 4


@pytest.mark.parametrize(
    ("script", "options"),
    [
        ({}, {}),
        ({1.5: "continuous"}, {}),
        ({1: []}, {}),
        ({1: "continuous", 2: "flat"}, {}),
        ({1: [Scene("continuous", 3600), "suppressed"]}, {}),
        (SHORT, {"patient": "first"}),
        (SHORT, {"rate_hz": 20}),
        (SHORT, {"heart_rate_bpm": 0}),
    ],
)
def test_a_bad_script_writes_nothing(tmp_path, script, options):
    with pytest.raises(ComacastError):
        simulate_stay(tmp_path / "data", script, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "foreign", [".notes", ".git/HEAD", "0001_009_040_EEG.hea", "0001_009_040_EEG.mat/notes"]
)
def test_a_users_file_within_a_simulated_patient_is_never_removed(tmp_path, foreign):
    simulate_cohort(tmp_path, **TINY)
    path = tmp_path / "0001" / foreign
    path.parent.mkdir(exist_ok=True)
    path.write_text("mine")
    before = snapshot(tmp_path)
    for rerun in (lambda: simulate_cohort(tmp_path, **TINY), lambda: simulate_stay(tmp_path, SHORT)):
        with pytest.raises(ComacastError, match=foreign.split("/")[0]):
            rerun()
    assert snapshot(tmp_path) == before


def test_a_cohort_without_record_lists_or_from_a_stopped_run_is_replaced(tmp_path):
    simulate_cohort(tmp_path, **TINY)
    before = snapshot(tmp_path)
    (tmp_path / "0001" / ".simulated").unlink()
    (tmp_path / "0007").mkdir()
    (tmp_path / "0007" / ".0007.txt.0123abcd.tmp").touch()
    simulate_cohort(tmp_path, **TINY)
    assert snapshot(tmp_path) == before


def test_a_cohort_has_every_class_and_lasting_artefact(tmp_path):
    truth = simulate_cohort(tmp_path, patients=120, recording_s=1)
    assert truth["pattern"].nunique() == 10
    lasting = "heartbeat ventilator pops aliased-mains salt-bridge unplugged calibration lost-zeros lost-held"
    assert set(lasting.split()) <= set(" ".join(truth["artefacts"]).split())
    without_eeg = truth["artefacts"].str.contains("unplugged|calibration")
    assert without_eeg.equals(truth["pattern"] == "uninterpretable")
    assert truth.loc[without_eeg, "patient"].min() > "0006"
    assert truth["identical_bursts"][~without_eeg].equals(
        truth["pattern"][~without_eeg] == "identical-bursts"
    )
