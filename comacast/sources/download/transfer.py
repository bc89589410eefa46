"""Fetching files over HTTP: resumed, retried, verified, and never many at once."""

import hashlib
import os
import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Self, TypeVar
from urllib.parse import quote

import httpx
import tenacity

from comacast._version import __version__
from comacast.errors import ComacastError, DataError
from comacast.sources.download.listing import RemoteFile
from comacast.support.files import WriteError

Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECTIONS = 4
MAX_ATTEMPTS = 6  # in a row that bring no new byte
MAX_WRONG_HASHES = 3
FIRST_WAIT_S = 1.0

_TIMEOUT_S = 60.0
_MAX_RETRY_AFTER_S = 900.0
_MAX_OUTAGES = 2 * CONNECTIONS  # files in a row given up on; the server is then taken to be down
_PASSING_STATUSES = {408, 425, 429, 500, 502, 503, 504}


class TransferError(DataError):
    """One file cannot be had. The others still may."""

    def __init__(self, cause: str) -> None:
        super().__init__(cause, "failed download")


class _PassingError(Exception):
    """A fault that another attempt may not meet."""


@dataclass
class _Attempts:
    fruitless: int = 0
    wrong_hashes: int = 0
    most_bytes: int = 0

    def note_size(self, size_bytes: int) -> None:
        # Against the most so far, or a server that ignores ranges and always cuts would be tried for ever.
        if size_bytes > self.most_bytes:
            self.most_bytes, self.fruitless = size_bytes, 0


def has_hash(path: Path, sha256: str | None) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest() == sha256
    except OSError:
        return False


class Source:
    """A site in PhysioNet's layout. Use it in a `with` block, whose end stops all transfers."""

    def __init__(self, address: str) -> None:
        self._root = _parse_address(address)
        self._client = httpx.Client(
            # Ranges count the bytes as sent, so they must not be compressed.
            headers={"User-Agent": f"comacast/{__version__}", "Accept-Encoding": "identity"},
            limits=httpx.Limits(max_connections=CONNECTIONS),
            timeout=_TIMEOUT_S,
            follow_redirects=True,
            event_hooks={"request": [self._refuse_downgrade]},
        )
        self._stopped = threading.Event()
        self._quiet_until = 0.0
        self._outages = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._client.close()

    def describe(self, path: str = "") -> str:
        """The address of a file, without any password."""
        return f"{self._root.copy_with(userinfo=b'')}{path}"

    def run_each(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
        """Yield `function(task)` as each ends, with one task per connection."""
        with ThreadPool(CONNECTIONS) as pool:  # unlike an executor's, its threads do not hold up Ctrl-C
            yield from pool.imap_unordered(function, tasks)

    def fetch(self, file: RemoteFile, draft: Path, *, max_bytes: int) -> None:
        """Make `draft`, which may hold its beginning, a verified copy of `file`, or raise `TransferError`."""
        attempts = _Attempts()
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(_PassingError),
            stop=lambda _: attempts.fruitless >= MAX_ATTEMPTS,
            wait=lambda _: FIRST_WAIT_S * 2 ** (attempts.fruitless - 1),
            sleep=self._sleep,
            reraise=True,
        )
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            retrying(self._attempt, file, draft, max_bytes, attempts)
        except _PassingError as error:
            self._outages += 1
            if self._outages >= _MAX_OUTAGES:
                raise ComacastError(
                    f"{self.describe()}: keeps failing ({error}); run the command again later to resume"
                ) from error
            raise TransferError(f"{error}, {MAX_ATTEMPTS} times in a row") from error
        except OSError as error:
            raise WriteError.at(draft, error) from error
        self._outages = 0

    def _attempt(self, file: RemoteFile, draft: Path, max_bytes: int, attempts: _Attempts) -> None:
        while (left_s := self._quiet_until - time.monotonic()) > 0:
            self._sleep(left_s)
        attempts.note_size(_measure(draft))
        attempts.fruitless += 1
        try:
            self._receive(file, draft, max_bytes)
        except httpx.TransportError as error:
            raise _PassingError(f"the connection failed: {str(error) or type(error).__name__}") from error
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise TransferError(f"the server's answer cannot be used: {error}") from error
        finally:
            attempts.note_size(_measure(draft))
        if file.sha256 is not None and not has_hash(draft, file.sha256):
            draft.unlink(missing_ok=True)
            attempts.wrong_hashes, attempts.most_bytes = attempts.wrong_hashes + 1, 0
            if attempts.wrong_hashes >= MAX_WRONG_HASHES:
                raise TransferError(f"its SHA-256 hash was not the listed one, {MAX_WRONG_HASHES} times")
            raise _PassingError("its SHA-256 hash is not the listed one")

    def _receive(self, file: RemoteFile, draft: Path, max_bytes: int) -> None:
        self._sleep(0)
        held_bytes = _measure(draft)
        headers = {"Range": f"bytes={held_bytes}-"} if held_bytes else {}
        with self._client.stream("GET", f"{self._root}{quote(file.path)}", headers=headers) as response:
            if response.status_code == httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE and held_bytes:
                return  # there is no more; the hash tells whether the draft is right
            self._check_status(response)
            start, total_bytes = _read_range(response)
            if start not in (0, held_bytes):
                draft.unlink(missing_ok=True)
                raise _PassingError("the server sent another range than the one asked for")
            with draft.open("ab" if start else "wb") as stream:
                for chunk in response.iter_bytes():
                    self._sleep(0)
                    stream.write(chunk)
                    if stream.tell() > max_bytes:
                        stream.truncate(0)
                        raise TransferError(f"it is longer than the {max_bytes:,} bytes that it can hold")
                stream.flush()
                os.fsync(stream.fileno())
        if _measure(draft) < total_bytes:
            raise _PassingError("the server sent only a part")

    def _check_status(self, response: httpx.Response) -> None:
        if response.status_code in (httpx.codes.OK, httpx.codes.PARTIAL_CONTENT):
            return
        cause = f"the server answered {response.status_code} {response.reason_phrase}".strip()
        if response.status_code not in _PASSING_STATUSES:
            raise TransferError(cause)
        wait_s = _parse_retry_after(response.headers.get("Retry-After", ""))
        if wait_s > _MAX_RETRY_AFTER_S:
            raise ComacastError(
                f"{self.describe()}: asks for a pause of {wait_s / 60:,.0f} minutes; try again after it"
            )
        self._quiet_until = max(self._quiet_until, time.monotonic() + wait_s)  # for all connections
        raise _PassingError(cause)

    def _sleep(self, seconds: float) -> None:
        if self._stopped.wait(seconds):
            raise TransferError("the download was stopped")

    def _refuse_downgrade(self, request: httpx.Request) -> None:
        # The hashes come from the same site, so they are only as trustworthy as the connection.
        if self._root.scheme == "https" and request.url.scheme != "https":
            raise TransferError(f"the server redirects to {request.url}, which is not encrypted")


def _parse_address(address: str) -> httpx.URL:
    try:
        url = httpx.URL(address.strip().rstrip("/") + "/")
        if url.scheme in ("http", "https") and url.host and not url.query and not url.fragment:
            return url
    except httpx.InvalidURL:
        pass
    raise ComacastError(f"the source is {address!r}; give the http:// or https:// address of a folder")


def _measure(draft: Path) -> int:
    return draft.stat().st_size if draft.exists() else 0


def _read_range(response: httpx.Response) -> tuple[int | None, int]:
    """Where the body starts in the file (None if unreadable), and the file's size (0 if not stated)."""
    if response.status_code != httpx.codes.PARTIAL_CONTENT:
        return 0, 0
    match = re.fullmatch(r"bytes (\d+)-\d+/(?:(\d+)|\*)", response.headers.get("Content-Range", "").strip())
    return (int(match[1]), int(match[2] or 0)) if match else (None, 0)


def _parse_retry_after(value: str) -> float:
    """Seconds, from either of the header's forms; 0 if it is absent or unreadable."""
    if re.fullmatch(r"\d+(\.\d+)?", value.strip()):
        return float(value)
    date = parsedate_tz(value)
    return mktime_tz(date) - time.time() if date and 1970 <= date[0] <= 9999 else 0.0
