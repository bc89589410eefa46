import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import comacast
from comacast.pipeline import cache as cache_module
from comacast.support.notices import collect_notices
from tests.cohorts import SHORT, add_recording, noise_eeg


@pytest.fixture
def extract(data, tmp_path):
    def run(hours=72, folder=tmp_path / "cache", **settings):
        config = {"ciplv-graph": SHORT["ciplv-graph"] | settings}
        return comacast.extract_features(data, hours=hours, config=config, cache=folder)

    return run


def test_nothing_is_computed_twice(extract, computed):
    first = extract()
    assert len(computed) == 4
    assert extract().equals(first)
    extract(hours=48, trees=3, density=0.5)
    assert len(computed) == 4
    extract(hours=24)
    assert len(set(computed)) == len(computed) == 8
    assert extract(folder=None).equals(first)


def test_other_step_settings_or_code_recompute(extract, computed, monkeypatch):
    extract()
    extract(sd_uv=13)
    assert len(computed) == 8
    monkeypatch.setattr(cache_module, "code_version", lambda module: "edited")
    extract()
    assert len(computed) == 12


def test_an_edit_that_keeps_size_and_time_is_noticed(extract, computed, data):
    first = extract()
    path = data / "0001" / "0001_001_030_EEG.mat"
    status, content = path.stat(), path.read_bytes()
    path.write_bytes(content[:24] + content[24 + 38 * 500 :] + content[24 : 24 + 38 * 500])
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert not extract().equals(first)
    assert computed[4:] == ["0001_001_030_EEG"]


def test_damaged_entries_are_recomputed(extract, computed, tmp_path):
    first = extract()
    empty, cut, flipped, swapped = sorted((tmp_path / "cache").rglob("*.npz"))
    swapped.write_bytes(empty.read_bytes())
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-50])
    content = bytearray(flipped.read_bytes())
    content[1000] ^= 1
    flipped.write_bytes(content)
    assert extract().equals(first)
    assert extract().equals(first)
    assert len(computed) == 8


def test_warnings_and_refusals_come_back_from_the_cache(extract, computed, data):
    add_recording(data, 0 * noise_eeg(30), start_s=40 * 3600)
    runs = []
    for _ in range(2):
        with collect_notices() as notices:
            extract()
        runs.append(notices)
    assert runs[0] == runs[1]
    assert "dead recording" in dict(runs[1])
    assert len(computed) == 5


def test_an_unwritable_cache_is_a_warning(extract, tmp_path, notices):
    (tmp_path / "a file").touch()
    assert extract(folder=tmp_path / "a file" / "cache").equals(extract())
    assert {notice.kind for notice in notices} == {"unwritable cache"}


def test_two_runs_share_a_cache(extract, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(extract, [72, 72])
    assert one.equals(other)
    assert [path.suffix for path in (tmp_path / "cache").rglob("*") if path.is_file()] == [".npz"] * 4


def test_the_command_caches_unless_told_not_to(data, tmp_path, run_cli, monkeypatch):
    monkeypatch.delenv("COMACAST_CACHE")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    (tmp_path / "short.toml").write_text("[ciplv-graph]\nwindow_s = 20")
    arguments = ["features", data, "-o", tmp_path / "f.csv", "--config", tmp_path / "short.toml"]
    assert run_cli(*arguments, "--no-cache")[0] == 0
    assert not (tmp_path / "xdg").exists()
    run_cli(*arguments)
    assert len(list((tmp_path / "xdg" / "comacast").rglob("*.npz"))) == 4


def test_the_cache_forgets_what_was_not_used_and_touches_nothing_else(extract, computed, tmp_path):
    extract(hours=24)
    extract()
    entries = list((tmp_path / "cache").rglob("*.npz"))
    others = [entries[0].with_name("mine.npz"), tmp_path / "cache" / entries[0].name]
    draft = entries[0].with_name(f".{entries[0].name}.0123abcd.tmp")
    for path in [*entries, *others, draft]:
        path.touch()
        os.utime(path, (0, time.time() - 91 * 86_400))
    extract()
    assert sum(path.exists() for path in entries) == 4
    assert all(path.exists() for path in others) and not draft.exists()
    extract()
    assert len(computed) == 8


def test_a_full_cache_keeps_the_latest(extract, computed, tmp_path, monkeypatch, notices):
    extract(hours=24)
    old = list((tmp_path / "cache").rglob("*.npz"))
    entry_gb = max(path.stat().st_size for path in old) / 1e9
    for path in old:
        os.utime(path, (0, time.time() - 3600))
    monkeypatch.setenv("COMACAST_CACHE_GB", str(5.5 * entry_gb))
    first = extract()
    assert sum(path.exists() for path in old) == 1
    assert "full cache" not in dict(notices)
    monkeypatch.setenv("COMACAST_CACHE_GB", str(2.5 * entry_gb))
    assert extract().equals(first)
    assert (len(computed), len(list((tmp_path / "cache").rglob("*.npz")))) == (8, 2)
    assert "raise COMACAST_CACHE_GB" in dict(notices)["full cache"]
    monkeypatch.setenv("COMACAST_CACHE_GB", "lots")
    with pytest.raises(comacast.ComacastError, match="COMACAST_CACHE_GB is 'lots'"):
        extract()
