"""Fetching files over HTTP: resumed, retried, verified, and never many at once."""

import hashlib
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Self, TypeVar
from urllib.parse import quote

import httpx
import tenacity

from comacast._version import __version__
from comacast.errors import DataError
from comacast.sources.download.listing import RemoteFile
from comacast.sources.download.meter import Meter
from comacast.sources.download.patience import FIRST_WAIT_S, MAX_WAIT_S, Patience
from comacast.sources.download.patience import TransferError as TransferError
from comacast.sources.download.responses import PASSING_STATUSES, parse_address, parse_retry_after, read_range
from comacast.support.files import WriteError
from comacast.support.numbers import count

Task = TypeVar("Task")
Result = TypeVar("Result")

CONNECTIONS = 4
MAX_ATTEMPTS = 6  # in a row that bring no new byte
MAX_WRONG_HASHES = 3
ROUND_WAITS_S = (30.0, 120.0)  # before each further round for the files that failed while others arrived

_TIMEOUT_S = 60.0
_WITNESS_BYTES = 32


class _PassingError(Exception):
    """A fault that another attempt may not meet."""


@dataclass
class _Attempts:
    fruitless: int = 0
    wrong_hashes: int = 0
    most_bytes: int = 0
    in_outage: bool = False

    def note_size(self, size_bytes: int) -> None:
        # Against the most so far, or a server that ignores ranges and always cuts would be tried for ever.
        if size_bytes > self.most_bytes:
            self.most_bytes, self.fruitless = size_bytes, 0

    @property
    def wait_s(self) -> float:
        return min(FIRST_WAIT_S * 2.0 ** min(self.fruitless - 1, 30), MAX_WAIT_S)


def has_hash(path: Path, sha256: str | None) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest() == sha256
    except OSError:
        return False


def measure_file(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


class Source:
    """A site in PhysioNet's layout. Use it in a `with` block, whose end stops all transfers.

    A file that fails is told from a site that is down by a witness: the last file that the site did give.
    """

    def __init__(self, address: str, connections: int = CONNECTIONS) -> None:
        self._root, self.connections = parse_address(address), connections
        self._client = httpx.Client(
            # Ranges count the bytes as sent, so they must not be compressed.
            headers={"User-Agent": f"comacast/{__version__}", "Accept-Encoding": "identity"},
            limits=httpx.Limits(max_connections=connections, max_keepalive_connections=connections),
            timeout=_TIMEOUT_S,
            follow_redirects=True,
            event_hooks={"request": [self._refuse_downgrade]},
        )
        self._patience = Patience(self.describe())
        self._witness: tuple[str, bytes] | None = None
        self._has_answered = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._patience.stop()
        self._client.close()

    @property
    def is_stopped(self) -> bool:
        return self._patience.is_stopped

    def describe(self, path: str = "") -> str:
        """The address of a file, without any password."""
        return str(self._root.copy_with(userinfo=b"").join(quote(path)))

    def remember(self, path: str, copy: Path) -> None:
        """The site has given `copy` as `path`, so it is down if it no longer does."""
        with copy.open("rb") as stream:
            if start := stream.read(_WITNESS_BYTES):
                self._witness = path, start

    def run_each(
        self, function: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Result | DataError]]:
        """Yield each task with its result or error as it ends, with one task per connection.

        Those whose fault may pass get further rounds after the others.
        """
        for wait_s in (*ROUND_WAITS_S, None):
            again = []
            # Unlike an executor's, its threads do not hold up Ctrl-C.
            with ThreadPool(self.connections) as pool:
                for task, result in pool.imap_unordered(partial(_run, function), tasks):
                    if wait_s and isinstance(result, TransferError) and result.passing:
                        again.append(task)
                    else:
                        yield task, result
            if not (tasks := again) or wait_s is None:
                return
            self._patience.announce_retry(count(len(again), "transfer"), wait_s)

    def fetch(self, file: RemoteFile, draft: Path, *, max_bytes: int, meter: Meter | None = None) -> None:
        """Make `draft`, which may hold its beginning, a verified copy of `file`, or raise `TransferError`."""
        attempts = _Attempts()
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(partial(self._deserves_another_attempt, attempts)),
            wait=lambda _: attempts.wait_s,
            sleep=self._patience.sleep,
        )
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            retrying(self._attempt, file, draft, max_bytes, attempts, meter or Meter(""))
            self.remember(file.path, draft)
        except _PassingError as error:
            raise TransferError(f"{error}, {MAX_ATTEMPTS} times in a row", passing=True) from error
        except OSError as error:
            raise WriteError.at(draft, error) from error
        self._patience.note_up()

    def holds(self, path: str, start: int, expected: bytes) -> bool | None:
        """Whether the site's file has these bytes at `start`; None if the site does not tell."""
        self._patience.keep_quiet()
        with suppress(httpx.HTTPError, httpx.InvalidURL, TransferError), self._open(path, start) as response:
            if response.status_code in PASSING_STATUSES:
                return None
            if not response.is_success or read_range(response)[0] != start:
                return False
            return next(response.iter_bytes(len(expected)), b"") == expected
        return None

    def _deserves_another_attempt(self, attempts: _Attempts, error: BaseException) -> bool:
        self._patience.sleep(0)
        if not isinstance(error, _PassingError | TransferError):
            return False
        passing = isinstance(error, _PassingError)
        if passing and attempts.fruitless < MAX_ATTEMPTS:
            return True
        down = self._is_down(passing)
        if down:
            self._patience.note_down(error)
            attempts.in_outage = True
        elif attempts.in_outage:  # it came back just now, so this file has not had its chance
            self._patience.note_up()
            attempts.in_outage, attempts.fruitless, attempts.wrong_hashes = False, 0, 0
            return True
        return down

    def _is_down(self, fault_may_pass: bool) -> bool:
        """A site in trouble may also refuse every file, or send a page of apology in its place."""
        if self._witness is None:  # an address that has never answered is more likely mistyped
            return fault_may_pass and self._has_answered
        path, start = self._witness
        return not any(self.holds(path, 0, start) for _ in range(3))  # it may only drop some connections

    def _attempt(
        self, file: RemoteFile, draft: Path, max_bytes: int, attempts: _Attempts, meter: Meter
    ) -> None:
        self._patience.keep_quiet()
        attempts.note_size(measure_file(draft))
        attempts.fruitless += 1
        try:
            self._receive(file, draft, max_bytes, meter)
        except httpx.TransportError as error:
            raise _PassingError(f"the connection failed: {str(error) or type(error).__name__}") from error
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise TransferError(f"the server's answer cannot be used: {error}") from error
        finally:
            attempts.note_size(measure_file(draft))
        if file.sha256 is not None and not has_hash(draft, file.sha256):
            draft.unlink(missing_ok=True)
            attempts.wrong_hashes += 1
            if attempts.wrong_hashes >= MAX_WRONG_HASHES:
                attempts.fruitless = max(attempts.fruitless, attempts.wrong_hashes)
                raise TransferError(f"its SHA-256 hash was not the listed one, {MAX_WRONG_HASHES} times")
            attempts.most_bytes = 0
            raise _PassingError("its SHA-256 hash is not the listed one")

    def _open(self, path: str, start: int) -> AbstractContextManager[httpx.Response]:
        self._patience.sleep(0)
        headers = {"Range": f"bytes={start}-"} if start else {}
        return self._client.stream("GET", self._root.join(quote(path)), headers=headers)

    def _receive(self, file: RemoteFile, draft: Path, max_bytes: int, meter: Meter) -> None:
        held_bytes = measure_file(draft)
        meter.note(file.path, held_bytes)
        with self._open(file.path, held_bytes) as response:
            self._has_answered = True
            if response.status_code == httpx.codes.REQUESTED_RANGE_NOT_SATISFIABLE and held_bytes:
                return  # there is no more; the hash tells whether the draft is right
            self._check_status(response)
            start, total_bytes = read_range(response)
            meter.total_bytes = meter.total_bytes or total_bytes
            if start not in (0, held_bytes):
                draft.unlink(missing_ok=True)
                raise _PassingError("the server sent another range than the one asked for")
            with draft.open("ab" if start else "wb") as stream:
                for chunk in response.iter_bytes():
                    self._patience.sleep(0)
                    stream.write(chunk)
                    stream.flush()  # or a kill would lose it
                    meter.note(file.path, stream.tell(), new_bytes=len(chunk))
                    if stream.tell() > max_bytes:
                        stream.truncate(0)
                        raise TransferError(f"it is longer than the {max_bytes:,} bytes that it can hold")
                os.fsync(stream.fileno())
        if measure_file(draft) < total_bytes:
            raise _PassingError("the server sent only a part")

    def _check_status(self, response: httpx.Response) -> None:
        if response.status_code in (httpx.codes.OK, httpx.codes.PARTIAL_CONTENT):
            return
        cause = f"the server answered {response.status_code} {response.reason_phrase}".strip()
        if response.status_code not in PASSING_STATUSES:
            raise TransferError(cause)
        self._patience.note_pause(parse_retry_after(response.headers.get("Retry-After", "")))
        raise _PassingError(cause)

    def _refuse_downgrade(self, request: httpx.Request) -> None:
        # The hashes come from the same site, so they are only as trustworthy as the connection.
        if self._root.scheme == "https" and request.url.scheme != "https":
            raise TransferError(f"the server redirects to {request.url}, which is not encrypted")


def _run(function: Callable[[Task], Result], task: Task) -> tuple[Task, Result | DataError]:
    try:
        return task, function(task)
    except DataError as error:
        return task, error
