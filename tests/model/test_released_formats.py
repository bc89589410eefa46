"""Model folders that a release wrote keep opening. They were trained on the simulated smoke cohort."""

import shutil
from pathlib import Path

import pytest

import comacast
from comacast.methods import find_method
from comacast.support.extras import EXTRA_MODULES

ARCHIVES = sorted(Path(__file__).parent.glob("format-*/*.tar.xz"))


def test_the_first_format_has_a_model_of_each_first_method():
    assert len([archive for archive in ARCHIVES if archive.parent.name == "format-1"]) == 6


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_released_model_still_predicts(archive, smoke_cohort, tmp_path, cache, notices):
    for module in EXTRA_MODULES.get(find_method(archive.name.removesuffix(".tar.xz")).extra, ()):
        pytest.importorskip(module)
    shutil.unpack_archive(archive, tmp_path, filter="data")
    predictions = comacast.predict(tmp_path, smoke_cohort, hours=12, cache=cache)
    assert len(predictions) == 6
    assert predictions["probability"].between(0, 1).all()
    assert set(predictions["call"]) == {"indeterminate"}
    [why] = [message for kind, message in notices if kind == "no threshold for calls"]
    assert "train it again" in why
