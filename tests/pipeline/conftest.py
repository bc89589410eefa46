import pytest

from comacast.methods.ciplv_graph.step import BestWindowConnectivity


@pytest.fixture
def computed(monkeypatch):
    """The names of the recordings that this process computes."""
    names, compute = [], BestWindowConnectivity.compute

    def record(step, recording):
        names.append(recording.name)
        return compute(step, recording)

    monkeypatch.setattr(BestWindowConnectivity, "compute", record)
    return names
