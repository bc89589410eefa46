import pytest

from comacast.sources.download import patience
from tests.sources.download.site import FakeClock, Site


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(patience, "CLOCK", fake := FakeClock())
    return fake


@pytest.fixture
def site(monkeypatch, tmp_path, clock):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))  # trusts nobody, and spares loading the certificates
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    server = Site(clock)
    yield server
    server.shutdown()
    server.server_close()
