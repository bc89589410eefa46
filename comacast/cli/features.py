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
from comacast.support.files import require_writable_file


@with_run_options
def features_command(
    data: Data,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.csv", help="The table to write.")],
    method: MethodName = None,
    hours: Hours = None,
    per_hour: Annotated[bool, typer.Option("--per-hour", help="Rows by patient and hour.")] = False,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Write a method's features as a CSV table."""
    from comacast.cohort.tables import write_table

    require_writable_file(output)
    table = comacast.extract_features(
        data, method=method, hours=hours, per_hour=per_hour, config=config, **options
    )
    write_table(output, table)
    print(f"Wrote {len(table)} rows and {table.shape[1]} columns to {output}")
