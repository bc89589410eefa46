import errno
import hashlib
import json
import os
import shutil
from dataclasses import replace

import pytest

import comacast
from comacast.model.estimators import dump_estimator
from comacast.model.folder import load_model, save_model
from tests.cohorts import SHORT


@pytest.fixture
def model(data, tmp_path):
    comacast.train(data, tmp_path / "model", config=SHORT)
    return tmp_path / "model"


def edit_manifest(model, **changes):
    manifest = json.loads((model / "manifest.json").read_text())
    (model / "manifest.json").write_text(json.dumps(manifest | changes))
    return manifest


def test_the_manifest_describes_the_model(model):
    manifest = edit_manifest(model)
    assert (manifest["format_version"], manifest["method"], manifest["hours"]) == (1, "ciplv-graph", 72)
    assert manifest["settings"]["window_s"] == 20
    assert len(manifest["feature_names"]) == 85
    assert manifest["training"]["hospitals"] == {"A": 2, "B": 2}
    assert "scikit-learn" in manifest["versions"]
    assert {path.suffix for path in model.rglob("*.*")} == {".json", ".skops", ".safetensors"}


def test_prediction_takes_its_settings_from_the_model(model, data, monkeypatch, notices):
    expected = comacast.predict(model, data)
    monkeypatch.setenv("COMACAST_METHOD", "trajectory")
    assert comacast.predict(model, data).equals(expected)
    assert "short recording" not in dict(notices)


DAMAGE = {
    "no such model folder": shutil.rmtree,
    "is not a comacast model": lambda model: (model / "manifest.json").unlink(),
    "not a comacast model": lambda model: (model / "manifest.json").write_text('{"name": "a web app"}'),
    "damaged .manifest.json": lambda model: (model / "manifest.json").write_text('{"format": "comac'),
    "format version 2, newer": lambda model: edit_manifest(model, format_version=2),
    "newer comacast": lambda model: edit_manifest(model, method="of-the-future"),
    "parts_folder": lambda model: edit_manifest(model, parts_folder="../elsewhere"),
    "does not list": lambda model: edit_manifest(model, sha256={}),
    "cpc.skops: No such file": lambda model: (model / "parts-1/cpc.skops").unlink(),
    "cpc.skops does not match": lambda model: (model / "parts-1/cpc.skops").write_bytes(b"PK"),
    "lacking: extra": lambda m: edit_manifest(m, feature_names=[*edit_manifest(m)["feature_names"], "extra"]),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_foreign_or_newer_folder_is_a_clear_error(model, data, cause):
    DAMAGE[cause](model)
    with pytest.raises(comacast.ComacastError, match=cause):
        comacast.predict(model, data)


def test_a_type_that_is_not_trusted_is_refused(model):
    content = dump_estimator(os.getcwd)
    (model / "parts-1/cpc.skops").write_bytes(content)
    edit_manifest(
        model, sha256=edit_manifest(model)["sha256"] | {"cpc.skops": hashlib.sha256(content).hexdigest()}
    )
    with pytest.raises(comacast.ComacastError, match="Untrusted"):
        load_model(model)


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("writes_before", [0, 3, 6])
def test_a_failed_save_leaves_the_previous_model(model, monkeypatch, failure, writes_before):
    before = {path: path.is_file() and path.read_bytes() for path in model.rglob("*")}
    writes = iter(range(writes_before))

    def fill_disk(descriptor):
        if next(writes, None) is None:
            raise failure

    monkeypatch.setattr(os, "fsync", fill_disk)
    with pytest.raises((comacast.ComacastError, KeyboardInterrupt)):
        save_model(replace(load_model(model), hours=1), model)
    assert {path: path.is_file() and path.read_bytes() for path in model.rglob("*")} == before


def test_training_again_replaces_the_model_and_nothing_else(model, data):
    (model / "notes.txt").write_text("mine")
    comacast.train(data, model, config=SHORT, hours=24)
    assert sorted(path.name for path in model.iterdir()) == ["manifest.json", "notes.txt", "parts-2"]
    assert load_model(model).hours == 24


def test_outputs_never_replace_patient_files(model, data, tmp_path):
    copy = shutil.copytree(data, tmp_path / "labels")
    for outputs in (data, copy):
        with pytest.raises(comacast.ComacastError, match="would be lost"):
            comacast.predict(model, data, outputs)
        assert "Age: 50" in (outputs / "0000/0000.txt").read_text()
