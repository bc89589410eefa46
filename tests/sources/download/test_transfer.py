"""One file at a time, against a server that cuts, corrupts, refuses and redirects."""

import hashlib
import time
from email.utils import formatdate

import httpx
import numpy as np
import pytest

from comacast.errors import ComacastError
from comacast.sources.download import transfer
from comacast.sources.download.listing import RemoteFile, parse_listing
from comacast.sources.download.transfer import CONNECTIONS, MAX_ATTEMPTS, Source, TransferError
from comacast.support.files import WriteError

CONTENT = np.random.default_rng(0).bytes(10_000)
HASH = hashlib.sha256(CONTENT).hexdigest()
NAME = "a é#1.mat"


@pytest.fixture
def draft(tmp_path):
    return tmp_path / "file.part"


@pytest.fixture
def source(site):
    site.files[NAME] = CONTENT
    with Source(site.url) as opened:
        yield opened


@pytest.fixture
def fetch(source, draft):
    def run():
        source.fetch(RemoteFile(NAME, HASH), draft, max_bytes=20_000)
        return draft.read_bytes()

    return run


def list_starts(site):
    return [visit.start for visit in site.visits]


def test_cut_connections_are_resumed_for_as_long_as_bytes_arrive(site, fetch):
    site.faults[NAME] = ["cut"] * 10
    assert fetch() == CONTENT
    assert list_starts(site) == list(range(0, 10_000, 1000))


def test_a_server_that_ignores_ranges_sends_the_file_anew(site, fetch):
    site.honours_ranges, site.faults[NAME] = False, ["cut"] * 2
    assert fetch() == CONTENT
    assert len(site.visits) == 3


def test_a_server_that_ignores_ranges_and_always_cuts_is_given_up(site, fetch):
    site.honours_ranges, site.faults[NAME] = False, ["cut"] * 100
    with pytest.raises(TransferError, match="connection failed"):
        fetch()
    assert len(site.visits) == MAX_ATTEMPTS + 1


@pytest.mark.parametrize(
    ("held", "faults", "starts"),
    [
        (CONTENT[:4000], [], [4000]),
        (CONTENT, [], [10_000]),
        (b"not its beginning", [], [17, 0]),
        (CONTENT + b"too long", [], [10_008, 0]),
        (CONTENT[:4000], ["shifted"], [4000, 0]),
        (CONTENT[:4000], ["capped"], [4000, 4100]),
        (b"", ["corrupt"], [0, 0]),
    ],
    ids=["half", "whole", "foreign", "too long", "other range", "short range", "corrupt once"],
)
def test_any_earlier_draft_ends_as_the_right_file(site, fetch, draft, held, faults, starts):
    draft.write_bytes(held)
    site.faults[NAME] = list(faults)
    assert fetch() == CONTENT
    assert list_starts(site) == starts


def test_a_lasting_wrong_hash_leaves_nothing(site, fetch, draft):
    site.faults[NAME] = ["corrupt"] * 100
    with pytest.raises(TransferError, match="hash"):
        fetch()
    assert len(site.visits) == 3
    assert not draft.exists()


@pytest.mark.parametrize("status", [403, 404])
def test_a_refusal_is_not_retried(site, fetch, status):
    site.faults[NAME] = [status]
    with pytest.raises(TransferError, match=str(status)):
        fetch()
    assert len(site.visits) == 1


def test_waits_double(site, source, fetch, monkeypatch):
    waits_s = []
    monkeypatch.setattr(source, "_sleep", waits_s.append)
    site.faults[NAME] = [429, 500, 503, (429, {"Retry-After": "soon"})]
    assert fetch() == CONTENT
    assert [wait_s / transfer.FIRST_WAIT_S for wait_s in waits_s if wait_s] == [1, 2, 4, 8]


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_obeyed(site, fetch, as_date):
    earliest = int(time.time()) + 2 if as_date else time.time() + 1
    site.faults[NAME] = [(429, {"Retry-After": formatdate(earliest, usegmt=True) if as_date else "1"})]
    assert fetch() == CONTENT
    assert site.visits[1].time > earliest - 0.05


def test_a_very_long_pause_ends_the_run(site, fetch):
    site.faults[NAME] = [(429, {"Retry-After": "7200"})]
    with pytest.raises(ComacastError, match="120 minutes"):
        fetch()


def test_a_server_that_is_down_ends_the_run(site, fetch):
    site.faults[NAME] = [503] * 1000
    for _ in range(2 * CONNECTIONS - 1):
        with pytest.raises(TransferError, match="503"):
            fetch()
    with pytest.raises(ComacastError, match="keeps failing"):
        fetch()


def test_an_endless_body_does_not_fill_the_disk(site, fetch, draft):
    site.faults[NAME] = ["endless"]
    with pytest.raises(TransferError, match="longer than"):
        fetch()
    assert draft.stat().st_size == 0


def test_redirects_keep_the_range_and_loops_end(site, fetch, draft):
    draft.write_bytes(CONTENT[:4000])
    site.files["moved"] = CONTENT
    site.faults[NAME] = [(302, {"Location": f"{site.url}/moved"})] * 2
    assert fetch() == CONTENT
    assert list_starts(site) == [4000, 4000]
    site.faults["moved"] = [(302, {"Location": f"{site.url}/moved"})] * 100
    with pytest.raises(TransferError, match="redirects"):
        fetch()


def test_an_encrypted_source_may_not_redirect_to_a_plain_one(site, draft, monkeypatch):
    asked = []

    def answer(_, request):
        asked.append(request.url.scheme)
        return httpx.Response(302, headers={"Location": f"{site.url}/plain"})

    monkeypatch.setattr(httpx.HTTPTransport, "handle_request", answer)
    with (
        Source(site.url.replace("http:", "https:")) as source,
        pytest.raises(TransferError, match="encrypted"),
    ):
        source.fetch(RemoteFile(NAME, HASH), draft, max_bytes=1)
    assert asked == ["https"]


def test_only_a_few_connections_are_open(site, source, tmp_path):
    site.delay_s = 0.05
    drafts = [tmp_path / str(number) for number in range(12)]
    list(source.run_each(lambda path: source.fetch(RemoteFile(NAME, HASH), path, max_bytes=20_000), drafts))
    assert all(path.read_bytes() == CONTENT for path in drafts)
    assert 1 < site.most_active <= CONNECTIONS


def test_a_failed_write_is_not_blamed_on_the_server(source, draft):
    draft.write_text("a file in a folder's place")
    with pytest.raises(WriteError):
        source.fetch(RemoteFile(NAME, HASH), draft / "below", max_bytes=20_000)


def test_the_listing_is_read_in_every_form_of_sha256sum():
    text = f"{HASH} training/1/a\r\n{HASH.upper()}  ./training/1/b\n\n{HASH} *training/0/c\n{HASH}\tRECORDS"
    listing = parse_listing(text, "list")
    assert [(patient, list(files)) for patient, files in listing.patients.items()] == [
        ("0", ["c"]),
        ("1", ["a", "b"]),
    ]
    assert listing.patients["1"]["b"] == RemoteFile("training/1/b", HASH)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HASH} training/1/a\n{HASH[:20]}", "line 2"),
        ("<html>Sign in</html>", "line 1"),
        (f"{HASH} training/1/a\n{'0' * 64} training/1/a", "two hashes"),
        (f"{HASH} RECORDS", "lists no training"),
    ],
)
def test_a_bad_listing_is_an_error(text, message):
    with pytest.raises(ComacastError, match=message):
        parse_listing(text, "list")
