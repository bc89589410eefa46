"""Check a data folder."""

from pathlib import Path

from comacast.api.options import build_runtime
from comacast.sources.check.inventory import Inventory, take_inventory
from comacast.support.files import PathLike


def check(
    data: PathLike, *, deep: bool = False, jobs: int | None = None, progress: bool = False
) -> Inventory:
    """What `data` holds and what is wrong with it, as six tables, from headers and file sizes alone.

    `deep` also reads every sample, to verify the checksums and flag EEG that cannot be in microvolts.
    """
    return take_inventory(Path(data), build_runtime({"jobs": jobs, "progress": progress}), deep=deep)
