"""`comacast download`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from comacast.cli.options import METHOD_NAMES, ConfigFile, with_run_options
from comacast.support.notices import printable

if TYPE_CHECKING:
    import pandas as pd

_LICENCE = (
    "I-CARE (Amorim et al., 2023) is licensed under CC BY-NC-SA 4.0: credit its authors, use it for no "
    "commercial purpose, and share what you derive from it under the same terms."
)


@with_run_options
def download_command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder that gets a folder per patient.")],
    method: Annotated[
        list[str] | None,
        typer.Option("--method", metavar="M", help=f"One of {METHOD_NAMES}; repeatable. Default: the first."),
    ] = None,
    hours: Annotated[
        list[float] | None, typer.Option("--hours", metavar="H", help="A horizon; repeatable. Default: 72.")
    ] = None,
    patients: Annotated[
        int | None, typer.Option("--patients", metavar="N", help="Only the first N patients.")
    ] = None,
    source: Annotated[
        str | None,
        typer.Option("--source", metavar="URL", help="A mirror. Default: I-CARE 2.1 on PhysioNet."),
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="State the size and stop.")] = False,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Download the part of I-CARE that the chosen methods read. Run it again to resume."""
    from comacast.api.download import download
    from comacast.pipeline.config import load_config

    settings = load_config(config)
    files = download(
        folder,
        methods=method,
        hours=hours,
        patients=patients,
        source=source,
        dry_run=dry_run,
        config=config,
        on_plan=partial(_print_plan, method or [settings.method_name], hours or [settings.hours]),
        **options,
    )
    if dry_run:
        print(f"Dry run: nothing was written to {folder}.")
    else:
        print(f"Downloaded to {folder}: {_count(files, 'downloaded')}.", end=" ")
        print(f"Already here and verified: {_count(files, 'present')}.")
    if len(failed := files[files["status"] == "failed"]):
        print(f"The download is incomplete; run the command again to retry. Failed: {len(failed)}")
        for file, problem in zip(failed["file"], failed["problem"], strict=True):
            print(printable(f"  {file}: {problem}"))
        raise typer.Exit(1)


def _print_plan(methods: list[str], hours: list[float], files: "pd.DataFrame") -> None:
    from comacast.pipeline.config import DEFAULT_HOURS

    names = files.loc[files["status"] != "failed", "file"]
    patients = len({name.partition("/")[0] for name in names if "/" in name})
    horizons = ", ".join(f"{horizon:g}" for horizon in sorted(set(hours)))
    print(_LICENCE)
    print(f"Patients: {patients}. Recordings: {sum(name.endswith('.hea') for name in names)}.", end=" ")
    print(f"For {', '.join(methods)} at {horizons} h.")
    print(f"To download: {_count(files, 'planned')}. Already here: {_count(files, 'present')}.")
    print("The size may grow: where a recording proves unusable, the method's next choice is fetched too.")
    if DEFAULT_HOURS not in hours:
        print(f"To train or validate on this folder, add --hours {DEFAULT_HOURS:g}, the training horizon.")
    print(end="", flush=True)


def _count(files: "pd.DataFrame", status: str) -> str:
    from comacast.sources.download.fetching import format_size

    sizes = files.loc[files["status"] == status, "bytes"]
    return f"{format_size(sizes.sum())} in {len(sizes):,} {'file' if len(sizes) == 1 else 'files'}"
