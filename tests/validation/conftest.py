from functools import partial

import pytest

import comacast
from comacast.methods.learning.forests import ForestSettings
from comacast.simulation import simulate_cohort

QUICK = {"ciplv-graph": {"window_s": 10, "trees": 10}}


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("validate") / "data"
    simulate_cohort(folder, patients=8, hours=[20, 60], recording_s=12)
    return folder


@pytest.fixture(scope="session")
def model(cohort, cache):
    comacast.train(cohort, cohort.parent / "model", config=QUICK, cache=cache)
    return cohort.parent / "model"


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """Drawing takes most of a small validation's time, and tests/report looks at the figures."""
    monkeypatch.setattr("comacast.report.validation.embed", lambda *_: None)


@pytest.fixture
def small_forests(monkeypatch):
    """Ten trees for the baseline and for feature tables, in tests that are not about their accuracy."""
    monkeypatch.setattr("comacast.validation.study.ForestSettings", partial(ForestSettings, trees=10))
