"""Arguments and options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from comacast.methods import METHODS

if TYPE_CHECKING:
    from comacast.api.options import RunOptions

METHOD_NAMES = ", ".join(METHODS)

_RUNNING = "How it runs (never changes a result)"

Data = Annotated[Path, typer.Argument(metavar="DATA", help="The folder that holds a folder per patient.")]
ModelFolder = Annotated[Path, typer.Argument(metavar="MODEL", help="The model folder.")]
MethodName = Annotated[
    str | None, typer.Option("--method", metavar="M", help=f"One of {METHOD_NAMES}. Default: the first.")
]
Hours = Annotated[
    float | None,
    typer.Option("--hours", metavar="H", help="Use only what ends within H hours of ROSC. Default: 72."),
]
ModelHours = Annotated[
    float | None,
    typer.Option(
        "--hours", metavar="H", help="Use only what ends within H hours of ROSC. Default: as in training."
    ),
]
ConfigFile = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="A TOML file of settings.")]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs",
        metavar="N",
        help="Workers. Default: all cores that memory allows.",
        rich_help_panel=_RUNNING,
    ),
]
Cache = Annotated[
    Path | None,
    typer.Option(
        "--cache",
        metavar="DIR",
        help="The feature cache. Default: ~/.cache/comacast.",
        rich_help_panel=_RUNNING,
    ),
]
NoCache = Annotated[
    bool, typer.Option("--no-cache", help="Neither read nor write the cache.", rich_help_panel=_RUNNING)
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Extract on this Dask cluster.", rich_help_panel=_RUNNING
    ),
]


def run_options(jobs: int | None, cache: Path | None, no_cache: bool, scheduler: str | None) -> "RunOptions":
    from comacast.pipeline.cache import default_cache_folder

    folder = None if no_cache else cache or default_cache_folder()
    return {"jobs": jobs, "cache": folder, "scheduler": scheduler, "progress": True}
