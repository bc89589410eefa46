"""The example of docs/plugins.md, installed as a package of its own."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib import invalidate_caches
from pathlib import Path

import pandas as pd
import pytest
from sklearn.neighbors import KNeighborsClassifier

import comacast
from comacast import ComacastError, plugin
from comacast.model.estimators import describe_estimator
from comacast.pipeline.cache import code_version
from comacast.pipeline.config import load_config

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/plugins.md").read_text()
PROJECT = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1])["project"]
EXAMPLE = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
QUICK = {"amplitude": {"trees": 5}}


def install(site, name, code, entries, version="1.0"):
    """What pip leaves of a wheel."""
    module = name.replace("-", "_")
    for old in site.glob(f"{module}-*.dist-info"):
        shutil.rmtree(old)
    info = site / f"{module}-{version}.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    lines = [
        f"[{group}]\n" + "".join(f"{k} = {v}\n" for k, v in own.items()) for group, own in entries.items()
    ]
    (info / "entry_points.txt").write_text("".join(lines))
    (site / module).mkdir(exist_ok=True)
    (site / module / "__init__.py").write_text(code)
    invalidate_caches()
    code_version.cache_clear()


@pytest.fixture
def site(tmp_path, monkeypatch):
    folder = tmp_path / "site-packages"
    install(folder, PROJECT["name"], EXAMPLE, PROJECT["entry-points"])
    install(folder, "broken", "raise SystemExit('no GPU')", {"comacast.methods": {"broken": "broken:Method"}})
    monkeypatch.syspath_prepend(folder)
    yield folder
    for name in ("comacast_amplitude", "odd"):
        sys.modules.pop(name, None)


def test_the_command_finds_it_and_so_do_its_workers(site, data, tmp_path):
    (tmp_path / "s.toml").write_text("[Amplitude]\nhigh_hz = 20\n[broken]\nanything = 1")
    arguments = [
        "features",
        data,
        "-o",
        "f.csv",
        "--method",
        "amplitude",
        "--config",
        "s.toml",
        "--jobs",
        "2",
    ]
    environment = os.environ | {"PYTHONPATH": f"{site}{os.pathsep}{ROOT}"}
    subprocess.run([sys.executable, "-m", "comacast", *arguments], env=environment, cwd=tmp_path, check=True)
    by_workers = pd.read_csv(tmp_path / "f.csv")["lowest_sd_uv"]
    alone = comacast.extract_features(data, method="amplitude", config=tmp_path / "s.toml")["lowest_sd_uv"]
    assert by_workers.tolist() == pytest.approx(alone.tolist())
    assert (alone < comacast.extract_features(data, method="amplitude")["lowest_sd_uv"]).all()


def test_it_is_validated_like_any_other(site, data):
    result = comacast.validate(data, methods="amplitude", config=QUICK, split="A:B", resamples=100)
    assert set(result.predictions["method"]) == {"amplitude", "clinical"}


def test_the_cache_follows_its_step_its_code_and_its_version(site, data, tmp_path):
    def count_entries(**settings):
        code_version.cache_clear()
        comacast.extract_features(
            data, method="amplitude", config={"amplitude": settings}, cache=tmp_path / "c"
        )
        return len(list((tmp_path / "c").rglob("*.npz")))

    assert [count_entries(), count_entries(trees=3), count_entries(high_hz=20)] == [8, 8, 16]
    (site / "comacast_amplitude/helper.py").write_text("SCALE = 2")
    assert count_entries() == 24
    install(site, PROJECT["name"], EXAMPLE, PROJECT["entry-points"], "1.1")
    assert count_entries() == 32


def test_a_model_names_its_package_and_never_has_a_module_imported(site, data, tmp_path, notices):
    model = tmp_path / "model"
    comacast.train(data, model, method="amplitude", config=QUICK)
    install(site, PROJECT["name"], EXAMPLE, PROJECT["entry-points"], "2.0")
    assert comacast.predict(model, data)["used_eeg"].all()
    assert "comacast-amplitude 1.0 and this is comacast-amplitude 2.0" in dict(notices)["changed plug-in"]

    shutil.rmtree(next(site.glob("comacast_amplitude-*")))
    del sys.modules["comacast_amplitude"]
    manifest = json.loads((model / "manifest.json").read_text())
    for name in ("amplitude", "comacast_amplitude", "comacast_amplitude:Amplitude"):
        (model / "manifest.json").write_text(json.dumps(manifest | {"method": name}))
        with pytest.raises(ComacastError, match=r"not installed \('comacast-amplitude 1\.0'\)"):
            comacast.predict(model, data)
    assert "comacast_amplitude" not in sys.modules


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import no_such_library", "cannot be loaded .*no_such_library"),
        ("raise SystemExit(3)", "cannot be loaded"),
        ("", "has no attribute 'Odd'"),
        ("Odd = 3", "not a subclass"),
        ("from comacast.plugin import Method\nclass Odd(Method): ...", "lacks fit, plan, predict, summarise"),
        ("from comacast_amplitude import Amplitude as Odd", "needs name = 'odd'"),
    ],
)
def test_a_faulty_plug_in_is_named_with_its_package(site, code, cause):
    install(site, "odd", code, {"comacast.methods": {"odd": "odd:Odd"}})
    with pytest.raises(ComacastError, match=f"plug-in odd of odd 1.0: .*{cause}"):
        load_config({"method": "odd"}).build_method()


def test_other_packages_cannot_take_a_name_or_break_a_command(site, run_cli):
    entries = {"trajectory": "odd:Odd", "hours": "odd:Odd", "amplitude": "odd:Odd"}
    install(site, "odd", "raise SystemExit", {"comacast.methods": entries})
    (next(site.glob("broken-*")) / "entry_points.txt").write_text("[comacast.methods]\nno equals sign")
    settings = load_config({"Hours": 24, "amplitude": {}})
    assert (settings.hours, type(settings.build_method("trajectory")).__name__) == (24, "Trajectory")
    with pytest.raises(ComacastError, match=r"offered by comacast-amplitude 1\.0 and odd 1\.0"):
        settings.build_method("amplitude")
    with pytest.raises(ComacastError, match="did you mean 'amplitude'"):
        settings.build_method("amplitud")
    assert run_cli("train", "--help")[0] == 0
    assert not {"odd", "comacast_amplitude"} & set(sys.modules)


def test_a_mistaken_setting_is_named(site):
    with pytest.raises(ComacastError, match=r"\[amplitude\].*nearest valid one is 'high_hz'"):
        load_config({"amplitude": {"hi_hz": 20}}).build_method("amplitude")


def test_a_class_that_no_model_folder_holds_is_refused():
    with pytest.raises(ComacastError, match=r"cannot hold a KNeighborsClassifier; .*LogisticRegression"):
        describe_estimator(KNeighborsClassifier())


def test_the_page_describes_every_public_name():
    table = PAGE.partition("## The interface")[2]
    assert [
        name for name in plugin.__all__ if not re.search(rf"^\|[^|]*`{name}\b", table, re.MULTILINE)
    ] == []
