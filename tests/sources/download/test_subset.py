"""What is fetched, and that it gives what the full set gives."""

import shutil

import pandas as pd
import pytest

import comacast
from comacast.api.check import check
from comacast.api.download import download
from comacast.methods import METHODS
from comacast.methods.ciplv_graph import CiplvGraph
from comacast.methods.ciplv_graph.step import BestWindowConnectivity
from comacast.pipeline.config import load_config
from comacast.sources.download.store import Store
from comacast.sources.download.transfer import MAX_ATTEMPTS
from tests.cohorts import add_patient, add_recording, noise_eeg, quick_settings
from tests.shared_data import shared_path

CONFIG = {"ciplv-graph": {"window_s": 20, "trees": 10}}
LAST_USABLE = ["0001_005_071", "0002_002_040", "0003_001_020", "0004_002_050"]
DEAD = ["0003_002_060", "0003_003_061"]


def write_cohort(data, recordings, rate_hz=100):
    for number, (patient, own) in enumerate(recordings.items()):
        add_patient(data, patient, poor=number % 2 == 1, Age=40 + number)
        for segment, (hour, duration_s, sd_uv) in enumerate(own, 1):
            eeg = noise_eeg(duration_s, rate_hz, sd_uv=sd_uv, seed=[number, segment])
            place = {"patient": patient, "segment": segment, "start_s": round(3600 * hour)}
            add_recording(data, eeg, rate_hz, **place)
            add_recording(data, eeg[:1], rate_hz, channels=["ECG"], group="ECG", **place)
    return data


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    recordings = {
        "0001": [(hour, 20, 6) for hour in (5, 10, 11, 30, 71, 72, 90)],
        "0002": [(9, 20, 6), (40, 20, 6), (41, 5, 6), (71.999, 20, 6)],  # then a short and a straddling one
        "0003": [(20, 20, 6), (60, 20, 0), (61, 20, 0)],  # the last two are dead
        "0004": [(50.1, 20, 6), (50.5, 20, 6), (50.3, 20, 6)],  # segments out of order
        "0005": [],
    }
    return write_cohort(tmp_path_factory.mktemp("full"), recordings)


@pytest.fixture
def data(site, full, tmp_path):
    site.offer(full)
    return tmp_path / "my dätä"


def list_records(data):
    return sorted(path.stem.removesuffix("_EEG") for path in data.glob("[!.]*/*.mat"))


def assert_same_features(data, full, cache, config=CONFIG, **options):
    tables = [comacast.extract_features(d, config=config, cache=cache, **options) for d in (data, full)]
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_the_subset_is_small_sound_and_predicts_as_the_full_set(site, data, full, tmp_path, cache, notices):
    files = download(data, source=site.url, config=CONFIG, cache=cache)
    assert list_records(data) == sorted(LAST_USABLE + DEAD)
    assert len(site.asked(".mat")) == 6
    assert len(site.asked(".hea")) == 10  # of 34
    assert set(files["status"]) == {"downloaded"}
    assert [(data / file).stat().st_size for file in files["file"]] == list(files["bytes"])
    assert [kind for kind, _ in notices] == ["dead recording"] * 2
    assert list(check(data, deep=True).problems["kind"]) == ["flat recording"] * 2

    assert_same_features(data, full, cache)
    predictions = []
    for number, folder in enumerate([data, full]):
        comacast.train(folder, tmp_path / str(number), config=CONFIG, cache=cache)
        predictions.append(comacast.predict(tmp_path / str(number), folder, cache=cache))
    pd.testing.assert_frame_equal(*predictions, check_exact=True)
    assert not {kind for kind, _ in notices} & {"missing signal file", "incomplete download"}


def test_several_horizons_and_one_within_an_hour(site, data, full, cache):
    download(data, source=site.url, config=CONFIG, hours=[12, 10.5, 50.4], cache=cache)
    assert [name for name in list_records(data) if name.startswith(("0001", "0004"))] == [
        "0001_002_010",
        "0001_003_011",
        "0001_004_030",
        "0004_003_050",
    ]
    for hours in (12, 10.5, 50.4):
        assert_same_features(data, full, cache, hours=hours)


def test_trials_are_kept_in_the_cache(site, data, tmp_path, monkeypatch):
    download(data, source=site.url, config=CONFIG, patients=2, cache=tmp_path / "cache")
    monkeypatch.setattr(BestWindowConnectivity, "compute", lambda *_: pytest.fail("computed again"))
    features = comacast.extract_features(data, config=CONFIG, cache=tmp_path / "cache")
    assert list(features["patient"]) == ["0001", "0002"]


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gets_what_it_reads(method, site, tmp_path, cache, notices):
    recordings = {"0001": [(5, 60, 6), (11, 60, 6), (11.5, 3, 6), (24, 60, 6), (48, 60, 0), (72, 60, 6)]}
    full, data = write_cohort(tmp_path / "full", recordings), tmp_path / "data"
    site.offer(full)
    config = quick_settings() | CONFIG | {"multilevel-xgb": {"epoch_s": 60}}
    download(data, source=site.url, methods=method, config=config, cache=cache)
    assert list_records(data)
    assert not site.asked("072_EEG.hea")
    for hours in [72, *(h for h in load_config(config).build_method(method).training_hours if h)]:
        assert_same_features(data, full, cache, config, method=method, hours=hours)
    assert_same_features(data, full, cache, config, method=method, per_hour=True)
    assert not {kind for kind, _ in notices} & {"missing signal file", "incomplete download"}


def test_training_hours_are_fetched_too(site, data, monkeypatch):
    monkeypatch.setattr(CiplvGraph, "training_hours", (6, 48))
    download(data, source=site.url, config=CONFIG, hours=24, patients=1)
    assert list_records(data) == ["0001_001_005", "0001_003_011"]


def test_a_plan_that_depends_on_unread_recordings_gets_them_all(site, data, full, cache, monkeypatch):
    plan = CiplvGraph.plan

    def read_third_last(self, patient):
        [request] = plan(self, patient)
        return [type(request)(request.step, request.candidates[2:3])]

    monkeypatch.setattr(CiplvGraph, "plan", read_third_last)
    download(data, source=site.url, config=CONFIG, cache=cache)
    assert_same_features(data, full, cache)


def test_a_source_that_lacks_signal_files_is_mirrored_as_it_is(site, tmp_path):
    real = shared_path("real-cohort")
    site.offer(real)
    first = [f"training/{folder.name}/" for folder in sorted(real.glob("*/"))[:4]]
    site.files = {path: content for path, content in site.files.items() if path.startswith(tuple(first))}
    files = download(tmp_path, source=site.url)
    assert set(files["status"]) == {"downloaded"}
    assert site.asked(".mat") == [path.name for path in (real / "9001").glob("*.mat")]
    assert list(check(tmp_path).problems["patient"]) == ["0284", "0582"]


def test_a_second_run_fetches_only_what_is_damaged_and_keeps_the_old_copy(site, data, cache, notices):
    download(data, source=site.url, config=CONFIG, cache=cache)
    damaged = data / "0001" / "0001_005_071_EEG.mat"
    original = damaged.read_bytes()
    damaged.write_bytes(original[::-1])
    site.visits.clear()
    files = download(data, source=site.url, config=CONFIG, cache=cache).set_index("file")
    assert site.asked("") == [damaged.name]
    assert list(files.index[files["status"] != "present"]) == [f"0001/{damaged.name}"]
    assert damaged.read_bytes() == original
    [message] = [message for kind, message in notices if kind == "replaced file"]
    assert message.endswith(f"{damaged.name}.replaced")
    assert (data / ".download" / "0001" / f"{damaged.name}.replaced").read_bytes() == original[::-1]


@pytest.mark.parametrize("stop_at", ["0001_005_071_EEG.mat", "0003_002_060_EEG.hea", "0003_001_020_EEG.mat"])
def test_an_interruption_is_never_silent_and_is_resumed(
    site, data, full, cache, notices, monkeypatch, stop_at
):
    publish = Store.publish

    def interrupt(self, files):
        files = list(files)
        if any(file.endswith(stop_at) for file in files):
            raise KeyboardInterrupt
        publish(self, files)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, "publish", interrupt)
        download(data, source=site.url, config=CONFIG, cache=cache)
    expected = comacast.extract_features(full, config=CONFIG, cache=cache).set_index("patient")
    notices.clear()
    found = comacast.extract_features(data, config=CONFIG, cache=cache).set_index("patient")
    differing = [
        patient for patient in expected.index if not found.loc[patient].equals(expected.loc[patient])
    ]
    assert stop_at[:4] in differing
    for patient in differing:
        assert any(kind == "missing file" and f"{patient}.txt" in message for kind, message in notices)

    download(data, source=site.url, config=CONFIG, cache=cache)
    assert site.asked(stop_at) == [stop_at]
    assert_same_features(data, full, cache)


def test_reading_what_was_not_downloaded_is_named(site, data, full, cache, notices):
    def list_warned(hours):
        notices.clear()
        comacast.extract_features(data, config=CONFIG, hours=hours, cache=cache)
        messages = [message for kind, message in notices if kind == "incomplete download"]
        assert all(f"--method ciplv-graph --hours {hours}" in message for message in messages)
        return [message.removeprefix(f"{data}/")[:4] for message in messages]

    download(data, source=site.url, config=CONFIG, cache=cache)
    assert list_warned(72) == []
    assert list_warned(24) == ["0001", "0002"]
    (data / "0003" / "0003_001_020_EEG.mat").unlink()
    assert list_warned(72) == ["0003"]
    shutil.copytree(full, data, dirs_exist_ok=True)
    assert list_warned(24) == []


def test_a_slow_site_that_cuts_and_goes_down_gives_the_same_features(site, data, full, cache, clock, notices):
    site.misbehave("0002_002_040_EEG.mat")
    files = download(data, source=site.url, config=CONFIG, cache=cache)
    assert set(files["status"]) == {"downloaded"}
    assert clock.now_s() > 4 * 3600
    assert list_records(data) == sorted(LAST_USABLE + DEAD)
    assert_same_features(data, full, cache)


def test_a_file_is_retried_before_the_second_choice_is_fetched(site, data, cache):
    site.faults["0001_005_071_EEG.mat"] = [500] * (2 * MAX_ATTEMPTS + 1)
    files = download(data, source=site.url, config=CONFIG, cache=cache)
    assert set(files["status"]) == {"downloaded"}
    assert list_records(data) == sorted(LAST_USABLE + DEAD)


def test_a_file_that_keeps_failing_gives_way_to_the_second_choice(site, data, cache):
    site.faults["0001_005_071_EEG.mat"] = [500] * 100
    files = download(data, source=site.url, config=CONFIG, cache=cache)
    assert list(files.loc[files["status"] == "failed", "file"]) == ["0001/0001_005_071_EEG.mat"]
    assert "0001_004_030" in list_records(data)
