"""The site's SHA256SUMS.txt, which is also its table of contents."""

import re
from dataclasses import dataclass

from comacast.cohort.releases import is_version_1_id
from comacast.errors import ComacastError

LISTING_NAME = "SHA256SUMS.txt"
LICENCE_NAME = "LICENSE.txt"

_PATIENTS_FOLDER = "training"
_LINE = re.compile(r"\\?([0-9a-fA-F]{64})\s+\*?(?:\./)*(.+)")  # sha256sum marks an escaped name with a \


@dataclass(frozen=True)
class RemoteFile:
    """`path` is relative to the site's root. Only the listing itself has no `sha256`."""

    path: str
    sha256: str | None


@dataclass(frozen=True)
class Listing:
    """`patients` maps sorted ids to their files by name; `refused` holds the paths that lead elsewhere."""

    patients: dict[str, dict[str, RemoteFile]]
    licence: RemoteFile | None
    refused: tuple[str, ...]

    @property
    def release(self) -> str:
        return "1.0" if any(map(is_version_1_id, self.patients)) else "2.1"


def parse_listing(text: str, address: str) -> Listing:
    """A line that cannot be read is an error: a recording left out of the plan would change predictions."""
    files: dict[str, RemoteFile] = {}
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if not line:
            continue
        where = f"{address}, line {number}"
        if not (match := _LINE.fullmatch(line)):
            raise ComacastError(f"{where}: {line[:60]!r} is not a SHA-256 hash and a path; check the source")
        file = RemoteFile(match[2], match[1].lower())
        if files.setdefault(file.path, file) != file:
            raise ComacastError(f"{where}: {file.path} is listed with two hashes; check the source")

    patients: dict[str, dict[str, RemoteFile]] = {}
    refused = []
    for path, file in sorted(files.items()):
        parts = path.split("/")
        if not all(map(_is_plain_name, parts)):
            refused.append(path)
        elif len(parts) == 3 and parts[0] == _PATIENTS_FOLDER and "/." not in path:
            patients.setdefault(parts[1], {})[parts[2]] = file
    if not patients:
        raise ComacastError(
            f"{address}: lists no {_PATIENTS_FOLDER}/ID/ID.txt; give the root of an I-CARE release or of a mirror"
        )
    return Listing(dict(sorted(patients.items())), files.get(LICENCE_NAME), tuple(refused))


def _is_plain_name(name: str) -> bool:
    """Whether `name` is one step down on every system. Windows drops trailing dots and spaces."""
    return bool(name.strip(". ")) and name.isprintable() and not re.search(r"[\\:]", name)
