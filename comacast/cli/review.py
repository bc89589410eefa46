"""`comacast review`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from comacast.cli.options import Data, with_run_options
from comacast.cli.output import print_table


@with_run_options
def review_command(
    data: Data,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the results.")
    ],
    patients: Annotated[
        list[str] | None, typer.Option("--patient", metavar="ID", help="Only this patient; repeatable.")
    ] = None,
    hours: Annotated[
        float | None,
        typer.Option("--hours", metavar="H", help="Use only what ends within H hours of ROSC. Default: all."),
    ] = None,
    **options: Any,
) -> None:
    """Read every minute of the EEG and call each patient, with no model and no labels."""
    from comacast.api.review import review

    result = review(data, output, patients=patients or (), hours=hours, **options)
    print_table(result.patients[["patient", "call", "reason"]])
    print(f"Wrote the review to {output}")
