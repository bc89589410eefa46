import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from comacast.cohort.clinical import Clinical
from comacast.cohort.folders import find_patient, find_patient_ids
from comacast.cohort.labels import read_labels
from comacast.cohort.patients import load_patient
from comacast.errors import ComacastError
from comacast.support.notices import collect_notices
from tests.cohorts import add_patient, add_recording, noise_eeg

CLEAN = (
    "Patient: 0001\nHospital: A\nAge: 53\nSex: Female\nROSC: 7.5\nOHCA: True\n"
    "Shockable Rhythm: False\nTTM: 33\nOutcome: Poor\nCPC: 4\n"
)
TYPED = (
    "\n patient : 1\nHOSPITAL:A \n\nage:\t53.0\nsex: f\nRosc: 7,5\nohca: yes\n"
    'shockable_rhythm: 0\nTTM:\u00a0"33.0"\noutcome: POOR\ncpc: 4,0'
)


def read(folder, content):
    add_patient(folder).write_bytes(content)
    return load_patient(folder, "0001").clinical, read_labels(folder, ["0001"]).iloc[0].tolist()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("text", [CLEAN, CLEAN.replace("\n", "\r\n"), CLEAN.replace("\n", "\r"), TYPED])
def test_files_as_people_save_them(tmp_path, notices, text, encoding):
    clinical, label = read(tmp_path / "données du CHU", text.encode(encoding))
    assert clinical == Clinical(53, "female", 7.5, 1, 0, 33)
    assert label == ["A", 1, 4]
    assert {notice.kind for notice in notices} <= {"guessed encoding"}


@pytest.mark.parametrize("word", ["nan", "NaN", "NA", "n/a", "", "None"])
def test_spellings_of_missing(tmp_path, notices, word):
    assert math.isnan(read(tmp_path, CLEAN.replace("53", word).encode())[0].age_years)
    assert not notices


@pytest.mark.parametrize("value", ["-5", "900", "inf", "1e999", "fifty", "5 3", "1,200", "53\nAge: 35"])
def test_absurd_and_ambiguous_values_count_as_missing_and_are_named(tmp_path, notices, value):
    clinical, _ = read(tmp_path, CLEAN.replace("53", value).encode())
    assert math.isnan(clinical.age_years)
    assert clinical.ttm_celsius == 33
    [notice] = notices
    assert "0001.txt, line " in notice.message
    assert "Age" in notice.message


def test_a_misspelt_field_is_not_lost_silently(tmp_path, notices):
    read(tmp_path, CLEAN.replace("Rhythm", "Rythm").replace("Age:", "Age").encode())
    assert "line 3" in notices[0].message
    assert "Shockable Rhythm" in notices[1].message


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(start=st.integers(0, len(CLEAN)), junk=st.binary(max_size=30) | st.text(max_size=30).map(str.encode))
def test_no_damage_to_a_patient_file_raises(tmp_path_factory, start, junk):
    with collect_notices():
        clinical, label = read(tmp_path_factory.getbasetemp() / "fuzz", CLEAN.encode()[:start] + junk)
    assert not clinical.age_years > 120
    assert math.isnan(label[1]) or label[1] in (0, 1)


def test_a_recording_counts_when_it_ends_by_the_horizon(tmp_path):
    add_patient(tmp_path)
    for segment, start_s in enumerate([0, 12 * 3600 - 10, 12 * 3600 - 9, 12 * 3600]):
        add_recording(tmp_path, noise_eeg(10), segment=segment, start_s=start_s)
    patient = load_patient(tmp_path, "0001")
    assert [recording.segment for recording in patient.until(12).recordings] == [0, 1]
    assert len(patient.until(12.5).recordings) == 4


@pytest.mark.parametrize(
    ("comments", "first_horizon"),
    [("", 11), ("#Start time: 30:00:00", 30.5), ("#Start time: 2:00:00", 10.5), ("#End time: 10:59:59", 11)],
)
def test_doubtful_times_never_leak_past_the_horizon(tmp_path, notices, comments, first_horizon):
    add_patient(tmp_path)
    path = add_recording(tmp_path, noise_eeg(10)).header_path
    path.write_text(path.read_text().partition("#")[0] + comments)
    patient = load_patient(tmp_path, "0001")
    assert not patient.until(first_horizon - 0.5).recordings
    assert patient.until(first_horizon).recordings
    assert path.name in dict(notices)["odd header"]


def test_a_record_of_over_an_hour_is_named(tmp_path, notices):
    add_patient(tmp_path)
    add_recording(tmp_path, [[0.0] * 50 * 7200], 50, channels=["Cz"])
    assert len(load_patient(tmp_path, "0001").until(72).recordings) == 1
    assert "lasts over an hour" in dict(notices)["odd header"]


def test_overlapping_recordings_are_named(tmp_path, notices):
    add_patient(tmp_path)
    for segment, start_s in enumerate([0, 10, 14]):
        add_recording(tmp_path, noise_eeg(10), segment=segment, start_s=start_s)
    assert len(load_patient(tmp_path, "0001").until(72).recordings) == 3
    [notice] = notices
    assert "0001_002_000_EEG.hea: overlaps 0001_001_000_EEG by 6 s" in notice.message


def test_a_wrong_folder_names_the_right_one(tmp_path):
    training = tmp_path / "physionet.org/files/i-care/2.1/training"
    add_patient(training, "0284")
    for wrong in (tmp_path, training.parent, training / "0284"):
        with pytest.raises(ComacastError) as error:
            find_patient_ids(wrong)
        assert str(error.value).endswith(f" {training}")
    assert find_patient(training, "284") == "0284"


def test_recordings_without_a_patient_file_still_make_a_patient(tmp_path, notices):
    add_recording(tmp_path, noise_eeg(10))
    assert find_patient_ids(tmp_path) == ["0001"]
    assert len(load_patient(tmp_path, "0001").recordings) == 1
    assert "0001.txt: the file is missing" in notices[0].message
