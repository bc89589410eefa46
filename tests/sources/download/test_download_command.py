"""The command: what it says, its exit status, and where it refuses to write."""

import shutil

import pytest

from comacast.api.download import download
from comacast.errors import ComacastError
from tests.cohorts import add_patient, add_recording, noise_eeg

LAST = "0001_002_060_EEG"


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    folder = tmp_path_factory.mktemp("full")
    for patient, segment, hour in [("0001", 1, 10), ("0001", 2, 60), ("0002", 1, 30)]:
        add_patient(folder, patient)
        add_recording(folder, noise_eeg(20, 100), 100, patient=patient, segment=segment, start_s=3600 * hour)
    (folder / "quick.toml").write_text("[ciplv-graph]\nwindow_s = 20\n")
    return folder


@pytest.fixture
def data(tmp_path):
    return tmp_path / "inner" / "data"


@pytest.fixture
def run(site, full, data, run_cli):
    site.offer(full)
    return lambda *more: run_cli(
        "download", data, "--source", site.url, "--config", full / "quick.toml", *more
    )


def test_a_dry_run_states_licence_and_size_and_writes_nothing(site, run, data):
    status, output, _ = run("--dry-run")
    assert status == 0
    assert not data.parent.exists()
    assert not site.asked(".mat")
    assert "CC BY-NC-SA 4.0" in output
    assert "may grow" in output
    assert "add --hours 72" not in output

    assert run()[0] == 0
    size_bytes = sum(path.stat().st_size for path in [*data.glob("0*/*"), data / "LICENSE.txt"])
    assert f"To download: {size_bytes / 1000:.1f} kB in 7 files" in output
    assert "To download: 0 bytes in 0 files" in run("--dry-run")[1]


def test_the_size_comes_before_any_signal(site, full, data):
    site.offer(full)
    seen = []
    download(
        data, source=site.url, config=full / "quick.toml", on_plan=lambda _: seen.append(site.asked(".mat"))
    )
    assert seen == [[]]
    assert len(site.asked(".mat")) == 2


def test_early_horizons_say_what_training_needs(run, data):
    status, output, _ = run("--hours", 12, "--hours", 48, "--method", "ciplv-graph", "--patients", 1)
    assert status == 0
    assert "add --hours 72" in output
    assert [path.name for path in data.glob("0*/*.mat")] == ["0001_001_010_EEG.mat"]


def test_passing_faults_on_every_file_change_nothing(site, run, data, full):
    for name in ["SHA256SUMS.txt", *(path.name for path in full.glob("*/*"))]:
        site.faults[name] = [429, "cut", 503, "cut"]
    assert run()[0] == 0
    copies = list(data.glob("0*/*"))
    assert len(copies) == 6
    assert all(path.read_bytes() == (full / path.relative_to(data)).read_bytes() for path in copies)


@pytest.mark.parametrize(
    ("name", "fault", "cause"),
    [
        (f"{LAST}.mat", 404, "404"),
        (f"{LAST}.mat", "corrupt", "hash"),
        (f"{LAST}.hea", 404, "404"),
        ("0001.txt", 404, "404"),
    ],
)
def test_a_lasting_fault_is_named_and_the_rest_goes_on(site, run, data, name, fault, cause):
    site.faults[name] = [fault] * 100
    status, output, _ = run()
    assert status == 1
    assert name in output.splitlines()[-1]
    assert cause in output.splitlines()[-1]
    assert not (data / "0001" / name).exists()
    assert len(list(data.glob("0001/*.mat"))) == 1
    assert len(list(data.glob("0002/*"))) == 3

    site.faults.clear()
    assert run()[0] == 0
    assert (data / "0001" / name).exists()


@pytest.mark.parametrize(
    "path",
    [
        "../out.txt",
        "training/../...txt",
        "training/0001/../../../out",
        "{tmp}/out",
        "training/..\\x/..\\x.txt",
        "training/C:/C:.txt",
    ],
)
def test_paths_that_leave_the_folder_are_refused(site, run, data, tmp_path, path):
    path = path.format(tmp=tmp_path)
    site.files[path] = b"Age: 1\n"
    status, output, _ = run()
    assert status == 1
    assert f"{path}: the source lists it, but it could leave the folder" in output
    assert not site.asked(path.rpartition("/")[2])
    assert all(found.is_relative_to(data) for found in tmp_path.rglob("*") if found.is_file())


@pytest.mark.parametrize(
    "link", ["0001", f"0001/{LAST}.mat", ".download", ".download/0001", f".download/0001/{LAST}.mat.part"]
)
def test_symbolic_links_out_of_the_folder_are_refused(run, data, tmp_path, link):
    outside = tmp_path / "outside"
    outside.mkdir()
    (data / link).parent.mkdir(parents=True)
    (data / link).symlink_to(outside / "file" if LAST in link else outside)
    status, _, errors = run()
    assert status != 0
    assert "symbolic link" in errors
    assert not list(outside.iterdir())


def test_the_folder_itself_may_be_a_link(run, data, tmp_path):
    data.parent.mkdir()
    (tmp_path / "disk").mkdir()
    data.symlink_to(tmp_path / "disk")
    assert run()[0] == 0
    assert (tmp_path / "disk" / "0001" / f"{LAST}.mat").exists()


def test_too_little_space_is_said_before_any_signal(site, run, monkeypatch, tmp_path):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    status, _, errors = run()
    assert status == 2
    assert "has 1.0 kB free" in errors
    assert not site.asked(".mat")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--patients", 0], "1 or more"), (["--hours", -1], "positive"), (["--method", "ciplv"], "choose from")],
)
def test_a_mistake_is_one_line_and_asks_the_server_nothing(site, run, data, arguments, message):
    status, _, errors = run(*arguments)
    assert (status, errors.count("\n")) == (2, 1)
    assert message in errors
    assert not site.visits
    assert not data.exists()


def test_a_wrong_source_is_named(site, data):
    with pytest.raises(ComacastError, match=r"wrong/SHA256SUMS.txt: the server answered 404"):
        download(data, source=f"{site.url}/wrong")
    with pytest.raises(ComacastError, match="give the http"):
        download(data, source=site.url.removeprefix("http://"))
    assert not data.exists()
