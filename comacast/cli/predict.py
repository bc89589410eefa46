"""`comacast predict`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import comacast
from comacast.cli.options import (
    DataOrTables,
    Labels,
    ModelFolder,
    ModelHours,
    with_run_options,
)
from comacast.cli.output import print_table
from comacast.support.numbers import count


@with_run_options
def predict_command(
    model: ModelFolder,
    data: DataOrTables,
    rest: Annotated[
        list[Path], typer.Argument(metavar="OUTPUTS", help="The folder of predictions, one file per patient.")
    ],
    hours: ModelHours = None,
    labels: Labels = None,
    **options: Any,
) -> None:
    """Predict every patient, in the Challenge's format."""
    *sources, outputs = data, *rest
    table = comacast.predict(model, sources, outputs, hours=hours, labels=labels, **options)
    print_table(table)
    print(f"Wrote {count(len(table), 'prediction')} to {outputs}")
