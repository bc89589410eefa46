"""`comacast features`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import comacast
from comacast.cli.options import (
    ConfigFile,
    Data,
    Hours,
    MethodName,
    with_run_options,
)
from comacast.support.files import is_standard_output
from comacast.support.numbers import count


@with_run_options
def features_command(
    data: Data,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.csv", help="The table: .csv, .tsv or .xlsx.")
    ],
    method: MethodName = None,
    hours: Hours = None,
    per_hour: Annotated[bool, typer.Option("--per-hour", help="Rows by patient and hour.")] = False,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Write a method's features as a table."""
    from comacast.cohort.output_kinds import FEATURE_TABLE
    from comacast.cohort.outputs import prepare_file
    from comacast.cohort.tables import write_table

    prepare_file(output, FEATURE_TABLE, inputs=[config])
    table = comacast.extract_features(
        data, method=method, hours=hours, per_hour=per_hour, config=config, **options
    )
    write_table(output, table)
    if not is_standard_output(output):
        print(f"Wrote {count(len(table), 'row')} and {table.shape[1]} columns to {output}")
