import numpy as np
import pytest
import wfdb

from comacast.cohort.writing import write_patient_file, write_recording
from comacast.errors import ComacastError
from tests.cohort.written_records import load_strictly

NAME = "0001_001_025_EEG"


def write(folder, microvolts, rate_hz=200):
    channels = ["Fp1", "Fp2", "Cz"][: len(microvolts)]
    write_recording(folder, NAME, microvolts, channels, rate_hz, start_s=25 * 3600 + 443, mains_hz=60)
    return load_strictly(folder / f"{NAME}.hea")


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("size_uv", "offset_uv"), [(30, 0), (1, 200_000), (1e6, -1e7), (0, 5), (0.1, 1e9)])
def test_values_come_back_within_half_a_step(tmp_path, dtype, size_uv, offset_uv):
    microvolts = (offset_uv + size_uv * np.random.default_rng(0).standard_normal((3, 9000))).astype(dtype)
    record = write(tmp_path, microvolts)
    assert np.abs(record.samples.astype(int)).max() < 32767
    for (name, values), truth in zip(record.channels.items(), microvolts, strict=True):
        assert np.abs(values - truth).max() <= 0.51 / record.gains[name]
    by_wfdb = wfdb.rdrecord(str(tmp_path / NAME)).p_signal.T
    np.testing.assert_allclose(by_wfdb, list(record.channels.values()), rtol=1e-12)


def test_an_offset_costs_no_resolution(tmp_path):
    wave = 30 * np.sin(np.arange(1000) / 7)
    gains = write(tmp_path, np.stack([wave, wave + 200_000])).gains
    assert gains["Fp1"] == gains["Fp2"] == 1000


def test_only_absent_samples_are_marked_missing(tmp_path):
    microvolts = np.tile(np.linspace(-500, 500, 400), (3, 1))
    microvolts[0, 7], microvolts[1, 9], microvolts[2] = np.nan, np.inf, np.nan
    np.testing.assert_array_equal(write(tmp_path, microvolts).samples == -32768, ~np.isfinite(microvolts))


@pytest.mark.parametrize(("rate_hz", "count", "end"), [(200, 400, "25:07:24"), (199.5, 400, "25:07:25")])
def test_the_end_time_names_the_last_second(tmp_path, rate_hz, count, end):
    record = write(tmp_path, np.zeros((1, count)), rate_hz)
    assert (record.start, record.end, record.mains_hz, record.rate_hz) == ("25:07:23", end, 60, rate_hz)


@pytest.mark.parametrize(("shape", "channels"), [((2, 9), ["Cz"]), ((1, 0), ["Cz"]), ((1, 9), ["EEG Cz"])])
def test_what_no_loader_could_read_is_refused(tmp_path, shape, channels):
    with pytest.raises(ComacastError):
        write_recording(tmp_path, NAME, np.zeros(shape), channels, 200, start_s=0, mains_hz=50)
    assert not list(tmp_path.iterdir())


def test_no_header_is_left_without_its_samples(tmp_path):
    (tmp_path / f"{NAME}.mat").mkdir()
    with pytest.raises(ComacastError, match="cannot write"):
        write(tmp_path, np.zeros((1, 9)))
    assert [path.name for path in tmp_path.iterdir()] == [f"{NAME}.mat"]


def test_a_patient_file_has_every_clinical_line_in_order(tmp_path):
    write_patient_file(
        tmp_path, "0284", {"Outcome": "Good", "CPC": None, "TTM": 33.0, "OHCA": False, "Age": 53}
    )
    assert (tmp_path / "0284.txt").read_text() == (
        "Patient: 0284\nHospital: nan\nAge: 53\nSex: nan\nROSC: nan\nOHCA: False\n"
        "Shockable Rhythm: nan\nTTM: 33\nOutcome: Good\n"
    )
