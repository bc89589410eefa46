"""Arguments and options that several commands share."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from comacast.methods import METHODS

if TYPE_CHECKING:
    from comacast.api.options import RunOptions

METHOD_NAMES = f"{', '.join(METHODS)}, or a plug-in"  # looking for those would slow every command

_RUNNING = "How it runs (never changes a result)"

Data = Annotated[Path, typer.Argument(metavar="DATA", help="The folder that holds a folder per patient.")]
# The argument after this one takes the further tables too, so that a missing last argument is named rightly.
DataOrTables = Annotated[
    Path,
    typer.Argument(
        metavar="DATA...", help="A data folder, or one or more tables with patient, hour and numbers."
    ),
]
Labels = Annotated[
    list[Path] | None,
    typer.Option(
        "--labels",
        metavar="PATH",
        help="For tables: a data folder or a table with outcomes and clinical values. Repeat for more.",
    ),
]
ModelFolder = Annotated[Path, typer.Argument(metavar="MODEL", help="The model folder.")]
Outputs = Annotated[
    Path, typer.Argument(metavar="OUTPUTS", help="The folder of predictions, one file per patient.")
]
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
_Cache = Annotated[
    Path | None,
    typer.Option(
        "--cache",
        metavar="DIR",
        help="The feature cache. Default: ~/.cache/comacast.",
        rich_help_panel=_RUNNING,
    ),
]
_NoCache = Annotated[
    bool, typer.Option("--no-cache", help="Neither read nor write the cache.", rich_help_panel=_RUNNING)
]
_Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Extract on this Dask cluster.", rich_help_panel=_RUNNING
    ),
]


def _gather(
    *, jobs: Jobs = None, cache: _Cache = None, no_cache: _NoCache = False, scheduler: _Scheduler = None
) -> "RunOptions":
    from comacast.pipeline.cache import default_cache_folder

    folder = None if no_cache else cache or default_cache_folder()
    return {"jobs": jobs, "cache": folder, "scheduler": scheduler, "progress": True}


def with_run_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of `_gather`, which it receives as `**options`."""
    shared = inspect.signature(_gather).parameters
    own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]

    @wraps(command)
    def run(**given: Any) -> None:
        options = _gather(**{name: given.pop(name) for name in shared})
        command(**given, **options)

    parameters = [*own, *shared.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]  # Typer reads it
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
