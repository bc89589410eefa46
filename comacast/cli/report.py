"""The command report."""

from pathlib import Path
from typing import Annotated, Any

import typer

from comacast.cli.options import (
    Data,
    ModelFolder,
    ModelHours,
    with_run_options,
)
from comacast.cli.output import print_table


@with_run_options
def report_command(
    model: ModelFolder,
    data: Data,
    patient: Annotated[str, typer.Argument(metavar="PATIENT", help="The patient's id.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.html", help="The report to write.")],
    hours: ModelHours = None,
    **options: Any,
) -> None:
    """Write one patient's prediction and the evidence for it as an HTML file."""
    from comacast.api.report import write_report

    course = write_report(model, data, patient, output, hours=hours, **options)
    print_table(course.drop(columns="hours").tail(1))
    print(f"Wrote the report to {output}")
