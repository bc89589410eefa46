"""What a download keeps between runs besides the data: its lock, the site's listing and the measured rate."""

import errno
import hashlib
import json
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple

from comacast.cohort.target import Target, move
from comacast.cohort.text import read_text
from comacast.errors import ComacastError, DataError
from comacast.sources.download.listing import LISTING_NAME, Listing, RemoteFile, parse_listing
from comacast.sources.download.meter import Meter
from comacast.sources.download.transfer import Source, TransferError, measure_file
from comacast.support.files import WriteError, write_atomically
from comacast.support.notices import notify

_MAX_LISTING_BYTES = 2**28  # ten times what 250,000 files take
_SEAM_BYTES = 160  # more than a line, so it holds a hash


@contextmanager
def lock_folder(target: Target, *, was_new: bool) -> Iterator[None]:
    """Keep other downloads out. The system drops the lock with the process, so a kill leaves none behind.

    A folder that `was_new` goes again if nothing came.
    """
    path = target.stage / ".lock"
    try:
        target.stage.mkdir(parents=True, exist_ok=True)
        stream = path.open("ab")
    except OSError as error:
        raise WriteError.at(target.data, error) from error
    with stream:
        try:
            _lock(stream)
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise ComacastError(
                    f"{target.data}: another download is writing to it; let that one end, or stop it"
                ) from None
            notify(
                "no lock", f"{target.data}: cannot be locked ({error.strerror}); run one download at a time"
            )
        try:
            yield
        finally:
            with suppress(OSError):
                left = list(target.stage.iterdir())
                if all(p == path or p.match(".listing-*.json") for p in left):  # as after a mistyped source
                    for trace in left:
                        trace.unlink()
                    target.stage.rmdir()
                    if was_new:
                        target.data.rmdir()


def _lock(stream: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Rate(NamedTuple):
    bytes_per_s: float
    connections: int


class KeptListing:
    """A site's listing in `folder`. A release never changes, so a whole one is not asked for again."""

    def __init__(self, site: Source, folder: Path) -> None:
        self._site = site
        name = f".listing-{hashlib.sha256(site.describe().encode()).hexdigest()[:12]}"
        self._whole, self._draft, self._rate = (folder / f"{name}{end}" for end in (".txt", ".part", ".json"))

    @property
    def is_whole(self) -> bool:
        return self._whole.is_file()

    def read(self, *, show: bool, keep: bool = True) -> Listing:
        """Without `keep` it stays a draft, which the next run checks against the site."""
        address = self._site.describe(LISTING_NAME)
        if self.is_whole:
            with suppress(ComacastError):
                listing = parse_listing(read_text(self._whole, max_bytes=_MAX_LISTING_BYTES), address)
                self._site.remember(LISTING_NAME, self._whole)
                return listing
        try:
            self._fetch(show)
        except TransferError as error:
            raise ComacastError(f"{address}: {error}; check the source and the network") from error
        try:
            listing = parse_listing(read_text(self._draft, max_bytes=_MAX_LISTING_BYTES), address)
        except ComacastError as error:
            self.forget()
            if isinstance(error, DataError):
                raise ComacastError(f"{address}: it is not a text file; check the source") from error
            raise
        if keep:
            move(self._draft, self._whole)
        return listing

    def _fetch(self, show: bool) -> None:
        # The listing has no hash, so the seam must show that an earlier run's part is of the same file.
        if held_bytes := measure_file(self._draft):
            start = max(held_bytes - _SEAM_BYTES, 0)
            if self._site.holds(LISTING_NAME, start, self._draft.read_bytes()[start:]) is False:
                self._draft.unlink()
        with Meter("List of files", show=show) as meter:
            self._site.fetch(
                RemoteFile(LISTING_NAME, None), self._draft, max_bytes=_MAX_LISTING_BYTES, meter=meter
            )
        self.note_rate(meter, 1)

    def adopt(self, other: "KeptListing") -> None:
        """Start from what a dry run has fetched."""
        if not self.is_whole and measure_file(other._draft) > measure_file(self._draft):
            with suppress(OSError):
                shutil.move(other._draft, self._draft)
                shutil.move(other._rate, self._rate)

    def forget(self) -> None:
        for path in (self._whole, self._draft):
            path.unlink(missing_ok=True)

    def note_rate(self, meter: Meter, connections: int) -> None:
        if meter.bytes_per_s:
            with suppress(WriteError):  # a full disk has its own message
                write_atomically(self._rate, json.dumps(Rate(meter.bytes_per_s, connections)))

    def read_rate(self) -> Rate | None:
        with suppress(DataError, ValueError, TypeError):
            bytes_per_s, connections = json.loads(read_text(self._rate))
            return Rate(float(bytes_per_s), int(connections)) if bytes_per_s > 0 else None
        return None
