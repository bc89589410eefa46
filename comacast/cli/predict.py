"""`comacast predict`."""

from typing import Any

import comacast
from comacast.cli.options import (
    Data,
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
    data: Data,
    outputs: Outputs,
    hours: ModelHours = None,
    **options: Any,
) -> None:
    """Predict every patient, in the Challenge's format."""
    table = comacast.predict(model, data, outputs, hours=hours, **options)
    print_table(table)
    print(f"Wrote {count(len(table), 'prediction')} to {outputs}")
