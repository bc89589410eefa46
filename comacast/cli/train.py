"""`comacast train`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import comacast
from comacast.cli.options import (
    ConfigFile,
    DataOrTables,
    Hours,
    Labels,
    MethodName,
    with_run_options,
)
from comacast.cli.output import print_table


@with_run_options
def train_command(
    data: DataOrTables,
    rest: Annotated[list[Path], typer.Argument(metavar="MODEL", help="The model folder.")],
    method: MethodName = None,
    hours: Hours = None,
    labels: Labels = None,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Train a model on the labelled patients."""
    *sources, model = data, *rest
    print_table(
        comacast.train(
            sources, model, method=method, hours=hours, labels=labels, config=config, **options
        ).astype({"hours": str})
    )
    print(f"Wrote the model to {model}")
