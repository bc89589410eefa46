"""The commands features, train, predict and score."""

import json
from pathlib import Path
from typing import Annotated

import typer

import comacast
from comacast.cli.options import (
    Cache,
    ConfigFile,
    Data,
    Hours,
    Jobs,
    MethodName,
    ModelFolder,
    ModelHours,
    NoCache,
    Scheduler,
    run_options,
)
from comacast.cli.output import print_scores, print_table
from comacast.files import require_writable_file

Outputs = Annotated[
    Path, typer.Argument(metavar="OUTPUTS", help="The folder of predictions, one file per patient.")
]


def features_command(
    data: Data,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE.csv", help="The table to write.")],
    method: MethodName = None,
    hours: Hours = None,
    per_hour: Annotated[bool, typer.Option("--per-hour", help="Rows by patient and hour.")] = False,
    config: ConfigFile = None,
    jobs: Jobs = None,
    cache: Cache = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Write a method's features as a CSV table."""
    from comacast.cohort.tables import write_table

    require_writable_file(output)
    options = run_options(jobs, cache, no_cache, scheduler)
    table = comacast.extract_features(
        data, method=method, hours=hours, per_hour=per_hour, config=config, **options
    )
    write_table(output, table)
    print(f"Wrote {len(table)} rows and {table.shape[1]} columns to {output}")


def train_command(
    data: Data,
    model: ModelFolder,
    method: MethodName = None,
    hours: Hours = None,
    config: ConfigFile = None,
    jobs: Jobs = None,
    cache: Cache = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Train a model on the labelled patients."""
    options = run_options(jobs, cache, no_cache, scheduler)
    print_table(
        comacast.train(data, model, method=method, hours=hours, config=config, **options).astype(
            {"hours": str}
        )
    )
    print(f"Wrote the model to {model}")


def predict_command(
    model: ModelFolder,
    data: Data,
    outputs: Outputs,
    hours: ModelHours = None,
    jobs: Jobs = None,
    cache: Cache = None,
    no_cache: NoCache = False,
    scheduler: Scheduler = None,
) -> None:
    """Predict every patient, in the Challenge's format."""
    table = comacast.predict(
        model, data, outputs, hours=hours, **run_options(jobs, cache, no_cache, scheduler)
    )
    print_table(table)
    print(f"Wrote {len(table)} predictions to {outputs}")


def score_command(
    labels: Annotated[Path, typer.Argument(metavar="LABELS", help="The data folder with the true outcomes.")],
    outputs: Outputs,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, with null for an undefined score.")
    ] = False,
) -> None:
    """Print the Challenge's scores and the strict one, pooled and by hospital."""
    scores = comacast.score(labels, outputs)
    if not as_json:
        print_scores(scores)
        return
    pooled, *hospitals = scores.astype(object).where(scores.notna(), None).to_dict("records")
    del pooled["hospital"]
    print(json.dumps(pooled | {"hospitals": hospitals}, indent=2))
