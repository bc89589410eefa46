"""Each pattern and artefact, measured plainly by the definition of its class."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from scipy import ndimage, signal

from comacast.electrodes import BIPOLAR_CHANNELS, BIPOLAR_PAIRS, ELECTRODES
from comacast.errors import ComacastError
from comacast.simulation import Scene, simulate_recording

RATE_HZ = 200
LEFT, RIGHT = np.r_[0:4, 8:12], np.r_[4:8, 12:16]


def to_bipolar(microvolts):
    rows = dict(zip(ELECTRODES, microvolts.astype(float), strict=True))
    return np.array([rows[first] - rows[second] for first, second in BIPOLAR_PAIRS])


@cache
def record(pattern, seed=0, **options):
    made = simulate_recording(Scene(pattern, 100, **options), seed=seed)
    band = signal.butter(4, (0.5, 30), "band", fs=RATE_HZ, output="sos")
    return made, signal.sosfiltfilt(band, to_bipolar(made.microvolts), padlen=4 * RATE_HZ, padtype="even")


def add_only(artefact, size):
    """The artefact alone, as the difference of two recordings with one seed."""
    dirty = simulate_recording(Scene("suppressed", 100, {artefact: size}))
    return dirty, dirty.microvolts - record("suppressed")[0].microvolts


def voltages(bipolar):
    return np.ptp(bipolar.reshape(len(bipolar), -1, RATE_HZ), axis=2)


def suppressed_share(bipolar):
    window = RATE_HZ // 2 + 1
    span = ndimage.maximum_filter1d(bipolar, window) - ndimage.minimum_filter1d(bipolar, window)
    return ndimage.maximum_filter1d((span < 10).mean(axis=0) >= 0.75, window).mean()


def cut(bipolar, times_s, from_s, to_s):
    starts = np.rint((times_s + from_s) * RATE_HZ).astype(int)
    length = round((to_s - from_s) * RATE_HZ)
    return np.array([bipolar[:, s : s + length] for s in starts if 0 <= s <= bipolar.shape[1] - length])


def band_power(rows, low_hz, high_hz):
    hz, power = signal.welch(rows, RATE_HZ, nperseg=4 * RATE_HZ)
    return power[..., (hz >= low_hz) & (hz <= high_hz)].mean(axis=-1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("variant", "options", "pattern", "low", "high"),
    [
        ("continuous", {"voltage_uv": 22}, "continuous", 0, 0.01),
        ("rhythmic-delta", {}, "continuous", 0, 0.01),
        ("suppressed-hemisphere", {}, "continuous", 0, 0.01),
        ("low-voltage", {"voltage_uv": 14}, "low-voltage", 0, 0.09),
        ("burst-attenuation", {}, "discontinuous", 0, 0.09),
        ("discontinuous", {"continuity": 0.85}, "discontinuous", 0.1, 0.49),
        ("discontinuous", {"continuity": 0.58, "voltage_uv": 40}, "discontinuous", 0.1, 0.49),
        ("burst-suppression", {"continuity": 0.45}, "burst-suppression", 0.5, 0.99),
        ("polyspike-bursts", {}, "burst-suppression", 0.5, 0.99),
        ("identical-bursts", {"voltage_uv": 200}, "identical-bursts", 0.5, 0.99),
        ("suppressed", {"voltage_uv": 5}, "suppressed", 0.99, 1),
    ],
)
def test_the_suppressed_share_is_that_of_the_class(variant, options, pattern, low, high, seed):
    made, bipolar = record(variant, seed, **options)
    share = suppressed_share(bipolar)
    assert made.truth.at[0, "pattern"] == pattern
    assert low <= share <= high
    assert share == pytest.approx(made.truth.at[0, "suppressed_share"], abs=0.05)


@pytest.mark.parametrize(
    ("pattern", "voltage_uv"), [("continuous", 60), ("low-voltage", 17), ("suppressed", 3)]
)
def test_the_voltage_is_the_median_second(pattern, voltage_uv):
    made, bipolar = record(pattern, voltage_uv=voltage_uv)
    assert np.median(voltages(bipolar)) == pytest.approx(voltage_uv, rel=0.07)
    assert made.truth.at[0, "voltage_uv"] == pytest.approx(voltage_uv)


def test_one_hemisphere_is_suppressed():
    spans = voltages(record("suppressed-hemisphere", side="right")[1])
    assert np.quantile(spans[RIGHT], 0.99) < 10 < 35 < np.median(spans[LEFT])


def test_bursts_stand_over_an_attenuated_background():
    made, bipolar = record("burst-attenuation")
    between = np.median(np.ptp(cut(bipolar, made.bursts_s[:, 1], 0.2, 1.2), axis=2))
    assert 12 < between < np.median(np.ptp(cut(bipolar, made.bursts_s[:, 0], 0, 1), axis=2)) / 3


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("variant", "low", "high"),
    [("identical-bursts", 0.85, 0.999), ("polyspike-bursts", 0, 0.65), ("burst-suppression", 0, 0.65)],
)
def test_only_identical_bursts_correlate_at_their_best_lag(variant, low, high, seed):
    made, bipolar = record(variant, seed)
    wide = cut(bipolar, made.bursts_s[:8, 0], -0.25, 0.75)
    best = [
        max(
            np.corrcoef(a[:, 50:150].ravel(), b[:, lag : lag + 100].ravel())[0, 1] for lag in range(0, 101, 2)
        )
        for a, b in combinations(wide, 2)
    ]
    assert low < np.median(best) < high
    intervals = np.diff(made.bursts_s[:, 0])
    assert intervals.std() > 0.08 * intervals.mean()  # unlike a ventilator


@pytest.mark.parametrize(
    ("pattern", "rate_hz", "options"),
    [
        ("suppressed-with-discharges", 0.6, {}),
        ("suppressed-with-discharges", 2.3, {"blunt": True}),
        ("continuous-with-discharges", 1.0, {"side": "left"}),
        ("continuous-with-discharges", 1.8, {"blunt": True}),
        ("seizure", 3.0, {}),
    ],
)
def test_discharges_are_periodic_at_the_planted_times_and_vary(pattern, rate_hz, options):
    made, bipolar = record(pattern, discharge_rate_hz=rate_hz, **options)
    field = cut(bipolar, made.discharges_s, 0, 0.005).mean(axis=0)[:, 0]
    trace = field @ bipolar / (field @ field)
    peaks, found = signal.find_peaks(trace, height=0.5, distance=0.6 * RATE_HZ / rate_hz)
    assert len(peaks) == pytest.approx(100 * rate_hz, rel=0.06)
    assert np.mean(np.abs(peaks[:, None] / RATE_HZ - made.discharges_s).min(axis=1) < 0.03) > 0.95
    intervals = np.diff(peaks)
    assert np.mean(np.abs(np.diff(intervals)) < 0.5 * intervals[:-1]) > 0.9
    assert intervals.std() > 0.04 * intervals.mean() and found["peak_heights"].std() > 0.1


@pytest.mark.parametrize("blunt", [False, True])
@pytest.mark.parametrize(("background", "low", "high"), [("suppressed", 0, 7), ("continuous", 15, 50)])
def test_the_background_shows_between_discharges(background, low, high, blunt):
    made, bipolar = record(f"{background}-with-discharges", discharge_rate_hz=0.7, blunt=blunt)
    assert low < np.median(np.ptp(cut(bipolar, made.discharges_s, 0.55, 0.95), axis=2)) < high


@pytest.mark.parametrize(("blunt", "low_s", "high_s"), [(False, 0.02, 0.05), (True, 0.07, 0.15)])
def test_a_discharge_has_its_width_a_lag_and_a_phase_reversal(blunt, low_s, high_s):
    made, bipolar = record("suppressed-with-discharges", blunt=blunt)
    mean = dict(zip(BIPOLAR_CHANNELS, cut(bipolar, made.discharges_s, -0.1, 0.1).mean(axis=0), strict=True))
    front, middle, back = (mean[name] * np.sign(mean[name][20]) for name in ("Fp1-F3", "F3-C3", "C3-P3"))
    assert low_s < np.sum(back > back.max() / 2) / RATE_HZ < high_s
    assert mean["Fp1-F3"][20] * mean["F3-C3"][20] < 0 and front.max() > 10
    assert middle.argmax() < back.argmax()


@pytest.mark.parametrize(("side", "low", "high"), [("left", 3, 99), ("both", 0.7, 1.4), ("right", 0, 0.33)])
def test_discharges_keep_to_their_side(side, low, high):
    made, bipolar = record("continuous-with-discharges", side=side)
    spans = np.ptp(cut(bipolar, made.discharges_s, -0.1, 0.3).mean(axis=0), axis=1)
    assert low < spans[LEFT].mean() / spans[RIGHT].mean() < high


def test_a_seizure_slows_and_grows_for_over_ten_seconds():
    made, bipolar = record("evolving-seizure")
    assert made.truth.at[0, "pattern"] == "seizure" and np.diff(made.seizures_s).min() > 10
    for start_s, stop_s in made.seizures_s:
        thirds = cut(bipolar, np.array([start_s + 2, (start_s + stop_s) / 2 - 2, stop_s - 5]), 0, 4)
        hz, power = signal.periodogram(thirds, RATE_HZ)
        early, middle, late = hz[power.sum(axis=1).argmax(axis=1)]
        assert early > middle + 1 > late + 1.5
        assert thirds[2].std() > 1.3 * thirds[0].std()


def test_rhythmic_delta_is_one_smooth_rhythm():
    hz, power = signal.welch(record("rhythmic-delta")[1][-1], RATE_HZ, nperseg=4 * RATE_HZ)
    peak_hz = hz[power.argmax()]
    assert 1.2 < peak_hz < 2.1
    assert power[np.abs(hz - peak_hz) < 0.5].sum() > 0.7 * power.sum()


@pytest.mark.parametrize(
    ("pattern", "slopes", "shared"),
    [("suppressed", (4, 12), (0.4, 1)), ("uninterpretable", (0.8, 1.2), (-0.1, 0.1))],
)
def test_a_suppressed_brain_differs_from_an_unplugged_amplifier(pattern, slopes, shared):
    made, bipolar = record(pattern)
    assert suppressed_share(bipolar) > 0.99 and made.truth.at[0, "pattern"] == pattern
    assert slopes[0] < np.median(band_power(bipolar, 1, 3) / band_power(bipolar, 7, 10)) < slopes[1]
    assert shared[0] < np.corrcoef(bipolar[BIPOLAR_CHANNELS.index("F3-C3")], bipolar[-2])[0, 1] < shared[1]


def test_the_heartbeat_follows_the_ecg_and_is_opposite_on_left_and_right():
    made, added = add_only("heartbeat", 40)
    beat = cut(added, made.ecg.beats_s, -0.3, 0.4).mean(axis=0)
    assert np.ptp(to_bipolar(beat), axis=1).max() == pytest.approx(40, rel=0.2)
    left, right = (
        np.corrcoef(added[ELECTRODES.index(name)], made.ecg.microvolts)[0, 1] for name in ("T3", "T4")
    )
    assert left > 0.9 and right < -0.9


def test_the_ventilator_has_a_machines_regularity():
    added = to_bipolar(add_only("ventilator", 60)[1])
    largest = added[np.ptp(added, axis=1).argmax()]
    intervals = np.diff(signal.find_peaks(largest, height=0.5 * largest.max(), distance=1.5 * RATE_HZ)[0])[
        :-1
    ]
    assert np.ptp(largest) == pytest.approx(60, rel=0.07)
    assert np.ptp(intervals) <= 1 and 10 <= 60 * RATE_HZ / intervals[0] <= 30


def test_muscle_rises_with_frequency_at_the_edge_of_the_head():
    added = dict(zip(ELECTRODES, add_only("muscle", 8)[1], strict=True))
    assert added["T3"].std() == pytest.approx(8, rel=0.02) and not added["Cz"].any()
    assert band_power(added["T3"], 20, 30) > 10 * band_power(added["T3"], 5, 10)


def test_pops_are_jumps_of_one_electrode():
    added = add_only("pops", 200)[1]
    (row,) = added[added.any(axis=1)]
    assert 10 < np.sum(np.diff(row) > 90) < 20 and np.diff(row).min() > -30


def test_aliased_mains_is_one_line_within_the_band():
    added = to_bipolar(add_only("aliased-mains", 20)[1])
    hz, power = signal.welch(added, RATE_HZ, nperseg=4 * RATE_HZ)
    line_hz = hz[power.sum(axis=0).argmax()]
    assert 13 < line_hz < 27 and power[:, np.abs(hz - line_hz) < 0.6].sum() > 0.99 * power.sum()
    assert np.ptp(added, axis=1).max() == pytest.approx(20, rel=0.02)


def test_salt_bridges_flatten_their_channels_only():
    spans = np.median(voltages(record("continuous", artefacts=("salt-bridge",))[1]), axis=1)
    assert np.sum(spans < 2) == 4 and np.sum(spans > 20) == 14


def test_the_calibration_wave_is_square_and_hides_the_brain():
    made = simulate_recording(Scene("seizure", 20, ["calibration"]))
    row = made.microvolts[np.ptp(made.microvolts, axis=1).argmax()]
    np.testing.assert_allclose(np.abs(row), 50, atol=1.5)
    assert len(set(np.diff(np.flatnonzero(np.diff(row > 0))))) == 1
    assert made.truth.at[0, "pattern"] == "uninterpretable" and not made.discharges_s.size


@pytest.mark.parametrize("kind", ["zeros", "held"])
def test_lost_packets_are_constant_on_all_electrodes(kind):
    microvolts = simulate_recording(Scene("continuous", 60, {f"lost-{kind}": 0.4})).microvolts
    constant = ~np.diff(microvolts).any(axis=0)
    assert constant.mean() == pytest.approx(0.4, abs=0.01)
    assert microvolts[:, 1:][:, constant].any() == (kind == "held")


@pytest.mark.parametrize(
    ("pattern", "options", "message"),
    [
        ("periodic", {}, "choose from continuous"),
        ("continuous", {"artefacts": ["hiccups"]}, "choose from heartbeat"),
        ("continuous", {"artefacts": {"lost-held": 30}}, "size of lost-held"),
        ("continuous", {"voltage_uv": 12}, "from 22"),
        ("continuous", {"blunt": True}, "has no blunt"),
        ("continuous", {"duration_s": 1.5}, "whole seconds"),
        ("uninterpretable", {"continuity": 0.5}, "has no continuity"),
        ("seizure", {"discharge_rate_hz": 2}, "from 2.8"),
        ("suppressed-hemisphere", {"side": "both"}, "left, right"),
    ],
)
def test_a_scene_that_would_not_be_its_class_is_refused(pattern, options, message):
    with pytest.raises(ComacastError, match=message):
        Scene(pattern, **options)
