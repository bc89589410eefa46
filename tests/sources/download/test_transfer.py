"""One file at a time, against a server that cuts, corrupts, refuses and redirects."""

import hashlib
import time
from email.utils import formatdate

import httpx
import numpy as np
import pytest

from comacast.errors import ComacastError
from comacast.sources.download.listing import RemoteFile, parse_listing
from comacast.sources.download.patience import MAX_WAIT_S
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
    def run(after_another=False):
        if after_another:
            source.fetch(RemoteFile("LICENSE.txt", None), draft.with_name("other"), max_bytes=100)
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
        fetch(after_another=True)
    assert len(site.asked(NAME)) == MAX_ATTEMPTS + 1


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


def test_waits_double(site, fetch, clock):
    site.faults[NAME] = [429, 500, 503, (429, {"Retry-After": "soon"})]
    assert fetch() == CONTENT
    assert clock.waits_s == [1, 2, 4, 8]


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_is_obeyed_and_named(notices, site, fetch, as_date):
    pause = formatdate(time.time() + 7200, usegmt=True) if as_date else "7200"
    site.faults[NAME] = [(429, {"Retry-After": pause})]
    assert fetch() == CONTENT
    assert site.visits[1].time_s == pytest.approx(7200, abs=60)
    assert "asks for a pause of 2.0 hours" in notices[0].message


def test_a_pause_of_days_ends_the_run(site, fetch):
    site.faults[NAME] = [(429, {"Retry-After": str(3 * 86400)})]
    with pytest.raises(ComacastError, match=r"3\.0 days"):
        fetch()


@pytest.mark.parametrize("fault", [503, "drop", 404, "apology"])
def test_an_outage_of_hours_is_waited_out_and_named(notices, site, fetch, draft, clock, fault):
    fetch()
    draft.unlink()
    site.outages[NAME] = (4 * 3600, fault)
    assert fetch() == CONTENT
    assert max(clock.waits_s) == MAX_WAIT_S
    assert 4 * 3600 <= clock.now_s() <= 4 * 3600 + MAX_WAIT_S + 1
    assert len(site.visits) < 300
    first, *reminders, last = (notice.message for notice in notices)
    assert "is down" in first
    assert ["still waiting" in reminder for reminder in reminders] == [True] * 3
    assert "is back after 4." in last


def test_an_outage_of_a_day_ends_the_run(site, fetch):
    site.outages[NAME] = (10**6, 503)
    with pytest.raises(ComacastError, match=r"down for 24 hours .*503.* resume"):
        fetch()


def test_an_address_that_never_answers_is_not_waited_for(site, fetch, clock):
    site.outages[NAME] = (10**6, "drop")
    with pytest.raises(TransferError, match="connection failed"):
        fetch()
    assert clock.now_s() < 60


def test_one_failing_file_is_no_outage(notices, site, fetch, clock):
    site.faults[NAME] = [500] * 100
    with pytest.raises(TransferError, match="500"):
        fetch(after_another=True)
    assert clock.now_s() < 60
    assert not notices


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
