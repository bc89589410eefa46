"""`comacast download`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from comacast.cli.options import METHOD_NAMES, ConfigFile, with_run_options
from comacast.support.notices import printable
from comacast.support.numbers import count

if TYPE_CHECKING:
    import pandas as pd

_LICENCE = (
    "I-CARE (Amorim et al., 2023) is licensed under CC BY-NC-SA 4.0: credit its authors, use it for no "
    "commercial purpose, and share what you derive from it under the same terms."
)
_SHOWN_FAILURES = 20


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
    release: Annotated[
        str | None,
        typer.Option(
            "--release",
            metavar="R",
            help="1.0 (five filtered minutes an hour, 60 times smaller) or 2.1. Default: that of DIR, or 2.1.",
        ),
    ] = None,
    patients: Annotated[
        int | None,
        typer.Option("--patients", metavar="N", help="A sample of N, across hospitals and outcomes."),
    ] = None,
    every: Annotated[int, typer.Option("--every", metavar="N", help="Only every Nth hour.")] = 1,
    measure_only: Annotated[
        bool,
        typer.Option(
            "--measure-only", help="For trajectory and patterns: write DIR/hours.csv and keep no signal."
        ),
    ] = False,
    source: Annotated[
        str | None,
        typer.Option("--source", metavar="URL", help="A mirror of the release. Default: PhysioNet."),
    ] = None,
    connections: Annotated[
        int | None,
        typer.Option(
            "--connections", metavar="N", help="Transfers at a time; over 4 for a mirror only. Default: 4."
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="State the size and the time, and stop.")
    ] = False,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Download the part of I-CARE that the chosen methods read. Run it again to resume."""
    from comacast.api.download import download
    from comacast.pipeline.config import load_config
    from comacast.sources.download.ledger import TABLE_NAME

    settings = load_config(config)
    names = ["trajectory", "patterns"] if measure_only else method or [settings.method_name]
    files = download(
        folder,
        methods=method,
        hours=hours,
        patients=patients,
        source=source,
        release=release,
        measure_only=measure_only,
        every=every,
        connections=connections,
        dry_run=dry_run,
        config=config,
        on_plan=partial(_print_plan, names, hours or [settings.hours], connections, measure_only),
        **options,
    )
    if dry_run:
        print(f"Dry run: nothing was written to {folder}.")
    elif measure_only:
        table = folder / TABLE_NAME
        print(f"Fetched now: {_count(files, 'downloaded')}. Done before: {_count(files, 'present')}.")
        print(f"The hours are in {table}; no signal is kept." if table.exists() else "No hour was measured.")
    else:
        print(f"Downloaded to {folder}: {_count(files, 'downloaded')}.", end=" ")
        print(f"Already here and verified: {_count(files, 'present')}.")
    if len(failed := files[files["status"] == "failed"]):
        print(f"The download is incomplete; run the command again to retry. Failed: {len(failed)}")
        for row in failed.head(_SHOWN_FAILURES).itertuples():
            print(printable(f"  {row.file}: {row.problem}"))
        if len(failed) > _SHOWN_FAILURES:
            print(f"  and {len(failed) - _SHOWN_FAILURES:,} more")
        raise typer.Exit(1)


def _print_plan(
    methods: list[str], hours: list[float], connections: int | None, measure_only: bool, files: "pd.DataFrame"
) -> None:
    from comacast.pipeline.config import DEFAULT_HOURS
    from comacast.sources.download.measuring import MAX_SIGNAL_BYTES
    from comacast.sources.download.meter import format_size

    names = files.loc[files["status"] != "failed", "file"]
    patients = len({name.partition("/")[0] for name in names if "/" in name})
    horizons = ", ".join(f"{horizon:g}" for horizon in sorted(set(hours)))
    print(_LICENCE)
    print(f"Release {files.attrs['release']}.", end=" ")
    print(f"Patients: {patients}. Recordings: {sum(name.endswith('.hea') for name in names)}.", end=" ")
    print(f"For {', '.join(methods)} at {horizons} h.")
    here = "Done before" if measure_only else "Already here"
    print(f"To download: {_count(files, 'planned')}. {here}: {_count(files, 'present')}.")
    if planned_bytes := files.loc[files["status"] == "planned", "bytes"].sum():
        print(_describe_time(planned_bytes, connections, files))
    if measure_only:
        print(
            f"Each hour is measured and then deleted, with at most {format_size(MAX_SIGNAL_BYTES)} on disk."
        )
    else:
        print(
            "The size may grow: where a recording proves unusable, the method's next choice is fetched too."
        )
    if max(hours) < DEFAULT_HOURS if measure_only else DEFAULT_HOURS not in hours:
        print(f"To train or validate on this folder, add --hours {DEFAULT_HOURS:g}, the training horizon.")
    print(end="", flush=True)


def _describe_time(size_bytes: int, connections: int | None, files: "pd.DataFrame") -> str:
    from comacast.sources.download.meter import format_size
    from comacast.sources.download.patience import format_duration
    from comacast.sources.download.transfer import CONNECTIONS

    if not (rate := files.attrs.get("bytes_per_s")):
        return "The time left is stated as soon as the rate has been measured."
    measured, used = files.attrs["connections"], connections or CONNECTIONS
    text = (
        f"Expected time: about {format_duration(size_bytes / rate)} at the {format_size(rate)}/s "
        f"measured over {count(measured, 'connection')}"
    )
    if used > measured:
        text += f", or {format_duration(size_bytes / rate * measured / used)} if each of {used} is as fast"
    return f"{text}."


def _count(files: "pd.DataFrame", status: str) -> str:
    from comacast.sources.download.meter import format_size

    sizes = files.loc[files["status"] == status, "bytes"]
    return f"{format_size(sizes.sum())} in {count(len(sizes), 'file')}"
