"""Each planted pattern gets its class and its measures."""

import numpy as np
import pytest

from benchmarks.case_files import VARIANTS
from comacast.electrodes import ELECTRODES
from comacast.patterns.classes import BRAIN_PATTERNS, PATTERNS, REASONS
from tests.patterns.reading import read, read_one, simulate
from tests.shared_data import ROOT

VARIED = (
    "rhythmic-delta",
    "suppressed-hemisphere",
    "burst-attenuation",
    "polyspike-bursts",
    "evolving-seizure",
)


@pytest.mark.parametrize("name", [*BRAIN_PATTERNS, *VARIED])
def test_a_planted_pattern_is_read_also_without_ecg_and_fast_activity(name):
    recording = simulate(name)
    truth = recording.truth.iloc[0]
    epoch = read_one(recording.microvolts, recording.ecg.microvolts)
    assert (epoch.pattern, epoch.reason) == (truth["pattern"], "")
    assert epoch.suppressed_share == pytest.approx(truth["suppressed_share"], abs=0.1)
    assert read_one(recording.microvolts, variant=VARIANTS[3]).pattern == truth["pattern"]


@pytest.mark.parametrize(("rate_hz", "blunt"), [(0.5, False), (0.5, True), (1.2, True), (2.2, False)])
def test_discharges_are_counted_blunt_or_sharp(rate_hz, blunt):
    epoch = read_one(
        simulate("continuous-with-discharges", discharge_rate_hz=rate_hz, blunt=blunt).microvolts
    )
    assert epoch.pattern == "continuous-with-discharges"
    assert epoch.discharge_rate == pytest.approx(rate_hz, rel=0.15)


def test_lateralised_discharges_are_on_their_side_and_never_highly_malignant():
    for name in ("continuous-with-discharges", "suppressed-with-discharges"):
        epoch = read_one(simulate(name, side="right", discharge_rate_hz=1).microvolts)
        assert epoch.pattern == "continuous-with-discharges"
        assert epoch.discharge_rate_right == pytest.approx(1, rel=0.15)
        assert epoch.voltage_right_uv > epoch.voltage_left_uv


def test_discharges_on_low_voltage_are_not_discharges_on_suppression():
    discharges = simulate("suppressed-with-discharges").microvolts
    epoch = read_one(discharges + simulate("low-voltage", voltage_uv=14, seed=1).microvolts)
    assert (epoch.pattern, epoch.background_uv > 10) == ("continuous-with-discharges", True)


def test_a_short_seizure_is_counted_and_does_not_name_the_epoch():
    samples = simulate("continuous", 200).microvolts
    samples[:, 10_000:14_000] = simulate("seizure", 20).microvolts
    epoch = read_one(samples)
    assert (epoch.pattern, epoch.seizures) == ("continuous", 1)
    assert epoch.seizure_share == pytest.approx(0.1, abs=0.02)


def test_a_rhythm_that_waxes_and_wanes_is_not_discharges():
    rng, hertz = np.random.default_rng(0), np.fft.rfftfreq(24_000, 1 / 200)
    field = np.array([3, 3, 2, 2, 2, 2, 1, 1, 1, 1, 0, 0, 0, 0, -1, -1, 2, 1, 0])
    for low_hz, high_hz in ((4, 7), (8, 12)):
        wave = np.fft.irfft(np.fft.rfft(rng.standard_normal(24_000)) * (hertz > low_hz) * (hertz < high_hz))
        epoch = read_one(simulate("suppressed", 120).microvolts + np.outer(field, 12 * wave / wave.std()))
        assert (epoch.pattern, epoch.discharge_rate) == ("continuous", 0)


def test_one_large_wave_does_not_make_low_voltage_burst_suppression():
    samples = 0.7 * simulate("low-voltage", voltage_uv=14).microvolts
    samples[:, 5000:5300] += simulate("continuous", voltage_uv=100).microvolts[:, :300]
    epoch = read_one(samples)
    assert (epoch.pattern, epoch.suppressed_share > 0.5) == ("low-voltage", True)


@pytest.mark.parametrize("name", ["continuous", "suppressed", "identical-bursts"])
def test_nine_electrodes_are_enough(name):
    nine = ["Fp1", "Fp2", "T3", "T4", "C3", "C4", "O1", "O2", "Cz"]
    samples = simulate(name).microvolts[[ELECTRODES.index(electrode) for electrode in nine]]
    assert read_one(samples, electrodes=nine).pattern == name


def test_epochs_cover_the_recording_and_long_gaps_get_their_own():
    parts = [simulate("continuous", 331), simulate("uninterpretable", 64), simulate("continuous", 45)]
    epochs = read(np.hstack([part.microvolts for part in parts]))
    assert epochs["pattern"].tolist() == ["continuous", "continuous", "uninterpretable", "continuous"]
    assert epochs["duration_s"].tolist() == pytest.approx([165, 166, 64, 45], abs=6)
    assert (epochs["start_s"] + epochs["duration_s"]).tolist() == [*epochs["start_s"][1:], 24 * 3600 + 440]


@pytest.mark.parametrize(("duration_s", "pattern"), [(29, "uninterpretable"), (30, "continuous")])
def test_thirty_seconds_are_enough(duration_s, pattern):
    epoch = read_one(simulate("continuous", duration_s).microvolts)
    assert (epoch.pattern, epoch.duration_s) == (pattern, duration_s)


def test_the_docs_name_every_class_and_reason():
    page = (ROOT / "docs/patterns.md").read_text()
    assert [name for name in PATTERNS if f"`{name}`" not in page] == []
    assert [words for words in REASONS.values() if words not in page] == []
