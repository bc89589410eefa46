"""`comacast score`."""

import json
from pathlib import Path
from typing import Annotated

import typer

import comacast
from comacast.cli.options import (
    Outputs,
)
from comacast.cli.output import print_scores


def score_command(
    labels: Annotated[
        Path,
        typer.Argument(metavar="LABELS", help="The true outcomes: a data folder, or a CSV or xlsx table."),
    ],
    outputs: Outputs,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, with null for an undefined score.")
    ] = False,
) -> None:
    """Print the Challenge's scores, the strict one and the label's two rates, pooled and by hospital."""
    scores = comacast.score(labels, outputs)
    if not as_json:
        print_scores(scores)
        return
    pooled, *hospitals = scores.astype(object).where(scores.notna(), None).to_dict("records")
    del pooled["hospital"]
    print(json.dumps(pooled | {"hospitals": hospitals}, indent=2))
