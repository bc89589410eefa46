"""The command report."""

from pathlib import Path
from typing import Annotated

import typer

from comacast.cli.options import Cache, Data, Jobs, ModelFolder, ModelHours, NoCache, Scheduler, run_options
from comacast.cli.output import print_table


def report_command(
    model: ModelFolder,
    data: Data,
    patient: Annotated[str, typer.Argument(metavar="PATIENT", help="The patient's id.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.html", help="The report to write.")],
    hours: ModelHours = None,
    jobs: Jobs = None,
    cache: Cache = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Write one patient's prediction and the evidence for it as an HTML file."""
    from comacast.api.reports import write_report

    options = run_options(jobs, cache, no_cache, scheduler)
    course = write_report(model, data, patient, output, hours=hours, **options)
    print_table(course.drop(columns="hours").tail(1))
    print(f"Wrote the report to {output}")
