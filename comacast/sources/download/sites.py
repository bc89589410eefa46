"""Which site a download asks, for which release, and over how many connections."""

from pathlib import Path

from comacast.cohort.folders import list_patient_folders
from comacast.cohort.releases import is_version_1_id
from comacast.errors import ComacastError
from comacast.sources.download.listing import Listing
from comacast.sources.download.responses import parse_address
from comacast.sources.download.transfer import CONNECTIONS
from comacast.support.notices import collect_notices
from comacast.support.numbers import require_whole

PHYSIONET_HOST = "physionet.org"
DEFAULT_RELEASE = "2.1"
MAX_CONNECTIONS = 64

_SPELLINGS = {"1": "1.0", "1.0": "1.0", "2": "2.1", "2.1": "2.1"}


def locate_release(release: str) -> str:
    return f"https://{PHYSIONET_HOST}/files/i-care/{release}/"


def choose_release(asked: str | float | None, data: Path) -> str | None:
    """The release that is asked for, or else the one in the folder; None if neither tells."""
    release = (
        None
        if asked is None
        else _SPELLINGS.get(str(asked).strip().lower().removeprefix("v").replace(",", "."))
    )
    if asked is not None and release is None:
        raise ComacastError(f"the release is {asked!r}; choose 1.0 or 2.1")
    with collect_notices():
        held = {"1.0" if is_version_1_id(folder.name) else "2.1" for folder in list_patient_folders(data)}
    if release and held - {release}:
        raise ComacastError(
            f"{data}: holds data that is not of release {release}, and the releases have the same patients; "
            "choose another folder"
        )
    return release or min(held, default=None)


def require_release(listing: Listing, release: str | None, address: str, data: Path) -> None:
    if release not in (None, listing.release):
        raise ComacastError(
            f"{address}: offers release {listing.release}, and {data} is to hold {release}; "
            f"give the source of release {release}, or another folder"
        )


def choose_connections(asked: int | None, address: str) -> int:
    if asked is None:
        return CONNECTIONS
    if not 1 <= (connections := require_whole(asked, "the number of connections")) <= MAX_CONNECTIONS:
        raise ComacastError(f"the number of connections is {connections}; give 1 to {MAX_CONNECTIONS}")
    if connections > CONNECTIONS and f".{parse_address(address).host}".endswith(f".{PHYSIONET_HOST}"):
        raise ComacastError(
            f"the number of connections is {connections}; PhysioNet is shared, and turns away many at once, "
            f"so give at most {CONNECTIONS}, or a mirror as the source"
        )
    return connections
