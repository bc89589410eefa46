"""Train a model."""

from pathlib import Path
from typing import Unpack

import pandas as pd

from comacast.api.hourly import (
    Data,
    Tables,
    build_hourly_method,
    find_folder,
    open_labelled_hours,
    read_tables,
)
from comacast.api.options import RunOptions, build_runtime
from comacast.model.training import train_and_save
from comacast.pipeline.config import ConfigSource, check_hours, load_config
from comacast.pipeline.extraction import Source
from comacast.support.files import PathLike


def train(
    data: Data,
    model: PathLike,
    *,
    method: str | None = None,
    hours: float | None = None,
    labels: Tables | None = None,
    config: ConfigSource = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Train on the labelled patients in `data` and write the folder `model`.

    `data` is a data folder, or one or more tables of hours whose outcomes and clinical values are in `labels`.
    Returns one row: the counts, the label's `threshold`, and the calls' `poor_above` and `good_below`,
    which are NaN where the model has no such threshold.
    """
    settings, runtime = load_config(config), build_runtime(options)
    horizon = settings.hours if hours is None else check_hours(hours)
    source: Source | None = find_folder(data, labels)
    if source is None:
        source = open_labelled_hours(read_tables(data, "data"), labels)
        chosen = build_hourly_method(settings, method, source)
    else:
        chosen = settings.build_method(method)
    trained = train_and_save(chosen, source, Path(model), horizon, runtime, call_folds=settings.call_folds)
    trained.warn_of_missing_calls(Path(model), horizon)
    counts = trained.counts.model_dump(exclude={"releases"}) | {"hospitals": len(trained.counts.hospitals)}
    row = {"method": chosen.name, "hours": horizon, **counts, "threshold": trained.fitted.threshold}
    calls = {"poor_above": trained.thresholds.find("poor"), "good_below": trained.thresholds.find("good")}
    return pd.DataFrame([row | calls]).astype(dict.fromkeys(calls, float))
