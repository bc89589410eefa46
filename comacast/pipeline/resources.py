"""How many workers this machine, or this container, has room for."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import joblib
import psutil

from comacast.errors import ComacastError

WORKER_MEMORY_BYTES = 512 * 2**20  # the libraries and one hour of EEG, with room to spare

# The limit, the usage and the reclaimable page cache in `memory.stat`, for cgroup versions 2 and 1.
_CGROUP_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def count_workers(jobs: int | None) -> int:
    """`jobs`, else `$COMACAST_JOBS`, else one per core as far as the available memory reaches."""
    asked = os.environ.get("COMACAST_JOBS", "").strip() if jobs is None else str(jobs)
    if asked in ("", "-1"):
        return max(1, min(joblib.cpu_count(), available_memory_bytes() // WORKER_MEMORY_BYTES))
    if not asked.isdecimal() or int(asked) < 1:
        raise ComacastError(
            f"the number of jobs is {asked!r}; give a whole number from 1 up, or -1 for all cores"
        )
    return int(asked)


def available_memory_bytes(root: Path = Path("/")) -> int:
    return min([psutil.virtual_memory().available, *_cgroup_headroom_bytes(root)])


def _cgroup_headroom_bytes(root: Path) -> Iterator[int]:
    """What is left under each limit: Docker's at the top, SLURM's or systemd's on the process's own branch."""
    branches = {Path()}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            leaf = Path(line.split(":", 2)[-1].lstrip("/"))
            branches |= {leaf, *leaf.parents}
    for mount, limit, usage, reclaimable in _CGROUP_FILES:
        for branch in branches:
            folder = root / "sys/fs/cgroup" / mount / branch
            try:
                headroom = int((folder / limit).read_text())
            except (OSError, ValueError):  # no such group, or `max`
                continue
            with suppress(OSError, ValueError):
                headroom -= int((folder / usage).read_text())
                statistics = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                headroom += int(statistics.get(reclaimable, 0))
            yield headroom
