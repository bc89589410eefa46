"""`comacast predict`."""

from typing import Any

import comacast
from comacast.cli.options import (
    DataOrTables,
    Labels,
    ModelFolder,
    ModelHours,
    Outputs,
    with_run_options,
)
from comacast.cli.output import print_table
from comacast.support.numbers import count


@with_run_options
def predict_command(
    model: ModelFolder,
    data: DataOrTables,
    outputs: Outputs,
    hours: ModelHours = None,
    labels: Labels = None,
    **options: Any,
) -> None:
    """Predict every patient, in the Challenge's format."""
    table = comacast.predict(model, data, outputs, hours=hours, labels=labels, **options)
    print_table(table)
    print(f"Wrote {count(len(table), 'prediction')} to {outputs}")
