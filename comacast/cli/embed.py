"""The command embed."""

from pathlib import Path
from typing import Annotated, Any

import typer

from comacast.cli.options import ConfigFile, Data, Hours, with_run_options


@with_run_options
def embed_command(
    data: Data,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the table and the plot.")
    ],
    colour: Annotated[
        str, typer.Option("--colour", "--color", metavar="cpc|age|sex", help="What colours the plot.")
    ] = "cpc",
    patients: Annotated[
        list[str] | None,
        typer.Option("--patient", metavar="ID", help="Single out this patient's path; repeat for up to six."),
    ] = None,
    hours: Hours = None,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Map every EEG recording into a plane, and plot the patients' paths through it."""
    from comacast.api.embed import PLOT_NAME, TABLE_NAME, embed

    table = embed(data, output, colour=colour, patients=patients or (), hours=hours, config=config, **options)
    weights = table.attrs["kernel_weights"].items()
    print("Kernel weights: " + ", ".join(f"{name} {weight:.2f}" for name, weight in weights))
    print(f"Wrote {len(table)} recordings to {output / TABLE_NAME} and their plot to {output / PLOT_NAME}")
