"""Each kind of damage costs one file or one electrode, is named, and is never read as something else."""

import re
import tracemalloc

import numpy as np
import pytest
import scipy.io
import wfdb

import comacast
from comacast.cohort.recordings import Recording
from comacast.electrodes import BIPOLAR_CHANNELS, ELECTRODES
from comacast.errors import DataError
from comacast.loading import Band, read_bipolar, read_electrodes
from tests.cohorts import SHORT, add_patient, add_recording, noise_eeg

BAND = Band(0.5, 30, 100)


def edit_header(recording, pattern, replacement, count=1):
    text = recording.header_path.read_text()
    edited = re.sub(pattern, replacement, text, count=count, flags=re.MULTILINE)
    assert edited != text
    recording.header_path.write_text(edited)
    return Recording.from_path(recording.header_path)


def mat(recording):
    return recording.header_path.with_suffix(".mat")


def dead_channels(signals):
    return [name for name, dead in zip(signals.names, signals.dead, strict=True) if dead.mean() > 0.5]


DAMAGE = {
    "signal file is missing": lambda r: mat(r).unlink(),
    "signal file is empty": lambda r: mat(r).write_bytes(b""),
    "is truncated": lambda r: mat(r).write_bytes(mat(r).read_bytes()[:-1000]),
    "accounts for only": lambda r: mat(r).write_bytes(mat(r).read_bytes() + bytes(38)),
    "version 5": lambda r: scipy.io.savemat(mat(r), {"val": np.zeros((19, 6000), np.int16)}),
    "not int16": lambda r: scipy.io.savemat(mat(r), {"val": np.zeros((19, 6000))}, format="4"),
    "header is missing": lambda r: r.header_path.unlink(),
    "header is empty": lambda r: r.header_path.write_text(""),
    "not a text file": lambda r: r.header_path.write_bytes(bytes(range(256))),
    "first line": lambda r: r.header_path.write_text("<html>404 Not Found</html>"),
    "describes 18": lambda r: edit_header(r, r"^.* Fp1\n", ""),
    "holds 19 x 6000": lambda r: edit_header(r, r" 19 (.*)\n.*\n", r" 18 \1\n"),
    "signal line": lambda r: edit_header(r, r"16\+24 (\d)", r"16+24 \1x"),
    "the limits are 1 and 512": lambda r: edit_header(r, " 19 ", " 99999999 "),
    "claims 0 Hz": lambda r: edit_header(r, " 200 ", " 0 "),
    "claims 1e+09 Hz": lambda r: edit_header(r, " 200 ", " 1000000000 "),
    "the limit is 12 hours": lambda r: edit_header(r, " 6000", " 99999999999999"),
    "over the limit": lambda r: r.header_path.write_text("#" * 2**21),
    "not in its own folder": lambda r: edit_header(r, r"^(\S+\.mat)", r"../0001/\1", 0),
    "another record's signal file": lambda r: edit_header(r, r"^\S+\.mat", "0001_001_010_EEG.mat", 0),
    "storage format 99": lambda r: edit_header(r, r" 16\+", " 99+", 0),
    "is not H:MM:SS": lambda r: edit_header(r, "Start time: .*", "Start time: noon"),
    "usable form": lambda r: edit_header(r, r"24 [\d.]+", "24 0", 0),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_last_recording_gives_way_to_the_one_before(tmp_path, notices, cause):
    add_patient(tmp_path)
    add_recording(tmp_path, noise_eeg(30))
    last = add_recording(tmp_path, noise_eeg(30, seed=1), segment=2, start_s=20 * 3600)
    DAMAGE[cause](last)
    table = comacast.extract_features(tmp_path, config=SHORT, per_hour=True)
    assert table["hour"].tolist() == [10]
    assert any(last.name in message and cause in message for _, message in notices), notices


def test_a_header_that_claims_more_than_its_file_allocates_nothing(tmp_path):
    recording = edit_header(add_recording(tmp_path, noise_eeg(30)), " 6000", " 8000000")
    assert recording.duration_s == 40000
    tracemalloc.start()
    with pytest.raises(DataError, match="truncated"):
        read_bipolar(recording, BAND)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 1e6


def without_f7(eeg, folder):
    return add_recording(folder, np.delete(eeg, 2, axis=0), channels=np.delete(ELECTRODES, 2))


def with_f7(values):
    def make(eeg, folder):
        eeg[2] = values
        return add_recording(folder, eeg)

    return make


ELECTRODE_FAULTS = {
    "missing electrode": without_f7,
    "flat electrode": with_f7(1234.5),
    "missing samples": with_f7(np.nan),
    "uncalibrated channel": lambda eeg, f: edit_header(
        add_recording(f, eeg), r"24 [\d.]+(.* F7)$", r"24 0\1"
    ),
    "duplicated electrode": lambda eeg, f: add_recording(f, [*eeg, eeg[5]], channels=[*ELECTRODES, "F7"]),
}


@pytest.mark.parametrize("kind", ELECTRODE_FAULTS)
def test_a_bad_electrode_costs_only_its_channels(tmp_path, notices, kind):
    clean = read_bipolar(add_recording(tmp_path / "clean", noise_eeg(30)), BAND)
    assert not notices
    read = read_bipolar(ELECTRODE_FAULTS[kind](noise_eeg(30), tmp_path), BAND)
    assert dead_channels(read) == ["Fp1-F7", "F7-T3"]
    assert np.isfinite(read.microvolts).all()
    np.testing.assert_allclose(read.microvolts[2:], clean.microvolts[2:], atol=1e-3)
    assert any(notice.kind == kind and "F7" in notice.message for notice in notices), notices


@pytest.mark.parametrize("gain", ["nan(nan)", "inf(0)"])
def test_a_gain_that_is_no_number_costs_only_its_channels(tmp_path, gain):
    recording = edit_header(add_recording(tmp_path, noise_eeg(10)), r"24 \S+(/nu.* F7)$", rf"24 {gain}\1")
    assert dead_channels(read_bipolar(recording, BAND)) == ["Fp1-F7", "F7-T3"]


def test_bridged_copied_and_clipped_electrodes_are_named(tmp_path, notices):
    eeg = noise_eeg(30)
    eeg[ELECTRODES.index("Cz")] = eeg[ELECTRODES.index("Fz")]
    eeg[ELECTRODES.index("O1")] = np.clip(40 * eeg[ELECTRODES.index("O1")], -100, 100)
    read = read_bipolar(add_recording(tmp_path, eeg), BAND)
    assert dead_channels(read) == ["Fz-Cz"]
    assert [BIPOLAR_CHANNELS[row] for row in np.flatnonzero(read.clipped.any(axis=1))] == ["T5-O1", "P3-O1"]
    said = dict(notices)
    assert "Fz-Cz" in said["bridged electrodes"]
    assert "Fz = Cz" in said["identical electrodes"]
    assert "O1" in said["clipped electrode"]


def test_missing_samples_are_not_read_as_voltages(tmp_path):
    eeg = noise_eeg(100) + 4000
    eeg[0, 1000] = np.nan
    eeg[0, 30 * 200 : 90 * 200] = np.nan
    read = read_electrodes(add_recording(tmp_path, eeg), BAND)
    assert np.abs(read.microvolts).max() < 40
    assert np.flatnonzero(read.dead[0]).tolist() == list(range(30, 90))


@pytest.mark.parametrize(("unit", "factor"), [("/mV", 1e3), ("/V", 1e6), ("/uV", 1), ("/µV", 1), ("", 1)])
def test_units_become_microvolts(tmp_path, unit, factor):
    recording = add_recording(tmp_path, noise_eeg(10))
    expected = read_bipolar(recording, BAND).microvolts
    other = edit_header(
        recording, r"24 ([\d.]+)(\S*)/nu", lambda m: f"24 {float(m[1]) * factor}{m[2]}{unit}", 0
    )
    np.testing.assert_allclose(read_bipolar(other, BAND).microvolts, expected, atol=1e-3)


@pytest.mark.parametrize("storage_format", ["16", "24", "32", "80", "212", "516"])
def test_other_storage_formats(tmp_path, storage_format):
    eeg = np.round(noise_eeg(45) * 3) / 3
    expected = read_bipolar(add_recording(tmp_path, eeg), BAND)
    eeg[0, 5000:6000] = np.nan
    name, each = "0001_002_010_EEG", len(ELECTRODES)
    scale = {"adc_gain": [3] * each, "baseline": [2**30 if storage_format == "32" else 0] * each}
    fields = {"fmt": [storage_format] * each, "write_dir": str(tmp_path), **scale}
    wfdb.wrsamp(name, 200, ["uV"] * each, list(ELECTRODES), p_signal=eeg.T, **fields)
    read = read_bipolar(Recording.from_path(tmp_path / f"{name}.hea"), BAND)
    np.testing.assert_allclose(read.microvolts[1:8], expected.microvolts[1:8], atol=0.02)
    assert np.flatnonzero(read.dead[0]).tolist() == list(range(25, 30))


def test_stray_files_are_ignored(tmp_path, notices):
    add_patient(tmp_path)
    recording = add_recording(tmp_path, noise_eeg(30))
    expected = comacast.extract_features(tmp_path, config=SHORT)
    for folder in (tmp_path, tmp_path / "0001"):
        for name in (f"._{recording.name}.hea", "._0001.txt", ".DS_Store", "index.html", "RECORDS"):
            (folder / name).write_bytes(b"\0\5\26\7")
    (tmp_path / "__MACOSX").mkdir()
    assert comacast.extract_features(tmp_path, config=SHORT).equals(expected)
    assert not notices
