"""The command validate."""

from pathlib import Path
from typing import Annotated, Any

import typer

from comacast.cli.options import (
    METHOD_NAMES,
    ConfigFile,
    Labels,
    with_run_options,
)

Results = Annotated[
    Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the tables and the report.")
]
Resamples = Annotated[int, typer.Option("--resamples", metavar="N", help="Bootstrap resamples.")]
Seed = Annotated[
    int, typer.Option("--seed", metavar="S", help="The seed of the resamples and of k-fold splits.")
]


@with_run_options
def validate_command(
    data: Annotated[
        list[Path],
        typer.Argument(
            metavar="DATA...",
            help="A data folder, one or more tables of hours, or a table with a row per patient.",
        ),
    ],
    output: Results,
    method: Annotated[
        list[str] | None,
        typer.Option("--method", metavar="M", help=f"Repeat to compare: {METHOD_NAMES}. Default: the first."),
    ] = None,
    model: Annotated[
        list[Path] | None,
        typer.Option(
            "--model",
            metavar="MODEL",
            help="Score this saved model as it is, alone or beside --method; repeatable.",
        ),
    ] = None,
    hours: Annotated[
        list[float] | None,
        typer.Option(
            "--hours", metavar="H", help="Predict at this horizon; repeat for more. Default: as trained."
        ),
    ] = None,
    split: Annotated[
        str,
        typer.Option(
            "--split",
            metavar="S",
            help="'hospital' leaves one out at a time, '5-fold' splits by patient, and 'A,B:D,E,F' names "
            "the training and test hospitals.",
        ),
    ] = "hospital",
    labels: Labels = None,
    resamples: Resamples = 1000,
    seed: Seed = 0,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Compare methods, saved models and a clinical baseline on patients they have not seen."""
    from comacast.api.validate import validate

    validation = validate(
        data,
        output,
        methods=method or (),
        model=model or (),
        hours=hours or (),
        split=split,
        labels=labels,
        resamples=resamples,
        seed=seed,
        config=config,
        **options,
    )
    print(validation)
    print_files(output)


def print_files(output: Path) -> None:
    from comacast.api.validate import REPORT_NAME

    print(f"Wrote the tables to {output} and the report to {output / REPORT_NAME}")
