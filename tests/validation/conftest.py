from functools import partial

import pytest

from comacast.methods.learning.forests import ForestSettings


@pytest.fixture
def small_forests(monkeypatch):
    """Ten trees for the baseline and for feature tables, in tests that are not about their accuracy."""
    monkeypatch.setattr("comacast.validation.study.ForestSettings", partial(ForestSettings, trees=10))
