"""What a download of days needs: a kept listing, honest times, a lock, and a sample for a first look."""

import threading
from collections import Counter

import pytest

import comacast
from comacast.api.download import download
from comacast.cohort.labels import read_labels
from comacast.errors import ComacastError
from comacast.sources.download import sites
from comacast.sources.download.listing import LISTING_NAME
from comacast.sources.download.meter import Meter
from comacast.sources.download.patience import format_duration
from tests.cohorts import SHORT, add_patient, add_recording, noise_eeg

# Sorted by id, the first eight are all of one hospital and one outcome.
GROUPS = (
    [("A", True)] * 8 + [("A", False)] * 4 + [("B", True), ("B", False)] * 2 + [("D", True), ("D", False)]
)


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    add_patient(folder, "0000", poor=True)  # without EEG
    for number, (hospital, poor) in enumerate(GROUPS, 1):
        add_patient(folder, f"{number:04d}", poor=poor, hospital=hospital, Age=30 + number)
        add_recording(folder, noise_eeg(20, 100, seed=number), 100, patient=f"{number:04d}")
    return folder


@pytest.fixture
def data(site, full, tmp_path):
    site.offer(full)
    return tmp_path / "data"


@pytest.fixture
def fetch(site, data):
    return lambda **options: download(data, source=site.url, **{"config": SHORT, "patients": 1} | options)


def count_groups(data):
    labels = read_labels(data, sorted(path.name for path in data.glob("0*")))
    return Counter(zip(labels["hospital"], labels["outcome"], strict=True))


def test_a_sample_has_hospitals_and_outcomes_and_grows(site, data, fetch):
    fetch(patients=4)
    assert count_groups(data) == {("A", 0): 1, ("A", 1): 1, ("B", 0): 1, ("B", 1): 1}
    validation = comacast.validate(data, config=SHORT, hours=72, resamples=100)
    assert set(validation.predictions["hospital"]) == {"A", "B"}
    fetch(patients=10)
    assert count_groups(data) == dict.fromkeys([(h, o) for h in "ABD" for o in (0, 1)], 1) | {
        ("A", 1): 4,
        ("A", 0): 2,
    }
    assert len(site.asked(".mat")) == 10
    assert len(site.asked(".txt")) == len(set(site.asked(".txt")))


def test_the_listing_is_fetched_once_also_after_a_dry_run(site, fetch, tmp_path):
    for dry_run in (True, True, False):
        fetch(dry_run=dry_run, cache=tmp_path / "cache")
    assert site.sent_bytes[LISTING_NAME] < len(site.list_hashes()) + 500
    site.visits.clear()
    fetch(dry_run=True)
    fetch()
    assert not site.asked(LISTING_NAME)


@pytest.mark.parametrize("changed", [False, True])
def test_half_a_listing_is_resumed_unless_the_site_has_another(site, data, fetch, changed):
    site.faults[LISTING_NAME] = ["cut"] * 5 + [403]
    with pytest.raises(ComacastError, match="403"):
        fetch()
    if changed:
        site.files = dict(reversed(site.files.items()))
    site.visits.clear()
    assert set(fetch(patients=None, dry_run=False, hours=1)["status"]) == {"downloaded"}
    assert len(list(data.glob("0*"))) == len(GROUPS) + 1
    assert (0 in [visit.start for visit in site.visits if visit.name == LISTING_NAME]) == changed


def test_a_listing_that_has_gone_stale_is_dropped(site, fetch):
    fetch(hours=1)
    site.files = {path: content + b" " * path.endswith(".hea") for path, content in site.files.items()}
    assert "failed" in set(fetch()["status"])
    assert "failed" not in set(fetch()["status"])


def test_a_resumed_download_waits_for_a_site_that_is_down(site, fetch, clock):
    fetch(hours=1)
    site.outage = (clock.now_s() + 7200, "drop")
    assert "failed" not in set(fetch()["status"])


def test_the_time_follows_from_the_measured_rate(site, data, run_cli, tmp_path):
    (config := tmp_path / "quick.toml").write_text("[ciplv-graph]\nwindow_s = 20\n")
    site.bytes_per_s = 1500
    command = ["download", data, "--source", site.url, "--config", config, "--connections", 1]
    _, output, errors = run_cli(*command, "--dry-run")
    size_bytes = sum(len(content) for content in site.files.values())
    assert f"Expected time: about {format_duration(size_bytes / 1500)} at the 1.5 kB/s" in output
    assert "List of files: " in errors
    assert "(100%) at 1.5 kB/s" in errors


def test_the_rate_is_recent_and_leaves_out_an_outage(clock):
    meter, held = Meter("Recordings", 10**10), 0
    for seconds, size in [(1, 10**6)] * 1000 + [(4 * 3600, 1)] + [(1, 10**5)] * 1000:
        clock.advance(seconds)
        meter.note("file", held := held + size, new_bytes=size)
    assert meter.describe() == "Recordings: 1.1 GB of 10.0 GB (11%) at 100.0 kB/s, about 25 hours left"


def test_a_second_download_into_the_folder_is_refused(site, fetch):
    def start_another(_):
        site.visits.clear()
        with pytest.raises(ComacastError, match="another download"):
            fetch()
        assert not site.visits
        tried.set()

    tried = threading.Event()
    assert set(fetch(on_plan=start_another)["status"]) == {"downloaded"}
    assert tried.is_set()
    assert set(fetch()["status"]) == {"present"}


@pytest.mark.parametrize(("connections", "fewest"), [(1, 1), (8, 5)])
def test_the_number_of_connections_can_be_set(site, fetch, connections, fewest):
    site.delay_s = 0.02 if connections == 1 else 0.2
    fetch(connections=connections, hours=1)
    assert fewest <= site.most_active <= connections


def test_physionet_gets_few_connections(site, fetch, monkeypatch):
    monkeypatch.setattr(sites, "PHYSIONET_HOST", "127.0.0.1")
    with pytest.raises(ComacastError, match="at most 4, or a mirror"):
        fetch(connections=5)
    assert not site.visits


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"connections": 0}, "1 to 64"),
        ({"every": 0}, "1 or more"),
        ({"every": 1.5}, "whole number"),
        ({"release": "2.0"}, r"1\.0 or 2\.1"),
        ({"measure_only": True, "methods": "ciplv-graph"}, "trajectory and patterns"),
    ],
)
def test_a_wrong_option_asks_the_server_nothing(site, data, fetch, options, message):
    with pytest.raises(ComacastError, match=message):
        fetch(**options)
    assert not site.visits
    assert not data.exists()
