import pytest

from comacast.sources.download import transfer
from tests.sources.download.site import Site


@pytest.fixture
def site(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("SSL_CERT_DIR", str(tmp_path))  # trusts nobody, and spares loading the certificates
    monkeypatch.delenv("SSL_CERT_FILE", raising=False)
    monkeypatch.setattr(transfer, "FIRST_WAIT_S", 0.001)
    server = Site()
    yield server
    server.shutdown()
    server.server_close()
