"""Imported signals have the right names, values and mains frequency."""

import re
import tracemalloc

import mne
import numpy as np
import pytest
from scipy import signal

from comacast.cohort.patients import load_patient
from comacast.cohort.samples import check_signal_files
from comacast.electrodes import BIPOLAR_CHANNELS, ELECTRODES
from comacast.errors import ComacastError
from comacast.sources.importing import import_edf
from comacast.support.notices import collect_notices
from tests.cohort.written_records import join, load_group
from tests.shared_data import shared_path
from tests.sources.importing.edf_files import make_noise, patch, write_edf

# File: its ECG leads, by their names here and there.
IMPORTED = {
    "MB0400FU.EDF": {},
    "Subject01_1.edf": {"ECG": "ECG ECG"},
    "aaaaaaac_s001_t000_sample.edf": {"ECG": "EEG EKG-LE"},
    "chtypes_edf.edf": {"ECG1": "ECG ECG1", "ECG2": "ECG ECG2"},
    "eeg_burst_eg.edf": {"ECG": "ECG EKG-Ref"},
    "test.bdf": {},
    "test_edf_stim_channel.edf": {"ECG1": "ECG ECG1", "ECG2": "ECG ECG2"},
}
BIPOLAR = "chb01_01_sample.edf"
REFUSED = {"duplicate_channel_labels.edf": "too few electrodes"}
NEW_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def run(tmp_path, path, **options):
    """The EEG records and the kinds of notice."""
    with collect_notices() as notices:
        import_edf(tmp_path / "data", [path], patient="01", **{"start_hour": 5, "mains_hz": 50} | options)
    return load_group(tmp_path / "data" / "01"), [notice.kind for notice in notices]


def test_every_real_file_is_accounted_for():
    assert {path.name for path in shared_path("edf").iterdir()} == {*IMPORTED, *REFUSED, BIPOLAR}


@pytest.mark.parametrize("name", IMPORTED)
def test_a_real_file_has_the_values_that_mne_reads(tmp_path, name):
    path = shared_path("edf") / name
    eeg, kinds = run(tmp_path, path, start_hour=6 - 1 / 3600)
    ecg = load_group(tmp_path / "data" / "01", "ECG")
    assert not kinds
    assert list(eeg[0].channels) == list(ELECTRODES)
    assert [channel for record in ecg[:1] for channel in record.channels] == list(IMPORTED[name])

    raw = mne.io.read_raw(path, verbose="error")
    labels = dict(IMPORTED[name])
    for electrode in ELECTRODES:
        pattern = rf"(EEG )?({electrode}|{NEW_NAMES.get(electrode, electrode)})(-REF|-LE)?"
        [labels[electrode]] = [label for label in raw.ch_names if re.fullmatch(pattern, label, re.IGNORECASE)]
    for channel, label in labels.items():
        records = eeg if channel in ELECTRODES else ecg
        error = join(records, channel) - 1e6 * raw.get_data([label])[0]
        step_uv = 1 / records[0].gains[channel]
        assert records[0].rate_hz == raw.info["sfreq"]
        assert np.abs(error).max() <= 1.501 * step_uv  # a whole baseline, and -32768 moved up by one
        assert np.mean(np.abs(error - np.median(error)) > 1e-4) < 0.002
        assert all(record.samples.min() > -32768 for record in records)

    with collect_notices() as notices:
        recordings = load_patient(tmp_path / "data", "01").until(72).recordings
        for recording in recordings:
            check_signal_files(recording)
    assert (len(recordings), notices) == (len(eeg + ecg), [])


def test_a_real_bipolar_file_has_the_values_that_mne_reads(tmp_path):
    path = shared_path("edf") / BIPOLAR
    eeg, kinds = run(tmp_path, path)
    assert kinds == ["unusable signal"]  # it has T8-P8 twice
    assert set(BIPOLAR_CHANNELS) <= set(eeg[0].channels)
    expected = 1e6 * mne.io.read_raw(path, verbose="error").get_data(["F7-T7"])[0]
    np.testing.assert_allclose(join(eeg, "F7-T3"), expected, atol=0.2)


@pytest.mark.parametrize("name", REFUSED)
def test_a_real_file_is_refused_with_the_reason(tmp_path, name):
    with pytest.raises(ComacastError, match=f"{name}: .*{REFUSED[name]}"):
        run(tmp_path, shared_path("edf") / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("form", "unit"),
    [("EEG {}-REF", "uV"), ("{}.", "mV"), ("{}-A1", "V"), ("EEG {}-G2", "uv"), ("{}:M1", "uV")],
)
def test_spellings_and_units(tmp_path, form, unit):
    labels = [form.format(NEW_NAMES.get(name, name).upper()) for name in ELECTRODES]
    channels = make_noise(labels=["SpO2", *labels[::-1], "Fp1-F7"])
    eeg, kinds = run(tmp_path, write_edf(tmp_path / "a.edf", channels, unit=unit))
    assert not kinds
    for name, label in zip(ELECTRODES, labels, strict=True):
        np.testing.assert_allclose(join(eeg, name), channels[label], atol=0.06)


def test_inverted_polarity_and_a_micro_sign(tmp_path):
    channels = make_noise()
    path = write_edf(tmp_path / "a.edf", channels)
    for field_start, content in {96: b"\xb5V", 104: b"3000,0  ", 112: b"-3000   "}.items():
        patch(path, 256 + 20 * field_start, content)
    eeg, kinds = run(tmp_path, path)
    assert not kinds
    np.testing.assert_allclose(join(eeg, "Fp1"), -channels["Fp1"], atol=0.051)


def test_odd_signals_are_left_out_by_name_and_the_ecg_keeps_its_rate(tmp_path):
    channels = make_noise(labels=[*ELECTRODES, "T7"]) | make_noise(rate_hz=200, labels=["O2", "EKG"])
    path = write_edf(tmp_path / "a.edf", channels, rates={"O2": 200, "EKG": 200})
    patch(path, 256 + 22 * 96, b"%       " + b" " * 8)  # the units of Fp1 and Fp2
    patch(path, 256 + 22 * 104 + 2 * 8, b"3000    ")  # F7 has no range
    eeg, kinds = run(tmp_path, path)
    assert set(ELECTRODES) - set(eeg[0].channels) == {"Fp1", "F7"}
    assert kinds == 3 * ["unusable signal"] + ["missing electrode", "guessed unit", "resampled signal"]
    [ecg] = load_group(tmp_path / "data" / "01", "ECG")
    assert ecg.rate_hz == 200
    np.testing.assert_allclose(ecg.channels["ECG"], channels["EKG"], atol=0.051)


def test_24_bits_lose_nothing_in_silence(tmp_path):
    channels = make_noise(seconds=20)
    channels["Fp1"] += 200_000
    channels["Fp2"] += np.linspace(-90_000, -80_000, 2000)
    eeg, kinds = run(tmp_path, write_edf(tmp_path / "a.bdf", channels))
    assert not kinds
    assert 1 / eeg[0].gains["Fp1"] == pytest.approx(1 / 32)
    np.testing.assert_allclose(join(eeg, "Fp1"), channels["Fp1"], atol=1 / 32)
    np.testing.assert_allclose(join(eeg, "Fp2"), channels["Fp2"], atol=0.2)


@pytest.mark.parametrize("spike_uv", [240_000, -240_000])
def test_a_rare_spike_is_clipped_rather_than_cost_the_resolution(tmp_path, spike_uv):
    channels = make_noise(seconds=20)
    channels["Cz"][:3] = spike_uv
    eeg, kinds = run(tmp_path, write_edf(tmp_path / "a.bdf", channels))
    assert kinds == ["clipped on import"]
    np.testing.assert_allclose(join(eeg, "Cz")[3:], channels["Cz"][3:], atol=0.27)
    assert (np.sign(spike_uv) * join(eeg, "Cz")[:3] > 8000).all()


def test_a_wide_drift_is_kept_and_its_cost_reported(tmp_path):
    channels = make_noise(seconds=20)
    channels["Cz"] += np.linspace(-50_000, 50_000, 2000)
    eeg, kinds = run(tmp_path, write_edf(tmp_path / "a.bdf", channels))
    assert kinds == ["coarse resolution"]
    np.testing.assert_allclose(join(eeg, "Cz"), channels["Cz"], atol=1.6)


@pytest.mark.parametrize(
    ("hum_hz", "notch_hz", "expected"),
    [(50, None, 50), (60, None, 60), (None, 60, 60), (60, 50, 60), (None, None, None)],
)
def test_the_mains_frequency_is_detected_or_said_to_be_a_guess(tmp_path, hum_hz, notch_hz, expected):
    channels = make_noise(seconds=30, rate_hz=200)
    for label in channels:
        if hum_hz:
            channels[label] += 8 * np.sin(2 * np.pi * (hum_hz + 0.05) * np.arange(6000) / 200)
        if notch_hz:
            channels[label] = signal.filtfilt(*signal.iirnotch(notch_hz, 20, fs=200), channels[label])
    eeg, kinds = run(tmp_path, write_edf(tmp_path / "a.edf", channels, rate_hz=200), mains_hz=None)
    assert eeg[0].mains_hz == (expected or 50)
    assert kinds == ([] if expected else ["guessed mains frequency"])


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_memory_does_not_grow_with_the_length(tmp_path, suffix):
    hour = make_noise(3600, 50, ELECTRODES[:10])
    path = write_edf(tmp_path / f"a{suffix}", hour, rate_hz=50, record_s=60)
    raw = path.read_bytes()
    peaks = []
    for hours in (1, 6):
        path.write_bytes(raw[:236] + b"-1      " + raw[244:] + (hours - 1) * raw[256 * 12 :])
        tracemalloc.start()
        try:
            records = import_edf(tmp_path, [path], patient=str(hours), start_hour=0, mains_hz=50)
            peaks.append(tracemalloc.get_traced_memory()[1])
        finally:
            tracemalloc.stop()
        assert records["duration_s"].sum() == 3600 * hours
    assert peaks[1] < 1.1 * peaks[0]
