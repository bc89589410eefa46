"""`comacast train`."""

from typing import Any

import comacast
from comacast.cli.options import (
    ConfigFile,
    DataOrTables,
    Hours,
    Labels,
    MethodName,
    ModelFolder,
    with_run_options,
)
from comacast.cli.output import print_table


@with_run_options
def train_command(
    data: DataOrTables,
    model: ModelFolder,
    method: MethodName = None,
    hours: Hours = None,
    labels: Labels = None,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Train a model on the labelled patients."""
    print_table(
        comacast.train(
            data, model, method=method, hours=hours, labels=labels, config=config, **options
        ).astype({"hours": str})
    )
    print(f"Wrote the model to {model}")
