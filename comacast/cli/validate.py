"""The commands validate and reproduce."""

import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from comacast.cli.options import (
    METHOD_NAMES,
    ConfigFile,
    Data,
    with_run_options,
)
from comacast.support.notices import printable

if TYPE_CHECKING:
    from comacast.validation.protocol import Validation
    from comacast.validation.summary import TextTable

_TEXT_WIDTH = 110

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
        Path,
        typer.Argument(metavar="DATA", help="A data folder, or a CSV or xlsx table of your own features."),
    ],
    output: Results,
    method: Annotated[
        list[str] | None,
        typer.Option("--method", metavar="M", help=f"Repeat to compare: {METHOD_NAMES}. Default: the first."),
    ] = None,
    hours: Annotated[
        list[float] | None,
        typer.Option("--hours", metavar="H", help="Predict at this horizon; repeat for more. Default: 72."),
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
    labels: Annotated[
        Path | None,
        typer.Option("--labels", metavar="PATH", help="For a feature table: a label table or a data folder."),
    ] = None,
    resamples: Resamples = 1000,
    seed: Seed = 0,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Compare methods and a clinical baseline on patients they have not seen."""
    from comacast.api.validate import validate

    validation = validate(
        data,
        output,
        methods=method or (),
        hours=hours or (),
        split=split,
        labels=labels,
        resamples=resamples,
        seed=seed,
        config=config,
        **options,
    )
    print_validation(validation)
    _print_files(output)


@with_run_options
def reproduce_command(
    data: Data,
    output: Results,
    resamples: Resamples = 1000,
    seed: Seed = 0,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Run the experiment of Sampaio et al. (2023) and print it beside their results."""
    from comacast.api.validate import reproduce
    from comacast.validation.summary import tabulate_comparison

    result = reproduce(data, output, resamples=resamples, seed=seed, config=config, **options)
    _print_results(result.held_out, tabulate_comparison(result.comparison))
    _print_files(output)


def print_validation(validation: "Validation") -> None:
    from comacast.validation.summary import (
        tabulate_calls,
        tabulate_differences,
        tabulate_hospitals,
        tabulate_pooled,
    )

    tables = [
        *tabulate_pooled(validation),
        tabulate_calls(validation),
        tabulate_hospitals(validation),
        tabulate_differences(validation),
    ]
    _print_results(validation, tables)


def _print_results(validation: "Validation", tables: Iterable["TextTable"]) -> None:
    from comacast.validation.summary import describe_run

    print(textwrap.fill(printable(describe_run(validation)), _TEXT_WIDTH))
    for table in tables:
        print(f"\n{table.title}")
        rows = [list(map(printable, row)) for row in [table.cells.columns, *table.cells.to_numpy()]]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
        for remark in table.remarks:
            print(textwrap.fill(printable(remark), _TEXT_WIDTH, subsequent_indent="  "))
    print()
    for note in validation.run["notes"]:
        print(textwrap.fill(f"Note: {printable(note)}", _TEXT_WIDTH, subsequent_indent="  "))


def _print_files(output: Path) -> None:
    from comacast.api.validate import REPORT_NAME

    print(f"Wrote the tables to {output} and the report to {output / REPORT_NAME}")
