"""The command reproduce."""

from typing import Annotated, Any

import typer

from comacast.cli.options import ConfigFile, Data, with_run_options
from comacast.cli.validate import Resamples, Results, print_files
from comacast.methods import DEFAULT_METHOD


@with_run_options
def reproduce_command(
    data: Data,
    output: Results,
    method: Annotated[
        str,
        typer.Option(
            "--method",
            metavar="M",
            help="Whose paper: ciplv-graph, multiband, synchrony, multilevel-xgb or vgg-forest.",
        ),
    ] = DEFAULT_METHOD,
    resamples: Resamples = 1000,
    seed: Annotated[
        int, typer.Option("--seed", metavar="S", help="The seed of the resamples and of a random split.")
    ] = 0,
    config: ConfigFile = None,
    **options: Any,
) -> None:
    """Run a published method's own experiment and print it beside the paper's results."""
    from comacast.api.reproduce import reproduce

    print(reproduce(data, output, method=method, resamples=resamples, seed=seed, config=config, **options))
    print_files(output)
