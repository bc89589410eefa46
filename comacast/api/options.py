"""The keyword options of every function that extracts features."""

from pathlib import Path
from typing import TypedDict

from comacast.pipeline.resources import count_workers
from comacast.pipeline.workers import Runtime
from comacast.support.files import PathLike


class RunOptions(TypedDict, total=False):
    """None of these changes a result."""

    jobs: int | None  # default: all cores that memory allows
    cache: PathLike | None  # a folder for the feature cache; default: none
    scheduler: str | None  # the address of a Dask scheduler
    progress: bool  # default: False


def build_runtime(options: RunOptions) -> Runtime:
    if unknown := sorted(set(options) - set(RunOptions.__annotations__)):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    cache = options.get("cache")
    return Runtime(
        jobs=count_workers(options.get("jobs")),
        cache=None if cache is None else Path(cache),
        scheduler=options.get("scheduler"),
        progress=options.get("progress", False),
    )
