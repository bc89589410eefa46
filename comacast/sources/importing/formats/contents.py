"""The bytes of a plain or gzipped file, from any offset. Nothing is unpacked to disk."""

import zlib
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

from comacast.errors import DataError
from comacast.support.notices import notify

MAX_UNPACKED_BYTES = 32 * 2**30
MAX_PACKING_RATIO = 200  # EEG packs to about a half, and only long flat stretches to much less
RATIO_FREE_BYTES = 2**28

_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_PACKED_BLOCK_BYTES = 2**15  # unpacks to 34 MB at the very most
_BOOKMARK_BYTES = 2**21
_BOOKMARKS_PER_PACKED_SIZE = 256  # each takes 40 kB, so a large file has them further apart


@contextmanager
def open_file(path: Path) -> Iterator[FileIO]:
    try:
        if not path.is_file():
            raise DataError(f"{path}: no such file; give the path of a recording", "missing file")
        with path.open("rb", buffering=0) as stream:
            yield stream
    except OSError as error:
        raise DataError(f"{path}: cannot be read: {error.strerror}") from error


def read_start(path: Path, count: int) -> bytes:
    with open_file(path) as stream:
        return stream.read(count)


class Contents:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.size_bytes = path.stat().st_size

    def read_each(self, offsets: Sequence[int], count: int) -> Iterator[bytes]:
        """Up to `count` bytes at each of the rising `offsets`, which lie at least that far apart."""
        with open_file(self.path) as stream:
            for offset in offsets:
                stream.seek(offset)
                yield stream.read(count)

    def read(self, offset: int, count: int) -> bytes:
        [found] = self.read_each([offset], count)
        return found


class _Bookmark(NamedTuple):
    offset: int
    packed_offset: int
    unpacker: Any


class _PackedContents(Contents):
    """One pass checks the file and keeps the unpacker's state now and then, from which a read resumes."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        limit = min(MAX_UNPACKED_BYTES, max(RATIO_FREE_BYTES, MAX_PACKING_RATIO * self.size_bytes))
        spacing = max(_BOOKMARK_BYTES, self.size_bytes // _BOOKMARKS_PER_PACKED_SIZE)
        self._bookmarks = [last := _Bookmark(0, 0, zlib.decompressobj(_GZIP_WINDOW))]
        for _, last in self._unpack(self._bookmarks[0]):
            if last.offset > limit:
                raise DataError(
                    f"{path}: unpacks to over {limit:,} bytes, the limit for a gzip file of its size; "
                    "unpack it yourself if you trust it"
                )
            if last.offset >= self._bookmarks[-1].offset + spacing:
                self._bookmarks.append(last._replace(unpacker=last.unpacker.copy()))
        if not last.unpacker.eof:
            notify("truncated file", f"{path}: the gzip file is cut short; what it holds is imported")
        self.size_bytes = last.offset

    def _unpack(self, start: _Bookmark) -> Iterator[tuple[bytes, _Bookmark]]:
        """Blocks from `start` on, each with the place of its end."""
        offset, packed_offset, unpacker = start.offset, start.packed_offset, start.unpacker.copy()
        with open_file(self.path) as stream:
            while stream.seek(packed_offset) >= 0 and (packed := stream.read(_PACKED_BLOCK_BYTES)):
                if unpacker.eof:
                    if not packed.startswith(_GZIP_MAGIC):  # padding, rather than a further member
                        return
                    unpacker = zlib.decompressobj(_GZIP_WINDOW)
                try:
                    block = unpacker.decompress(packed)
                except zlib.error:
                    raise DataError(f"{self.path}: the gzip file is damaged; copy it again") from None
                offset += len(block)
                packed_offset += len(packed) - len(unpacker.unused_data)
                yield block, _Bookmark(offset, packed_offset, unpacker)

    def read_each(self, offsets: Sequence[int], count: int) -> Iterator[bytes]:
        blocks, held, end = None, bytearray(), 0
        for offset in offsets:
            mark = self._bookmarks[bisect_right(self._bookmarks, offset, key=lambda mark: mark.offset) - 1]
            if blocks is None or mark.offset > end:
                blocks, held, end = self._unpack(mark), bytearray(), mark.offset
            while end < offset + count and (unpacked := next(blocks, None)):
                held += unpacked[0]
                end = unpacked[1].offset
                del held[: max(offset - (end - len(held)), 0)]
            first = offset - (end - len(held))
            yield bytes(held[first : first + count])


def open_contents(path: Path) -> Contents:
    return _PackedContents(path) if read_start(path, 2) == _GZIP_MAGIC else Contents(path)
