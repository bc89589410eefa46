import math
import shutil

import numpy as np
import pytest
import wfdb

import helper_code as helper
from tests.shared_data import shared_path


def test_patient_and_header_text():
    data = shared_path("real-cohort")
    assert helper.find_data_folders(data)[:2] == ["0284", "0582"]
    assert helper.find_recording_files(data, "0284") == ["0284_001_004"]
    text = helper.load_challenge_data(data, "0284")
    names = ["patient_id", "hospital", "age", "sex", "ohca", "shockable_rhythm", "ttm", "outcome", "cpc"]
    assert [getattr(helper, f"get_{name}")(text) for name in names] == [
        "0284",
        "A",
        53,
        "Male",
        1,
        1,
        33,
        0,
        1,
    ]
    assert math.isnan(helper.get_rosc(text))
    assert helper.get_variable(text, "Height", int) is None
    with pytest.raises(ValueError, match="Outcome Probability"):
        helper.get_outcome_probability(text)
    header = helper.load_text_file(data / "0284/0284_001_004_EEG.hea")
    assert helper.get_utility_frequency(header) == 50
    assert (helper.get_start_time(header), helper.get_end_time(header)) == ((4, 7, 23), (4, 59, 59))


@pytest.mark.parametrize(
    "name", ["9001/9001_001_011_EEG", "9009/9009_001_011_EEG.hea", "0284/0284_001_004_ECG"]
)
def test_recordings_equal_wfdbs(name):
    path = str(shared_path("real-cohort") / name)
    data, channels, rate = helper.load_recording_data(path, check_values=True)
    record = wfdb.rdrecord(path.removesuffix(".hea"))
    assert (data.dtype, channels, rate) == (np.float32, record.sig_name, record.fs)
    present = np.isfinite(record.p_signal.T)
    np.testing.assert_allclose(data[present], record.p_signal.T[present], rtol=1e-6)


def test_a_missing_file_and_a_wrong_checksum(tmp_path):
    with pytest.raises(FileNotFoundError):
        helper.load_recording_data(shared_path("real-cohort/0284/0284_001_004_EEG"))
    for path in shared_path("real-cohort/0610").glob("*_ECG.*"):
        shutil.copyfile(path, tmp_path / path.name)
    mat = next(tmp_path.glob("*.mat"))
    mat.write_bytes(mat.read_bytes()[:-2] + b"\x12\x34")
    with pytest.raises(ValueError, match="checksum"):
        helper.load_recording_data(mat.with_suffix(""), check_values=True)


def test_channels():
    data = np.array([[1.0], [2.0]])
    reduced, names = helper.reduce_channels(data, ["a", "b"], ["b", "x", "a"])
    assert (reduced.tolist(), names) == ([[2], [1]], ["b", "a"])
    np.testing.assert_array_equal(
        helper.expand_channels(data, ["a", "b"], ["b", "x", "a"]), [[2], [np.nan], [1]]
    )


def test_values(tmp_path):
    assert [
        helper.is_number("1e3"),
        helper.is_integer("2.0"),
        helper.is_boolean("F"),
        helper.is_nan("nan"),
    ] == [True] * 4
    assert not any(
        [helper.is_number("x"), helper.is_integer(2.5), helper.is_boolean(2), helper.is_finite_number("inf")]
    )
    assert [helper.sanitize_boolean_value("'True'"), helper.sanitize_integer_value("[ 3.0 ]")] == [1, 3]
    assert math.isnan(helper.sanitize_scalar_value("(x)"))
    assert math.isnan(helper.cast_variable("nan", str))
    assert helper.cast_variable("nan", str, preserve_nan=False) == "nan"
    assert [repr(helper.cast_int_if_int_else_float(x)) for x in ("2.0", "2.5")] == ["2", "2.5"]
    seconds = helper.convert_hours_minutes_seconds_to_seconds(71, 59, 58)
    assert (seconds, helper.convert_seconds_to_hours_minutes_seconds(seconds)) == (259198, (71, 59, 58))
    text = helper.save_challenge_outputs(
        tmp_path / "out.txt", "0284", np.array([0]), np.array([0.1954]), 1.5534
    )
    assert text == (tmp_path / "out.txt").read_text()
    assert (helper.get_outcome(text), helper.get_outcome_probability(text), helper.get_cpc(text)) == (
        0,
        0.195,
        1.553,
    )
