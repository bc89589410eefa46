"""I-CARE 1.0, as a data folder and as a download."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import comacast
from benchmarks.version_1 import (
    GAIN,
    OFFSET,
    describe_record,
    store_as_version_1,
    write_patient,
    write_signals,
)
from comacast.api.download import download
from comacast.cohort.labels import read_labels
from comacast.cohort.patients import load_patient
from comacast.cohort.tables import write_table
from comacast.cohort.writing import StoredChannel, write_stored
from comacast.electrodes import BIPOLAR_CHANNELS
from comacast.errors import ComacastError
from comacast.methods.reading.markers import FAST_MARKERS
from comacast.simulation import Scene, simulate_recording
from tests.cohorts import CLINICAL, SHORT, add_patient

FIRST = "ICARE_0284"
HOSPITALS = {"0284": "A", "0286": "A", "0296": "D", "0299": "D"}
STARTS_S = {5: 4 * 3600 + 25 * 60, 12: 11 * 3600 + 55 * 60, 13: 12 * 3600, 72: 71 * 3600 + 55 * 60}


@pytest.fixture(scope="module")
def layouts(tmp_path_factory):
    """The same samples as release 1.0 and as release 2.1. Only the first patient has every hour."""
    early, late = tmp_path_factory.mktemp("1.0"), tmp_path_factory.mktemp("2.1")
    for number, (patient, hospital) in enumerate(HOSPITALS.items()):
        poor, folder = number % 2 == 1, early / f"ICARE_{patient}"
        starts_s = STARTS_S if folder.name == FIRST else {13: STARTS_S[13]}
        write_patient(
            folder, CLINICAL | {"Outcome": "Poor" if poor else "Good", "CPC": 1 + 4 * poor}, starts_s
        )
        add_patient(late, patient, poor=poor, hospital=hospital)
        for hour, start_s in starts_s.items():
            scene = Scene("burst-suppression" if poor else "continuous", 300 if hour == 12 else 60)
            digital = store_as_version_1(simulate_recording(scene, seed=number + hour).microvolts, 200)
            name = f"{folder.name}_{hour:02d}"
            write_signals(folder / f"{name}.mat", digital)
            (folder / f"{name}.hea").write_text(describe_record(name, digital, "mV" if hour == 5 else "uV"))
            channels = [
                StoredChannel(*row, GAIN, OFFSET) for row in zip(BIPOLAR_CHANNELS, digital, strict=True)
            ]
            name = f"{patient}_{hour:03d}_{hour - 1:03d}_EEG"
            write_stored(late / patient, name, channels, 100, start_s=start_s, mains_hz=50)
    return early, late


@pytest.fixture
def full(layouts):
    return layouts[0]


@pytest.fixture
def data(site, layouts, tmp_path):
    site.release = "1.0"
    site.offer(layouts[0])
    site.beside = {f"2.1/training/{p.stem}/{p.name}": p.read_bytes() for p in layouts[1].glob("*/*.txt")}
    return tmp_path / "data"


@pytest.fixture
def fetch(site, data, cache):
    return lambda **options: download(data, source=site.url, config=SHORT, cache=cache, **options)


def export(folder, cache, **options):
    return comacast.extract_features(folder, method="trajectory", per_hour=True, cache=cache, **options)


def list_hospitals(data):
    return list(read_labels(data, [f"ICARE_{patient}" for patient in HOSPITALS])["hospital"])


def test_hours_count_from_one_and_times_come_from_the_table(full, notices):
    patient = load_patient(full, FIRST)
    assert [(r.hour, r.start_s) for r in patient.recordings] == [(h - 1, s) for h, s in STARTS_S.items()]
    assert [r.name for r in patient.until(12).recordings] == [f"{FIRST}_05", f"{FIRST}_12"]
    assert [len(patient.until(hours).recordings) for hours in (4.4, 4.5, 11.99, 72)] == [0, 1, 1, 4]
    assert patient.clinical.shockable_rhythm == 0
    assert not notices


@pytest.mark.parametrize("table", [None, "", "Hour\tTime\tQuality\tRecord\n05\tnan\tnan\tnan\n"])
def test_without_times_no_horizon_leaks(full, tmp_path, notices, table):
    path = shutil.copytree(full / FIRST, tmp_path / FIRST) / f"{FIRST}.tsv"
    path.unlink() if table is None else path.write_text(table)
    patient = load_patient(tmp_path, FIRST)
    assert [len(patient.until(hours).recordings) for hours in (4.9, 5, 12, 12.5)] == [0, 1, 2, 2]
    [notice] = notices
    assert notice.message.startswith(str(path))


@pytest.mark.parametrize("hours", [12, 72])
def test_both_layouts_give_the_same_markers_and_the_same_cut(layouts, cache, hours):
    early, late = (export(folder, cache, hours=hours) for folder in layouts)
    assert list(early["hour"][:3]) == ([4, 11] if hours == 12 else [4, 11, 12])
    emptied = [*FAST_MARKERS, "asymmetry"]
    assert early[emptied].isna().all(axis=None)
    assert late[["beta_power", "spectral_edge"]].notna().all(axis=None)
    assert early[["continuity", "alpha_power", "delta_ciplv"]].notna().all(axis=None)
    common = early.columns.difference(["patient", "limit_hz", *emptied])
    pd.testing.assert_frame_equal(early[common], late[common], check_exact=True)

    early, late = (comacast.extract_features(f, config=SHORT, hours=hours, cache=cache) for f in layouts)
    np.testing.assert_array_equal(early.iloc[:, 1:], late.iloc[:, 1:])
    assert early.iloc[0, 1:19].notna().all()


def test_both_layouts_give_the_same_review(layouts, cache):
    early, late = (comacast.review(folder, cache=cache) for folder in layouts)
    pd.testing.assert_frame_equal(early.epochs.iloc[:, 1:], late.epochs.iloc[:, 1:])
    assert early.patients["call"][0] == late.patients["call"][0] == "good"


def test_check_finds_it_sound_and_names_the_release(full, run_cli):
    status, output, _ = run_cli("check", full, "--deep")
    assert status == 0
    assert "Damaged or missing files: 0. Warnings: 0." in output
    assert "I-CARE 1.0" in output


def test_a_bad_site_gives_the_same_features_and_the_hospitals(site, data, full, fetch, cache):
    site.misbehave(f"{FIRST}_72.mat")
    files = fetch(release="1.0")
    assert set(files["status"]) == {"downloaded"}
    assert sorted(path.name[6:-4] for path in data.glob("I*/*.mat")) == [
        "0284_72",
        "0286_13",
        "0296_13",
        "0299_13",
    ]
    assert list_hospitals(data) == list(HOSPITALS.values())
    tables = [comacast.extract_features(folder, config=SHORT, cache=cache) for folder in (data, full)]
    pd.testing.assert_frame_equal(*tables, check_exact=True)

    site.visits.clear()
    assert set(fetch()["status"]) == {"present"}
    assert not site.visits


def test_a_review_of_all_hours_names_a_download_that_can_be_run(data, fetch, cache, notices):
    fetch()
    comacast.review(data, cache=cache)
    assert dict(notices)["incomplete download"].endswith("--method patterns --hours 72`")


def test_measuring_alone_gives_the_export_of_the_full_copy(site, data, full, fetch, cache, tmp_path):
    site.misbehave(f"{FIRST}_12.mat")
    fetch(measure_only=True)
    write_table(tmp_path / "export.csv", export(full, cache))
    assert (data / "hours.csv").read_bytes() == (tmp_path / "export.csv").read_bytes()
    assert list_hospitals(data) == list(HOSPITALS.values())


def test_a_copy_made_otherwise_only_gains_its_hospitals(site, data, full, fetch, notices):
    shutil.copytree(full, data)
    beside, site.beside = site.beside, {}
    files = fetch()
    assert list(files.loc[files["status"] == "failed", "file"]) == [f"ICARE_{p}/Hospital" for p in HOSPITALS]
    assert [kind for kind, _ in notices] == ["no hospital"]

    site.beside = beside
    assert "failed" not in set(fetch()["status"])
    assert list_hospitals(data) == list(HOSPITALS.values())
    assert not site.asked(".mat")
    assert len(notices) == 1


def test_releases_are_never_mixed(site, data, layouts, fetch):
    with pytest.raises(ComacastError, match=r"offers release 1\.0"):
        fetch(release="2.1")
    assert not data.exists()
    shutil.copytree(layouts[1], data)
    for release in ("1.0", None):
        with pytest.raises(ComacastError, match="another folder"):
            fetch(release=release)
    shutil.copytree(layouts[0], data, dirs_exist_ok=True)
    with pytest.raises(ComacastError, match="ICARE_0284 and 0284 are one patient"):
        comacast.check(data)


@pytest.mark.parametrize("method", ["multiband", "multilevel-xgb", "synchrony", "vgg-forest"])
def test_a_method_that_needs_more_than_20_hz_says_so_in_one_line(site, data, full, run_cli, tmp_path, method):
    for command in (["features", full, "-o", tmp_path / "out.csv"], ["download", data, "--source", site.url]):
        status, _, errors = run_cli(*command, "--method", method)
        assert status == 2
        assert re.match(rf"error: {method} needs .* I-CARE 1\.0 is .* at 20 Hz", errors.splitlines()[-1])
    assert not site.asked(".hea")


def test_results_name_the_release_and_a_reproduction_says_how_it_differs(data, full, fetch, cache, tmp_path):
    for command in (comacast.reproduce, comacast.validate):
        with pytest.raises(ComacastError, match="names no hospitals"):
            command(full)
    fetch()
    run = comacast.reproduce(data, tmp_path / "out", config=SHORT, resamples=100, cache=cache).held_out.run
    assert re.search(r"this is I-CARE 1\.0.* already filtered.* already chosen", " ".join(run["notes"]))
    assert run["releases"] == {"I-CARE 1.0": 4}
    assert set(pd.read_csv(tmp_path / "out" / "scores.csv")["release"]) == {"I-CARE 1.0"}
    assert "I-CARE 1.0 (4 of 4 patients)" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize("trained_on", [0, 1])
def test_a_model_warns_of_the_other_kind(layouts, tmp_path, cache, notices, trained_on):
    comacast.train(layouts[trained_on], tmp_path, config=SHORT, cache=cache)
    releases = json.loads((tmp_path / "manifest.json").read_text())["training"]["releases"]
    assert releases == ({} if trained_on else {"I-CARE 1.0": 4})
    for given, folder in enumerate(layouts):
        notices.clear()
        predictions = comacast.predict(tmp_path, folder, cache=cache)
        assert ("other release" in dict(notices)) == (given != trained_on)
        notices.clear()
        comacast.score(folder, predictions)
        assert any("from I-CARE 1.0" in message for _, message in notices) == (given == 0)
