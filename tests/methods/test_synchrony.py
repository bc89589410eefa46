import numpy as np
import pandas as pd
import pytest

from comacast.cohort.clinical import Clinical
from comacast.cohort.patients import Patient, load_patient
from comacast.electrodes import ELECTRODES
from comacast.errors import ComacastError, DataError
from comacast.methods.interface.base import TrainingSet
from comacast.methods.synchrony import Synchrony
from comacast.methods.synchrony.step import PAIRS, PLACES, WindowSynchrony
from comacast.methods.synchrony.summary import summarise_hours, tabulate_hours
from comacast.pipeline.config import build_method
from tests.cohorts import add_patient, add_recording, noise_eeg
from tests.shared_data import load_cases

IN_TEN = np.isin(ELECTRODES, list(PLACES))[:, None]
STEP = WindowSynchrony()


def tone(hertz, rate_hz=200):
    return np.sin(2 * np.pi * hertz * np.arange(60 * rate_hz) / rate_hz)


@pytest.mark.parametrize("rate_hz", [200, 512])
def test_relative_energy_of_planted_tones(tmp_path, rate_hz):
    """Powers of 4 : 9 : 1 at 2-5, 11 and 29 Hz. At 70 Hz the 45 Hz tone would alias into the beta band."""
    time_s = np.arange(60 * rate_hz) / rate_hz
    gliding = 4 * np.sin(
        2 * np.pi * (2 + time_s / 40) * time_s
    )  # an exact repeat would be a calibration wave
    wave = gliding + sum(size * tone(hertz, rate_hz) for hertz, size in {11: 6, 29: 2, 45: 6}.items())
    gains = np.linspace(1, 2, 19)[:, None] * np.where(IN_TEN, 1, -1)
    values = STEP.compute(add_recording(tmp_path, gains * wave + noise_eeg(60, rate_hz, sd_uv=0.2), rate_hz))
    np.testing.assert_allclose(values["alpha_energy"], 9 / 14, atol=0.01)
    np.testing.assert_allclose(values["beta_energy"], 1 / 14, atol=0.005)


def test_the_reference_is_the_mean_of_all_electrodes_not_of_the_ten(tmp_path):
    """A rhythm in the ten alone survives the first and would cancel in the second; one in all 19 cancels."""
    eeg = noise_eeg(60) + 30 * IN_TEN * tone(11) + 30 * tone(20)
    values = STEP.compute(add_recording(tmp_path, eeg))
    assert min(values["alpha_coherence"].min(), values["alpha_locking"], values["alpha_high_locking"]) > 0.95
    assert values["beta_coherence"].max() < 0.2
    assert values["beta_locking"] == pytest.approx(0.23, abs=0.05)
    assert values["beta_high_locking"] < 0.01


def test_a_locked_pair_and_an_episode_of_locking_are_found(tmp_path):
    eeg = noise_eeg(60)
    eeg[ELECTRODES.index("F3")] += 2.5 * tone(19)
    eeg[ELECTRODES.index("O2")] += 2.5 * np.roll(tone(19), 3)
    eeg[:, 4000:7000] += (30 * IN_TEN * tone(11))[:, 4000:7000]
    values = STEP.compute(add_recording(tmp_path, eeg))
    assert [list(PLACES)[end] for end in PAIRS[values["beta_coherence"].argmax()]] == ["F3", "O2"]
    assert values["alpha_high_locking"] == pytest.approx(15 / 60, abs=0.03)


def test_a_popping_or_missing_electrode_does_not_reach_the_others(tmp_path):
    eeg, kept = noise_eeg(60), [row for row, name in enumerate(ELECTRODES) if name != "Fp2"]
    clean = STEP.compute(add_recording(tmp_path, eeg))
    eeg[ELECTRODES.index("C3"), 300::1000] += 3000
    faulty = STEP.compute(add_recording(tmp_path, eeg[kept], segment=2, channels=np.take(ELECTRODES, kept)))
    assert np.flatnonzero(np.isnan(faulty["beta_energy"])).tolist() == [1]
    np.testing.assert_allclose(*(np.delete(v["beta_energy"], 1) for v in (faulty, clean)), atol=0.01)
    assert np.nanmax(faulty["beta_coherence"]) < 0.2
    assert (clean["filled"], faulty["filled"]) == (0, 1)
    np.testing.assert_array_equal(faulty["snippet"][1], faulty["snippet"][list(PLACES).index("F4")])


@pytest.mark.parametrize("dead", ["Fp1 Fp2 F3 F4", "Fp1 F3 P3 O1", "F7 F8 T3 T4"])
@pytest.mark.parametrize("source", ["noise", "real"])
def test_lost_electrodes_are_not_read_as_locking(tmp_path, source, dead):
    eeg = noise_eeg(40) if source == "noise" else load_cases("eeg").clip(17, 8000)[0]
    names = ELECTRODES if source == "noise" else load_cases("eeg").ELECTRODES
    whole = STEP.compute(add_recording(tmp_path, eeg, channels=names))
    eeg[np.isin(names, dead.split())] = 0
    lost = STEP.compute(add_recording(tmp_path, eeg, channels=names, segment=2))
    for band in ("alpha", "beta"):
        assert lost[f"{band}_locking"] == pytest.approx(whole[f"{band}_locking"], abs=0.06)
        assert lost[f"{band}_high_locking"] < 0.05


def test_true_locking_survives_lost_electrodes_and_needs_front_and_back(tmp_path):
    eeg = noise_eeg(60) + 30 * IN_TEN * tone(11)
    eeg[np.isin(ELECTRODES, ["Fp1", "Fp2", "F3", "F4"])] = 0
    assert STEP.compute(add_recording(tmp_path, eeg))["alpha_locking"] > 0.95
    eeg[ELECTRODES.index("Fz")] = 0
    values = STEP.compute(add_recording(tmp_path, eeg, segment=2))
    assert np.isnan([values["alpha_locking"], values["alpha_high_locking"]]).all()
    assert np.nanmin(values["alpha_coherence"]) > 0.95


def test_a_folded_mains_harmonic_is_no_beta_locking(tmp_path):
    """At 200 Hz, the third harmonic of a grid at 60.03 Hz lands on 19.91 Hz."""
    eeg = noise_eeg(60)
    clean = STEP.compute(add_recording(tmp_path, eeg))
    hummed = STEP.compute(add_recording(tmp_path, eeg + 10 * IN_TEN * tone(3 * 60.03), segment=2))
    for name in ("energy", "coherence", "locking", "high_locking"):
        np.testing.assert_allclose(hummed[f"beta_{name}"], clean[f"beta_{name}"], atol=0.04)


def test_the_snippet_is_the_five_seconds_with_the_best_signal_to_noise_ratio(tmp_path):
    eeg = noise_eeg(60)
    eeg[:, 7000:8000] += (40 * IN_TEN * tone(6))[:, :1000]
    snippet = STEP.compute(add_recording(tmp_path, eeg))["snippet"]
    assert snippet.shape == (10, 350)
    assert np.corrcoef(snippet.mean(axis=0), tone(6, 70)[:350])[0, 1] > 0.98


def test_a_dead_recording_gives_nothing(tmp_path):
    with pytest.raises(DataError, match="has under 30 s"):
        STEP.compute(add_recording(tmp_path, np.zeros((19, 12_000))))


def test_the_plan_takes_one_file_of_each_hour_longest_first(tmp_path):
    add_patient(tmp_path)
    for segment, (start_s, duration_s) in enumerate([(3600, 40), (4000, 60), (7200, 30)]):
        add_recording(tmp_path, np.zeros((19, 100 * duration_s)), 100, start_s=start_s, segment=segment)
    for path in tmp_path.glob("*/*.mat"):
        path.unlink()
    plan = build_method(Synchrony, {}, "test").plan(load_patient(tmp_path, "0001").until(72))
    assert {r.label: [c.segment for c in r.candidates] for r in plan} == {"1": [1, 0], "2": [2]}


def test_the_four_kinds_of_features_from_planted_hours():
    hours, results = range(10, 25), []
    for hour in hours:
        energy, coherence = np.full(10, 0.1 + 0.001 * (hour % 3) + 0.5 * (hour == 20)), np.full(45, 0.3)
        energy[[8, 2]] += 0.05, -0.05
        coherence[44 if hour == 12 else 3] = 1.0 if hour == 12 else 0.35
        values = {"energy": energy, "coherence": coherence, "locking": hour / 100, "high_locking": hour == 11}
        results.append({f"{band}_{name}": v for band in ("alpha", "beta") for name, v in values.items()})
    features = summarise_hours(tabulate_hours(hours, results))
    expected = {
        "locking_mean": 0.17,
        "locking_min": 0.10,
        "energy_O1_max": 0.652,
        "energy_hour_of_max": 20,
        "locking_hour_of_min": 10,
        "locking_mean_0-12h": 0.105,
        "locking_mean_12-24h": 0.175,
        "locking_mean_24-48h": 0.24,
        "locking_mean_from_48h": np.nan,
        "energy_highest_electrode": 8,
        "energy_lowest_electrode": 2,
        "coherence_highest_pair_front": 0,
        "coherence_highest_pair_back": 4,
        "energy_peak_rate": 1 / 15,
        "high_locking_mean": 1 / 15,
        "high_locking_max": 1,
    }
    assert {name: features[f"beta_{name}"] for name in expected} == pytest.approx(expected, nan_ok=True)
    empty = summarise_hours(tabulate_hours([], []))
    assert list(empty) == list(features)
    assert np.isnan(list(empty.values())).all()


def test_a_patient_without_eeg_is_judged_on_clinical_values_not_on_an_imputed_eeg():
    """Most patients are Poor, so the median EEG is a Poor one; all but one of the young ones are Good."""
    method, outcome = build_method(Synchrony, {"trees": 20}, "test"), (np.arange(30) >= 10).astype(int)
    features = [method.summarise(Patient("1", Clinical(30 if row < 11 else 80)), []) for row in range(31)]
    for patient, poor in zip(features, outcome, strict=False):
        patient.summary["alpha_energy_mean"] = 0.1 if poor else 0.4
    labels = pd.DataFrame({"hospital": "A", "outcome": outcome, "cpc": 1.0 + 4 * outcome})
    fitted = method.fit(TrainingSet(features[:30], labels))
    young = method.summarise(Patient("2", Clinical(30)), [])
    with_poor_eeg, young_without, old_without = method.predict(
        fitted, [features[10], young, features[30]]
    ).probability
    assert young_without < 0.3 < 0.7 < min(with_poor_eeg, old_without)


def test_a_window_too_short_for_its_segments_is_refused():
    with pytest.raises(ComacastError, match="at most window_s"):
        build_method(Synchrony, {"window_s": 30, "segment_s": 20}, "test")
