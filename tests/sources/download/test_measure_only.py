"""A download that leaves a table of hours and no signal."""

import os
import shutil
import signal
import subprocess
import sys
import threading

import pandas as pd
import pytest

import comacast
from comacast.api.download import download
from comacast.cohort.tables import write_table
from comacast.errors import ComacastError
from comacast.methods.reading.steps import ReadEeg
from comacast.sources.download import measuring
from comacast.sources.download.ledger import Ledger
from tests.cohorts import add_patient, add_recording, noise_eeg

HOURS = [4, 5, 11, 20, 21, 30]


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """Two files in one hour, one that reaches into the next, a dead one, ECG, and hours past the horizon."""
    folder = tmp_path_factory.mktemp("full")
    starts_s = [
        4 * 3600,
        5 * 3600,
        5 * 3600 + 600,
        11 * 3600,
        21 * 3600 - 40,
        21 * 3600 + 90,
        30 * 3600,
        80 * 3600,
    ]
    add_patient(folder, "0001")
    add_patient(folder, "0002", poor=True)
    for segment, start_s in enumerate(starts_s, 1):
        eeg = noise_eeg(80 if segment == 5 else 40, 100, seed=segment, sd_uv=0 if segment == 7 else 15)
        add_recording(folder, eeg, 100, segment=segment, start_s=start_s)
    add_recording(
        folder, noise_eeg(40, 100)[:1], 100, start_s=5 * 3600, segment=2, channels=["ECG"], group="ECG"
    )
    return folder


@pytest.fixture(scope="module")
def expected(full, tmp_path_factory):
    path = tmp_path_factory.mktemp("export") / "hours.csv"
    write_table(path, comacast.extract_features(full, method="trajectory", per_hour=True))
    assert list(pd.read_csv(path)["hour"]) == HOURS
    return path.read_bytes()


@pytest.fixture
def data(site, full, tmp_path):
    site.offer(full)
    return tmp_path / "my dätä"


@pytest.fixture
def measure(site, data):
    return lambda **options: download(data, source=site.url, measure_only=True, **options)


def list_visible(data):
    return sorted(
        str(p.relative_to(data)) for p in data.rglob("*") if p.is_file() and ".download" not in p.parts
    )


def test_a_bad_site_gives_the_export_of_the_full_copy_and_leaves_no_signal(
    site, data, measure, expected, notices
):
    site.misbehave("0001_004_011_EEG.mat")
    assert set(measure()["status"]) == {"downloaded"}
    assert (data / "hours.csv").read_bytes() == expected
    assert list_visible(data) == ["0001/0001.txt", "0002/0002.txt", "LICENSE.txt", "hours.csv"]
    assert not list(data.rglob("*.mat*"))
    assert any(message.startswith(f"{data}/0001/0001_007_030_EEG.hea: ") for _, message in notices)
    assert not [kind for kind, _ in notices if kind.startswith("patient without")]

    site.visits.clear()
    assert set(measure(methods="patterns")["status"]) == {"present"}
    assert not site.visits
    assert (data / "hours.csv").read_bytes() == expected


def test_simulated_eeg_and_ecg_give_the_same_export(site, smoke_cohort, tmp_path):
    patient = min(smoke_cohort.glob("*/*_ECG.hea")).parent
    shutil.copytree(patient, tmp_path / "full" / patient.name)
    site.offer(tmp_path / "full")
    download(tmp_path / "data", source=site.url, measure_only=True)
    table = comacast.extract_features(tmp_path / "full", method="trajectory", per_hour=True)
    assert table["heart_rate"].notna().any()
    write_table(tmp_path / "export.csv", table)
    assert (tmp_path / "data" / "hours.csv").read_bytes() == (tmp_path / "export.csv").read_bytes()


def test_the_signal_on_disk_stays_within_its_limit(site, data, measure, monkeypatch):
    add, seen = Ledger.add, []

    def watch(*arguments):
        seen.append(sum(path.stat().st_size for path in data.rglob("*.mat")))
        add(*arguments)

    monkeypatch.setattr(measuring, "MAX_SIGNAL_BYTES", 500_000)  # of 1,200,000
    monkeypatch.setattr(Ledger, "add", watch)
    measure()
    assert len(seen) == 5
    assert 0 < max(seen) <= 500_000


def test_a_kill_costs_no_transfer_and_no_measurement_twice(site, data, measure, expected, monkeypatch):
    last, reached, killed = "0001_007_030_EEG.mat", threading.Event(), threading.Event()

    def hold(name):
        if name == last and site.asked(last) == [last] * 2:
            reached.set()
            killed.wait(60)

    site.faults[last], site.on_request = ["capped"], hold
    command = ["download", data, "--source", site.url, "--measure-only", "--connections", "1"]
    with subprocess.Popen([sys.executable, "-m", "comacast", *command], stdout=subprocess.DEVNULL) as process:
        try:
            assert reached.wait(120)
            with pytest.raises(ComacastError, match="another download"):
                measure()
            while not list(data.glob(".download/.measured/*-011.json")) and process.poll() is None:
                killed.wait(0.05)
        finally:
            os.kill(process.pid, signal.SIGKILL)
    killed.set()
    done = {int(path.stem[-3:]) for path in data.glob(".download/.measured/*.json")}

    compute, measured = ReadEeg.compute_beside, []
    monkeypatch.setattr(ReadEeg, "compute_beside", lambda *a: measured.append(a[1].hour) or compute(*a))
    site.visits.clear()
    measure()
    assert [(visit.name, visit.start) for visit in site.visits] == [(last, 100)]
    assert done >= {4, 5, 11}
    assert done.isdisjoint(measured)
    assert (data / "hours.csv").read_bytes() == expected


def test_files_that_were_there_are_used_or_left_but_never_deleted(site, data, full, measure, expected):
    (data / "0001").mkdir(parents=True)
    shutil.copy(full / "0001" / "0001_001_004_EEG.mat", data / "0001")
    for name in ("0001_004_011_EEG.mat", "notes.mat"):
        (data / "0001" / name).write_text("mine")
    before = {path: path.read_bytes() for path in (data / "0001").iterdir()}
    measure()
    assert {path: path.read_bytes() for path in before} == before
    assert not site.asked("004_EEG.mat")
    assert (data / "hours.csv").read_bytes() == expected


def test_every_nth_hour_is_a_first_look_that_the_rest_completes(site, data, measure, expected):
    measure(every=6)
    assert list(pd.read_csv(data / "hours.csv")["hour"]) == [5, 11]
    measure()
    assert len(site.asked(".mat")) == len(set(site.asked(".mat")))
    assert (data / "hours.csv").read_bytes() == expected


def test_an_hour_that_lacks_a_file_is_left_out_until_it_comes(site, data, measure, expected):
    site.faults["0001_002_005_ECG.mat"] = [404]
    files = measure()
    assert list(files.loc[files["status"] == "failed", "file"]) == ["0001/0001_002_005_ECG.mat"]
    assert list(pd.read_csv(data / "hours.csv")["hour"]) == [hour for hour in HOURS if hour != 5]
    measure()
    assert (data / "hours.csv").read_bytes() == expected


def test_a_table_of_the_user_or_of_other_settings_is_not_replaced(data, measure, expected):
    data.mkdir()
    (data / "hours.csv").write_bytes(expected)
    with pytest.raises(ComacastError, match="not from this download"):
        measure()
    (data / "hours.csv").unlink()
    measure(hours=5)
    with pytest.raises(ComacastError, match=r"window_s = 300.* this run has .*window_s = 60"):
        measure(config={"trajectory": {"window_s": 60}})
    (data / "hours.csv").write_text("patient,hour,Outcome\n")
    with pytest.raises(ComacastError, match="would be lost"):
        measure()
