"""From files to the per-hour table, the course and the report's panels."""

import numpy as np
import pytest

import comacast
from comacast.cohort.patients import load_patient
from comacast.electrodes import ELECTRODES
from comacast.features.markers import list_markers
from comacast.methods.interface.panels import Curves, EegPage, Heatmap
from comacast.methods.reading.hours import QUALITY_COLUMNS
from comacast.methods.reading.markers import EEG_MARKERS
from comacast.methods.reading.steps import ReadEeg
from comacast.methods.trajectory import Trajectory, TrajectorySettings
from comacast.methods.trajectory.course import MARKERS, NOT_YET_H, SUMMARY_MARKERS, Course, summarise_course
from comacast.pipeline.measuring import Measurer
from comacast.pipeline.workers import Runtime
from comacast.simulation import simulate_ecg, simulate_eeg
from tests.cohorts import add_patient, add_recording
from tests.shared_data import ROOT

RATES_HZ = (200, 250, 256, 500, 512, 1024, 2048)


def measure(folder, eeg):
    hum = 200 * np.sin(2 * np.pi * 50 * np.arange(eeg.microvolts.shape[1]) / eeg.rate_hz)
    recording = add_recording(folder, eeg.microvolts + np.outer(np.linspace(0, 1, 19), hum), eeg.rate_hz)
    return dict(zip(EEG_MARKERS, ReadEeg().compute(recording)["markers"][0], strict=True))


def add_eeg(data, start_s, background="continuous", duration_s=60, segment=1, **options):
    eeg = simulate_eeg(background, duration_s=duration_s, **options)
    add_recording(data, eeg.microvolts, start_s=start_s, segment=segment)


def tabulate(data):
    add_patient(data)
    return comacast.extract_features(data, method="trajectory", per_hour=True).set_index("hour")


def summarise(**columns):
    hours = np.array(columns.pop("hours"))
    values = np.array([columns.get(marker, [np.nan] * len(hours)) for marker in MARKERS], float).T
    return dict(zip(SUMMARY_MARKERS, summarise_course(Course(hours, values)), strict=True))


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_planted_continuity_and_identical_bursts_at_every_rate(tmp_path, rate_hz):
    for background, continuity, identical in [
        ("suppressed", 0, False),
        ("burst-suppression", 0.1, False),
        ("burst-suppression", 0.3, True),
        ("discontinuous", 0.6, False),
        ("discontinuous", 0.9, False),
        ("continuous", 1, False),
    ]:
        options = {"continuity": continuity, "identical_bursts": identical, "seed": rate_hz}
        eeg = simulate_eeg(background, rate_hz=rate_hz, duration_s=60, **options)
        markers = measure(tmp_path, eeg)
        assert markers["continuity"] == pytest.approx(eeg.continuity, abs=0.05)
        if identical:
            assert markers["burst_similarity"] > 0.75
        elif 0 < continuity < 0.9:
            assert markers["burst_similarity"] < 0.4


def test_one_eeg_gives_the_same_markers_at_any_rate(tmp_path):
    slow, fast = (
        measure(tmp_path, simulate_eeg("periodic", rate_hz=hz, duration_s=40)) for hz in (200, 1024)
    )
    for name in list_markers(coupling=False):
        assert fast[name] == pytest.approx(slow[name], rel=0.03, nan_ok=True), name


def test_only_interpretable_time_counts_and_the_rejections_are_recorded(tmp_path):
    noisy = simulate_eeg("continuous", duration_s=100).microvolts * 80
    add_recording(tmp_path, np.hstack([noisy, simulate_eeg("suppressed", duration_s=310).microvolts]))
    row = tabulate(tmp_path).loc[10]
    assert (row["continuity"], row["time_suppressed"], row["recorded_s"]) == (0, 1, 410)
    assert row[["analysed_s", "interpretable_s"]].tolist() == pytest.approx([308, 308], abs=3)
    assert row["rejected_swing"] == pytest.approx(100 / 410, abs=0.01)


def test_a_marker_describes_most_of_the_hour_wherever_that_is(tmp_path):
    bursts = simulate_eeg(
        "burst-suppression", continuity=0.2, identical_bursts=True, duration_s=500
    ).microvolts
    normal = simulate_eeg(duration_s=250).microvolts
    add_recording(tmp_path, np.hstack([normal, bursts]))
    add_recording(tmp_path, np.hstack([bursts[:, :50_000], normal, normal]), start_s=11 * 3600, segment=2)
    table = tabulate(tmp_path)
    np.testing.assert_allclose(table["continuity"], [0.2, 1], atol=0.05)
    np.testing.assert_allclose(table["burst_similarity"], [1, np.nan], atol=0.1)
    np.testing.assert_allclose(table["time_identical_bursts"], [2 / 3, 1 / 3])
    assert table["regularity"][10] < 0.5 < table["regularity"][11]


def test_the_window_settings_choose_the_costly_stretch_and_the_least_signal(tmp_path):
    add_patient(tmp_path)
    add_eeg(tmp_path, 3600, duration_s=90)
    add_eeg(tmp_path, 7200, duration_s=20, segment=2)
    usual, short, strict = (
        comacast.extract_features(
            tmp_path, method="trajectory", per_hour=True, config={"trajectory": settings}
        )
        for settings in ({}, {"window_s": 20, "min_window_s": 10}, {"min_window_s": 100})
    )
    assert (usual["hour"].tolist(), short["continuity"].tolist()) == ([1], [1, 1])
    assert usual["total_power"][0] == short["total_power"][0]
    assert usual["delta_plv"][0] != short["delta_plv"][0]
    assert strict["continuity"].isna().all()


def test_a_recording_that_spans_two_hours_counts_in_each(tmp_path):
    samples = [simulate_eeg(name, duration_s=60).microvolts for name in ("continuous", "suppressed")]
    add_recording(tmp_path, np.hstack(samples), start_s=11 * 3600 - 60)
    assert tabulate(tmp_path)["continuity"].to_dict() == pytest.approx({10: 1, 11: 0}, abs=0.05)


def test_a_changed_ecg_is_not_answered_from_the_cache(tmp_path):
    add_patient(tmp_path / "data")
    add_eeg(tmp_path / "data", 3600)
    for seed in range(2):
        ecg = simulate_ecg(70 + seed, duration_s=60).microvolts[None]
        add_recording(tmp_path / "data", ecg, start_s=3600, channels=["ECG"], group="ECG")
        comacast.review(tmp_path / "data", cache=tmp_path / "cache")
    assert len(list(tmp_path.glob("cache/ReadEeg/*/*.npz"))) == 2


def test_a_missing_electrode_costs_only_its_channels(tmp_path):
    eeg = simulate_eeg("burst-suppression", duration_s=60)
    add_recording(tmp_path, eeg.microvolts[1:], channels=ELECTRODES[1:])
    row = tabulate(tmp_path).loc[10]
    assert row["rejected_dead"] == pytest.approx(2 / 18)
    assert row["continuity"] == pytest.approx(eeg.continuity, abs=0.05)
    assert row[list(list_markers())].notna().all()


def test_an_hour_has_one_row_however_many_files(tmp_path, notices):
    add_eeg(tmp_path, 3600, "continuous", 90)
    add_eeg(tmp_path, 4000, "suppressed", 30, segment=2)
    add_eeg(tmp_path, 7200, "suppressed", 40, segment=3)
    add_eeg(tmp_path, 7300, "continuous", 300, segment=4)
    add_eeg(tmp_path, 3 * 3600, duration_s=29)
    add_recording(tmp_path, np.zeros((19, 8000)), start_s=4 * 3600)
    for hour in (2, 5):
        add_recording(
            tmp_path, simulate_ecg(90).microvolts[None], start_s=3600 * hour, channels=["ECG"], group="ECG"
        )
    table = tabulate(tmp_path)
    assert {"patient", *MARKERS, *QUALITY_COLUMNS} <= set(table.columns)
    assert table.index.tolist() == [1, 2, 4, 5]
    np.testing.assert_allclose(table["continuity"], [1, 1, np.nan, np.nan])
    np.testing.assert_allclose(table["time_suppressed"], [0.25, 40 / 340, np.nan, np.nan])
    np.testing.assert_allclose(table["heart_rate"], [np.nan, 90, np.nan, 90], atol=1)
    assert table.loc[4, "rejected_dead"] == 1
    assert {"short recording", "no clean EEG"} <= {notice.kind for notice in notices}


def test_the_course_is_summarised_by_stage_latest_state_extremes_and_trend():
    hours = np.array([5, 11, 12, 30, 31, 40])
    summary = summarise(hours=hours, continuity=hours / 40, delta_power=10.0 ** (hours / 12))
    expected = {"0_12h": 0.2, "12_24h": 0.3, "24_48h": 0.775, "48_72h": np.nan, "latest": 1, "trend": 0.6}
    expected |= {"low": np.quantile(hours / 40, 0.1), "high": np.quantile(hours / 40, 0.9)}
    assert {name: summary[f"continuity_{name}"] for name in expected} == pytest.approx(expected, nan_ok=True)
    assert summary["delta_power_trend"] == pytest.approx(2)
    assert summary["hours_to_continuous"] == 40


def test_periodic_discharges_are_not_a_continuous_background():
    assert summarise(hours=[5, 9], continuity=[1, 1], discharge_rate=[1.5, 0])["hours_to_continuous"] == 9


def test_no_summary_dates_the_end_of_monitoring():
    early, late = (summarise(hours=range(10, end), continuity=[0.3] * (end - 10)) for end in (50, 72))
    np.testing.assert_equal(early, late)
    assert early["hours_to_continuous"] == NOT_YET_H


def test_the_panels_show_the_stay_with_its_gaps(tmp_path):
    def draw(hours):
        patient, method = load_patient(tmp_path, "0001").until(hours), Trajectory(TrajectorySettings())
        return method.panels(patient, Measurer(method, Runtime(jobs=1, cache=None)).measure(patient))

    add_patient(tmp_path)
    add_eeg(tmp_path, 2 * 3600, "suppressed")
    add_eeg(tmp_path, 5 * 3600, alpha_share=0.9)
    assert draw(1) == []
    spectrogram, curves, page = draw(72)
    assert (type(spectrogram), type(curves), type(page)) == (Heatmap, Curves, EegPage)
    assert np.flatnonzero(np.isfinite(spectrogram.values).all(axis=0)).tolist() == [2, 5]
    assert spectrogram.y[spectrogram.values[:, 5].argmax()] == pytest.approx(10, abs=1)
    np.testing.assert_equal(curves.series["Continuity (0-1)"][2:], [0, np.nan, np.nan, 1])
    assert 5 * 3600 <= page.start_s <= 5 * 3600 + 50


def test_the_docs_define_every_column():
    text = (ROOT / "docs/markers.md").read_text()
    for name in (*MARKERS, *QUALITY_COLUMNS):
        assert f"`{name}`" in text or f"`BAND_{name.partition('_')[2]}`" in text, name
