"""Records in any montage give the channels that follow from them exactly, and no others."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from comacast.cohort.recordings import Recording
from comacast.cohort.writing import write_recording
from comacast.electrodes import BIPOLAR_CHANNELS, BIPOLAR_PAIRS, ELECTRODES, find_pair
from comacast.errors import DataError
from comacast.loading import Band, read_average_reference, read_bipolar, read_electrodes, require_full_montage

BAND = Band(0.5, 30, 100)
SITES = (*ELECTRODES, "A1", "A2", "FT9", "REF")
VOLTAGES = dict(zip(SITES, np.random.default_rng(0).normal(0, 20, (len(SITES), 1000)), strict=True))
NINE = ("Fp1", "Fp2", "T3", "T4", "C3", "C4", "O1", "O2", "Cz")
PLAIN = [(name, "REF") for name in ELECTRODES]
EARS = [(name, "A2" if name[-1] in "2468" or name in ("Fz", "Pz") else "A1") for name in ELECTRODES]
ACROSS = list(pairwise(["T3", "C3", "Cz", "C4", "T4"]))


def write(folder, pairs, label="{}-{}", reference=None):
    rows = np.array([VOLTAGES[first] - VOLTAGES[second] for first, second in pairs])
    labels = [label.format(*pair) for pair in pairs]
    write_recording(folder, "1_001_005_EEG", rows, labels, 100, start_s=18000, mains_hz=50)
    path = folder / "1_001_005_EEG.hea"
    if reference:
        path.write_text(f"{path.read_text()}#Reference: {reference}\n")
    return Recording.from_path(path)


@pytest.fixture
def control(tmp_path):
    return write(tmp_path / "control", PLAIN, "{}")


@pytest.mark.parametrize(
    ("pairs", "options", "unknown"),
    [
        (BIPOLAR_PAIRS, {}, []),
        ([pair[::-1] for pair in BIPOLAR_PAIRS[::-1]], {"label": "EEG_{}:{}"}, []),
        ([pair for pair in BIPOLAR_PAIRS if pair != ("F7", "T3")], {}, []),  # by way of the other chain
        ([(name, "Cz") for name in ELECTRODES if name != "Cz"], {}, []),
        ([(name, "Cz") for name in ELECTRODES], {"label": "{}", "reference": "Cz"}, []),
        (EARS, {}, ["Fz-Cz", "Cz-Pz"]),
        ([*EARS, ("A1", "A2")], {}, []),
    ],
)
def test_bipolar_channels_equal_those_of_a_referential_record(
    tmp_path, control, notices, pairs, options, unknown
):
    read, expected = read_bipolar(write(tmp_path, pairs, **options), BAND), read_bipolar(control, BAND)
    known = ~np.isin(BIPOLAR_CHANNELS, unknown)
    assert read.names == BIPOLAR_CHANNELS
    assert (read.dead == ~known[:, None]).all()
    np.testing.assert_allclose(read.microvolts, expected.microvolts * known[:, None], atol=0.02)
    assert [notice.kind for notice in notices] == ["missing channel"] * bool(unknown)


@pytest.mark.parametrize(
    "pairs", [[*BIPOLAR_PAIRS, *ACROSS], [(name, "Cz") for name in ELECTRODES], [*EARS, ("A2", "A1")]]
)
def test_electrodes_are_recovered_where_the_channels_join_them(tmp_path, control, pairs):
    read = read_average_reference(write(tmp_path, pairs), BAND)
    assert not read.dead.any()
    np.testing.assert_allclose(read.microvolts, read_average_reference(control, BAND).microvolts, atol=0.02)


@pytest.mark.parametrize("pairs", [BIPOLAR_PAIRS, EARS])
def test_a_reader_of_electrodes_says_once_per_patient_that_it_needs_them(tmp_path, pairs):
    recording = write(tmp_path, pairs)
    with pytest.raises(DataError, match="needs electrodes against one reference") as raised:
        read_electrodes(recording, BAND)
    assert recording.name not in str(raised.value)


def test_a_reduced_montage_gives_longer_steps_and_a_caution(tmp_path, control, notices):
    recording = write(tmp_path, [(name, "REF") for name in NINE], "{}")
    read, electrodes = read_bipolar(recording, BAND), read_electrodes(control, BAND).microvolts
    alive = {
        name: row
        for name, row, dead in zip(read.names, read.microvolts, read.dead, strict=True)
        if not dead.any()
    }
    assert " ".join(alive) == "Fp1-T3 T3-O1 Fp2-T4 T4-O2 Fp1-C3 C3-O1 Fp2-C4 C4-O2"
    assert len(read.names) == 18
    for name, row in alive.items():
        first, second = map(ELECTRODES.index, name.split("-"))
        np.testing.assert_allclose(row, electrodes[first] - electrodes[second], atol=0.02)
    assert [notice.kind for notice in notices] == ["reduced montage"]
    with pytest.raises(DataError, match="reduced montage"):
        require_full_montage(replace(recording))


@pytest.mark.parametrize(
    ("pair", "labels"),
    [
        (
            ("Fp1", "REF"),
            ["Fp1", "EEG FP1-Ref", "POL Fp1", "EEG.Fp1", "Ch 3: Fp1", "01 Fp1", "Fp1.", "FP1REF"],
        ),
        (("T3", "T5"), ["T7-P7", "EEG T3 - EEG T5", "t3/t5", "T3T5", "T7-P7-1", "T3_T5", "T3 (T5)"]),
        (("T3", "REF"), ["T7/T3", "T3 (T7)"]),
        (("P3", "O1"), ["P3-01"]),
        (("C3", "A1A2"), ["C3-(A1+A2)", "C3-A1A2"]),
        (("FT9", "FT10"), ["FT9-FT10"]),
        (None, ["SpO2", "EOG Fp1", "EEG 01", "EEG 1", "ECG", "DC01", "Sat O2", "F12", ""]),
    ],
)
def test_labels(pair, labels):
    assert {label: find_pair(label) for label in labels} == dict.fromkeys(labels, pair)
