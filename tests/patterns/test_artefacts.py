"""No artefact is taken for brain, and none moves a marker."""

from functools import cache

import numpy as np
import pytest
from scipy import signal

from benchmarks.case_files import VARIANTS
from comacast.electrodes import ELECTRODES
from comacast.patterns.classes import HIGHLY_MALIGNANT, PATTERNS, REASONS
from comacast.simulation.scalp import FRONT, RIGHT
from tests.patterns.reading import read, read_one, simulate

REMOVED = {
    "heartbeat": "heart",
    "ventilator": "ventilator",
    "muscle": "muscle",
    "aliased-mains": "mains",
    "sweat": "drift",
}


@cache
def mark_clean(pattern):
    return read(simulate(pattern, 120).microvolts, markers=True)


def rows(*names):
    return [ELECTRODES.index(name) for name in names]


def slow_noise(count, rms_uv, seed=0):
    noise = signal.lfilter([1], [1, -0.95], np.random.default_rng(seed).standard_normal((count, 18_000)))
    return rms_uv * noise / noise.std()


@pytest.mark.parametrize("artefact", [*REMOVED, "pops", "salt-bridge"])
@pytest.mark.parametrize("pattern", ["continuous", "suppressed", "burst-suppression"])
def test_an_artefact_moves_neither_the_class_nor_the_markers(pattern, artefact):
    recording = simulate(pattern, 120, [artefact])
    clean, marked = mark_clean(pattern), read(recording.microvolts, recording.ecg.microvolts, markers=True)
    assert marked[f"time_{pattern.replace('-', '_')}"] == 1
    assert marked["continuity"] == pytest.approx(clean["continuity"], abs=0.05)
    assert marked["discharge_rate"] == pytest.approx(clean["discharge_rate"], abs=0.1)
    assert not marked["burst_similarity"] > 0.6
    assert marked["voltage"] == pytest.approx(clean["voltage"], rel=0.2, abs=2)
    if artefact != "salt-bridge":  # which changes the channels that are left
        assert marked["delta_power"] == pytest.approx(clean["delta_power"], rel=0.3)
        assert not marked["beta_power"] > 2 * clean["beta_power"] + 1


@pytest.mark.parametrize(("artefact", "name"), REMOVED.items())
def test_what_is_subtracted_is_named_also_without_an_ecg(artefact, name):
    epoch = read_one(simulate("suppressed", 120, [artefact]).microvolts)
    assert (epoch.pattern, epoch.removed) == ("suppressed", name)


def test_discharges_survive_the_subtraction_of_the_heart_and_of_muscle():
    recording = simulate(
        "suppressed-with-discharges", 120, {"heartbeat": 30, "muscle": 5}, discharge_rate_hz=0.8
    )
    epoch = read_one(recording.microvolts, recording.ecg.microvolts)
    assert epoch.pattern == "suppressed-with-discharges"
    assert epoch.discharge_rate == pytest.approx(0.8, rel=0.1)


@pytest.mark.parametrize(("band_hz", "pattern"), [((15, 90), "suppressed"), ((14, 22), "continuous")])
def test_muscle_between_discharges_is_no_background_but_beta_is(band_hz, pattern):
    samples = simulate("suppressed-with-discharges", discharge_rate_hz=1.2).microvolts
    fast = band_noise(7 if pattern == "suppressed" else 3, *band_hz)
    assert read_one(samples + fast).pattern == f"{pattern}-with-discharges"


def test_no_heartbeat_is_removed_where_none_leaks():
    recording = simulate("suppressed-with-discharges", 200, discharge_rate_hz=1.1, seed=2)
    assert read_one(recording.microvolts, recording.ecg.microvolts).removed == ""


def test_an_ecg_on_another_clock_does_not_leave_the_heartbeat_in():
    recording = simulate("suppressed", 120, ["heartbeat"])
    epoch = read_one(recording.microvolts, recording.ecg.microvolts[::-1])
    assert (epoch.pattern, epoch.removed) == ("suppressed", "heart")


def test_an_ecg_lead_that_carries_eeg_takes_none_away():
    recording = simulate("low-voltage", artefacts=["heartbeat"])
    lead = recording.ecg.microvolts + 5 * (recording.microvolts[4] - recording.microvolts[12])
    clean = read_one(simulate("low-voltage").microvolts)
    assert read_one(recording.microvolts, lead).voltage_uv == pytest.approx(clean.voltage_uv, rel=0.07)


@pytest.mark.parametrize("rms_uv", [10, 20, 40, 160])
@pytest.mark.parametrize("pattern", ["suppressed", "burst-suppression", "low-voltage"])
def test_drift_leaves_the_class_or_is_declined(pattern, rms_uv):
    epochs = read(simulate(pattern).microvolts + band_noise(rms_uv, 0.05, 0.3))
    assert set(epochs["pattern"]) <= {pattern, "uninterpretable"}
    assert rms_uv > 20 or pattern in set(epochs["pattern"])


def test_slow_waves_of_the_brain_are_not_drift():
    epoch = read_one(
        simulate("suppressed").microvolts
        + np.column_stack([FRONT, FRONT**2, FRONT * RIGHT]) @ band_noise(25, 0.5, 1.2)[:3]
    )
    assert (epoch.pattern, epoch.removed) == ("continuous", "")


def test_a_breath_that_stays_away_leaves_no_bursts():
    breath = np.pad(np.sin(np.arange(240) * np.pi / 120) * signal.windows.tukey(240, 0.1), (0, 617))
    breaths = np.outer(np.arange(14) != 6, breath).ravel()
    samples = simulate("suppressed", 60).microvolts
    samples[:, : len(breaths)] += np.outer(60 * FRONT, breaths)
    epoch = read_one(samples)
    assert (epoch.pattern, epoch.removed) == ("suppressed", "ventilator")


def test_an_unrecorded_heart_is_found_in_the_few_beats_between_bursts():
    recording = simulate("burst-suppression", 150, {"heartbeat": 60}, continuity=0.35, voltage_uv=200)
    epoch = read_one(recording.microvolts)
    assert (epoch.pattern, epoch.removed) == ("burst-suppression", "heart")


def lose_bursts():
    return np.clip(
        signal.detrend(simulate("burst-suppression", voltage_uv=300, continuity=0.1).microvolts), -60, 60
    )


def bridge_most():
    samples, bridged = simulate("continuous").microvolts, rows(*ELECTRODES[2:])
    samples[bridged] = 0.95 * samples[bridged].mean(axis=0) + 0.05 * samples[bridged]
    return samples


def loosen_six():
    samples = simulate("suppressed").microvolts
    samples[rows("C3", "T4", "P4", "F7", "Fp1", "O2")] += slow_noise(6, 20)
    return samples


def keep_left():
    samples = simulate("suppressed").microvolts
    samples[rows("Fp2", "F8", "F4", "T4", "C4", "T6", "P4", "O2")] = 0
    return samples


def flicker():
    bins = np.fft.rfft(np.random.default_rng(0).standard_normal((19, 18_000)))
    return np.fft.irfft(bins / np.sqrt(np.arange(1, 9002))) * 25


def rattle():
    gate = np.arange(18_000) % 800 < 200
    return simulate("suppressed").microvolts + gate * signal.detrend(
        simulate("continuous", seed=1).microvolts
    )


def band_noise(rms_uv, low_hz, high_hz):
    band = signal.butter(3, (low_hz, high_hz), "bandpass", fs=200, output="sos")
    noise = signal.sosfilt(band, np.random.default_rng(1).standard_normal((19, 30_000)))[:, -18_000:]
    return rms_uv * noise / noise.std()


def knock_open_leads():
    knocks = np.tile(np.pad(np.hanning(400), (0, 1400)), 10)
    return simulate("uninterpretable").microvolts + knocks * band_noise(60, 0.5, 5)


UNREADABLE = [
    ("unplugged", lambda: simulate("uninterpretable").microvolts + band_noise(6, 0.1, 0.4)),
    ("drift", lambda: simulate("suppressed").microvolts + band_noise(12, 0.5, 0.8)),
    ("no_head", knock_open_leads),
    ("no_head", lambda: flicker() + np.random.default_rng(2).normal(0, 1.5, (19, 1)) * flicker()[0, ::-1]),
    ("drift", lambda: simulate("suppressed").microvolts + band_noise(150, 0.1, 0.4)),
    ("unplugged", lambda: simulate("uninterpretable").microvolts),
    ("unplugged", flicker),
    ("calibration", lambda: simulate("uninterpretable", artefacts=["calibration"]).microvolts),
    (
        "calibration",
        lambda: np.outer(np.arange(19) % 2, np.arange(18_000) % 400 < 60) * 90 + slow_noise(19, 0.4),
    ),
    ("dead", lambda: np.zeros((19, 18_000))),
    ("dead", lambda: simulate("continuous", artefacts={"lost-held": 0.7}).microvolts),
    ("swing", lambda: 1000 * simulate("continuous").microvolts),
    (
        "muscle",
        lambda: (
            simulate("suppressed").microvolts + np.gradient(np.gradient(slow_noise(19, 300), axis=1), axis=1)
        ),
    ),
    ("mains", lambda: simulate("suppressed", artefacts={"aliased-mains": 400}).microvolts),
    ("coarse_steps", lambda: 8 * np.round(simulate("low-voltage").microvolts / 8)),
    ("live_channels", bridge_most),
    ("live_channels", loosen_six),
    ("few_channels", keep_left),
    ("ventilator", rattle),
]


@pytest.mark.parametrize(("reason", "make"), UNREADABLE, ids=[reason for reason, _ in UNREADABLE])
def test_what_cannot_be_told_is_uninterpretable_with_its_reason(reason, make, notices):
    epochs = read(make())
    assert set(zip(epochs["pattern"], epochs["reason"], strict=True)) == {
        ("uninterpretable", REASONS[reason])
    }
    assert epochs["voltage_uv"].isna().all()
    assert any(REASONS[reason] in message for _, message in notices)


def test_bursts_that_are_lost_to_clipping_do_not_leave_suppression():
    assert "suppressed" not in set(read(lose_bursts())["pattern"])


@pytest.mark.parametrize("variant", [VARIANTS[0], VARIANTS[3]])
@pytest.mark.parametrize("artefact", ["lost-zeros", "lost-held"])
def test_lost_packets_are_not_suppression(artefact, variant):
    samples = simulate("continuous", artefacts={artefact: 0.15}).microvolts
    assert not (read(samples, variant=variant)["suppressed_share"] > 0.05).any()


def test_a_brief_unplugging_is_not_a_suppression():
    samples = simulate("continuous").microvolts
    samples[:, 6000:10_000] = samples.mean(axis=1, keepdims=True) + np.random.default_rng(0).normal(
        0, 1, (19, 4000)
    )
    epoch = read_one(samples)
    assert (epoch.pattern, epoch.suppressed_share) == ("continuous", 0)


def test_unplugged_minutes_give_no_marker_and_outvote_nothing():
    live, unplugged = simulate("continuous", 120).microvolts, simulate("uninterpretable", 300).microvolts
    unplugged += (live - unplugged[:, :24_000]).mean(axis=1, keepdims=True)  # the same offsets
    row, clean = read(np.hstack([live, unplugged]), markers=True), mark_clean("continuous")
    assert row["interpretable_s"] == pytest.approx(120, abs=6)
    assert row["rejected_unplugged"] == pytest.approx(300 / 420, abs=0.02)
    for name in ("continuity", "voltage", "total_power", "hjorth_activity", "delta_plv"):
        assert row[name] == pytest.approx(clean[name], rel=0.1), name


@pytest.mark.parametrize("seed", range(12))
def test_any_damage_gives_a_class_and_never_makes_live_eeg_malignant(seed):
    rng = np.random.default_rng(seed)
    samples = simulate("continuous", int(rng.integers(30, 70)), seed=seed).microvolts
    for _ in range(rng.integers(1, 6)):
        start = rng.integers(samples.shape[1])
        where = (rng.random(19) < rng.random(), slice(start, start + rng.integers(12_000)))
        samples[where] = rng.choice([0, np.nan, 1e5, 1]) * rng.choice([1, rng.standard_normal()])
    patterns = set(read(samples, rng.choice([0, 1]) * rng.standard_normal(samples.shape[1] // 2))["pattern"])
    assert patterns <= set(PATTERNS) - set(HIGHLY_MALIGNANT)
