import re
from dataclasses import replace

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st

from comacast.cohort.headers import read_header
from comacast.cohort.recordings import Recording
from comacast.errors import DataError
from comacast.loading import Band, read_bipolar, read_electrodes
from comacast.support.notices import collect_notices
from tests.cohorts import add_recording, noise_eeg
from tests.shared_data import shared_path


def test_real_headers_equal_wfdb_rdheader():
    paths = sorted(shared_path("real-cohort").glob("*/*.hea"))
    assert len(paths) >= 16
    for path in paths:
        ours, theirs = read_header(path), wfdb.rdheader(str(path.with_suffix("")))
        assert (ours.rate_hz, ours.n_samples) == (theirs.fs, theirs.sig_len)
        assert [
            (c.label, c.gain, c.adc_zero if c.baseline is None else c.baseline) for c in ours.channels
        ] == list(zip(theirs.sig_name, theirs.adc_gain, theirs.baseline, strict=True))
        assert ours.end_s - ours.start_s == ours.n_samples / ours.rate_hz


@pytest.mark.parametrize("patient", ["9001", "9009"], ids=["2.1", "2.0"])
def test_both_header_forms_give_microvolts(patient):
    path = next(shared_path("real-cohort").glob(f"{patient}/*_EEG.hea"))
    theirs = wfdb.rdrecord(str(path.with_suffix("")), channel_names=["Cz"]).p_signal[:, 0]
    ours = read_electrodes(Recording.from_path(path), Band(0, 90, 200), ["Cz"]).microvolts[0]
    assert np.corrcoef(ours, theirs)[0, 1] > 0.9
    np.testing.assert_allclose(
        ours.reshape(-1, 2000).mean(axis=1), theirs.reshape(-1, 2000).mean(axis=1), atol=0.2
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_headers_as_people_save_them(tmp_path, encoding):
    path = add_recording(tmp_path, noise_eeg(5)).header_path
    expected, text = read_header(path), path.read_text()
    text = re.sub(r"(\d)\.(\d)", r"\1,\2", text).replace("#Start time", "# START TIME ").replace(" ", " \t")
    path.write_bytes(("\n" + text.replace("\n", " \r\n\r\n")).encode(encoding))
    assert read_header(path) == expected


def test_electrode_spellings(tmp_path):
    recording = add_recording(tmp_path, noise_eeg(5))
    expected, text = read_bipolar(recording, Band(0.5, 30, 100)), recording.header_path.read_text()
    recording.header_path.write_text(
        text.replace("Fp1", "EEG FP1-REF").replace("T3", "T7").replace("Cz", "cz")
    )
    np.testing.assert_array_equal(
        read_bipolar(replace(recording), Band(0.5, 30, 100)).microvolts, expected.microvolts
    )


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    recording = add_recording(tmp_path_factory.mktemp("fuzz"), noise_eeg(3)[:3], channels=["Fp1", "F7", "T3"])
    return recording, recording.header_path.read_text()


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(
    start=st.integers(0, 290), cut=st.integers(0, 6), junk=st.text("0123456789 .,-+e()/x:#\nµ\0", max_size=12)
)
def test_a_damaged_header_is_refused_or_gives_finite_samples(intact, start, cut, junk):
    recording, text = intact
    recording.header_path.write_text(text[:start] + junk + text[start + cut :])
    try:
        with collect_notices():
            assert np.isfinite(read_bipolar(replace(recording), Band(0.5, 30, 100)).microvolts).all()
    except DataError as error:
        assert str(recording.header_path.parent) in str(error)
