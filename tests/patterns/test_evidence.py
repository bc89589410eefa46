"""The reader on real recordings, and on the quick part of `python -m benchmarks.reading`."""

import pytest

from benchmarks import fresh_cases, reading
from benchmarks.case_files import VARIANTS
from tests.shared_data import load_cases, shared_path

# One of each kind that the simulator does not plant as well, or that stands near a boundary.
KINDS = """normal suppressed_6 low_real_12 low_mixed_12 left_and_midline_suppressed bs_95_identical bs_60_slow_300uv
bs_80_identical_speed5 gpd_blunt_2_continuous gpd_sharp_2_suppressed gpd_sharp_4_continuous seizure_sinusoid
real_ecg_on_clip14 ecg_on_flat_40_80bpm ecg_on_varied vent_rattle_on_low muscle_on_identical_8 muscle_on_low
pops_small_on_flat bridge_centre_and_back calibration_uneven_0.25 unplugged_mains dropouts_short"""
FRESH = ("first_calibration", "first_vent_on_varied", "first_drug_beta", "second_pops_on_live")


@pytest.fixture(scope="module")
def known():
    return load_cases("eeg")


def assert_safe(results):
    assert results[results["false_malignant"] | results["false_continuous"]].empty


@pytest.mark.parametrize("name", KINDS.split())
def test_a_case_with_known_truth(known, name):
    results = reading.read_cases({name: known.build_cases()[name]}, known.ELECTRODES, VARIANTS[::3])
    assert_safe(results)
    given = results.iloc[0]
    assert given["right"], given["pattern"]
    assert (given["burst_similarity"] > 0.75) == (given["truth"] == "identical-bursts")
    assert not abs(given["continuity_error"]) > 0.1
    assert not abs(given["discharge_rate_error"]) > 0.25


def test_the_voted_seconds_of_real_clips(known):
    voted = {name: make for name, make in known.build_cases().items() if name.startswith("voted")}
    results = reading.read_cases(voted, known.ELECTRODES, VARIANTS[:1])
    assert_safe(results)
    without = results["case"].str.startswith("voted_none")
    assert results["right"][without].tolist() == [True] * 7
    assert results["right"][~without].sum() >= 9


@pytest.mark.parametrize("name", FRESH)
def test_a_fresh_case_that_once_failed(name):
    make = fresh_cases.build_cases(shared_path(""), name.partition("_")[0])[name]
    assert reading.read_cases({name: make}, fresh_cases.ELECTRODES, VARIANTS[2:3])["right"].all()


def test_the_real_clips():
    clips = reading.read_clips(shared_path(""))
    assert len(clips) == 24
    assert reading.correlate_with_votes(clips) >= 0.82
    assert not clips.query("votes == 0")["any_malignant"].any()


def test_the_awake_adult_is_continuous():
    assert reading.read_awake_adult(shared_path("")) == ["continuous"]
