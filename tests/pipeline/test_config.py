import pytest

from comacast.errors import ComacastError
from comacast.pipeline.config import load_config


def load(folder, text, encoding="utf-8"):
    (folder / "settings.toml").write_bytes(text.encode(encoding))
    return load_config(folder / "settings.toml")


def test_each_source_overrides_the_one_before(tmp_path, monkeypatch):
    def chosen(source=None, flag=None):
        return load_config(source, entry_folder=tmp_path).build_method(flag).name

    (tmp_path / "team_code.py").touch()
    assert chosen() == "ciplv-graph"
    (tmp_path / "comacast.toml").write_text('method = "trajectory"')
    assert chosen() == "trajectory"
    (tmp_path / "other.toml").write_text('method = "synchrony"')
    monkeypatch.setenv("COMACAST_CONFIG", str(tmp_path / "other.toml"))
    assert chosen() == "synchrony"
    assert chosen(tmp_path / "comacast.toml") == "trajectory"
    monkeypatch.setenv("COMACAST_METHOD", "multiband")
    assert chosen(tmp_path / "comacast.toml") == "multiband"
    assert chosen(flag="ciplv-graph") == "ciplv-graph"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_as_people_type_them(tmp_path, encoding):
    clean = load(tmp_path, 'hours = 48\n[ciplv-graph]\nmeasure = "wpli"\ndensity = 0.25\ntrees = 33')
    typed = "Method = “CIPLV-Graph”\r\n\r\n HOURS= 48,0\r\n[ciPLV_graph]\r\nMeasure = wPLI # é\r\n"
    typed = load(tmp_path, typed + "density = 0,25\r\ntrees = 33.0\r\nseed =\r\nneighbours = NA", encoding)
    assert typed.hours == 48
    assert typed.build_method().settings == clean.build_method().settings


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[ciplv-graph]\ndensty = 0.1", "'densty'; the nearest valid one is 'density'"),
        ("[trajectry]", "nearest valid one is 'trajectory'"),
        ("[ciplv-graph]\ndensity = 2", "density = 2: .*less than or equal to 1"),
        ("[ciplv-graph]\nmeasure = 'pli'", "'ciplv' or 'wpli'"),
        ("[ciplv-graph]\nepoch_s = 1000", "at most window_s"),
        ("[ciplv-graph]\ntrees = 1,000", "line 2"),
        ("hours = -1", "hours is -1"),
        ("trajectory = 3", "must be a table"),
    ],
)
def test_a_mistake_names_the_file_and_the_remedy(tmp_path, text, cause):
    with pytest.raises(ComacastError, match=f"settings.toml.*{cause}"):
        load(tmp_path, text)


def test_a_file_in_the_working_folder_is_never_passed_over_in_silence(tmp_path, monkeypatch, notices):
    (tmp_path / "comacast.toml").write_text("hours = 24")
    monkeypatch.chdir(tmp_path)
    assert load_config(entry_folder=tmp_path / "site-packages").hours == 72
    assert "give --config comacast.toml" in notices.pop().message
    assert load_config("comacast.toml").hours == 24
    (tmp_path / "team_code.py").touch()
    assert load_config(entry_folder=tmp_path).hours == 24
    assert notices == []
