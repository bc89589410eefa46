"""Train a model."""

from pathlib import Path
from typing import Unpack

import pandas as pd

from comacast.api.options import RunOptions, build_runtime
from comacast.model.training import train_and_save
from comacast.pipeline.config import ConfigSource, check_hours, load_config
from comacast.support.files import PathLike


def train(
    data: PathLike,
    model: PathLike,
    *,
    method: str | None = None,
    hours: float | None = None,
    config: ConfigSource = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Train on the labelled patients in `data` and write the folder `model`.

    Returns one row: the counts, the label's `threshold`, and the calls' `poor_above` and `good_below`,
    which are NaN where the model has no such threshold.
    """
    settings, runtime = load_config(config), build_runtime(options)
    chosen, horizon = settings.build_method(method), settings.hours if hours is None else check_hours(hours)
    trained = train_and_save(
        chosen, Path(data), Path(model), horizon, runtime, call_folds=settings.call_folds
    )
    trained.warn_of_missing_calls(Path(model), horizon)
    counts = trained.counts.model_dump() | {"hospitals": len(trained.counts.hospitals)}
    row = {"method": chosen.name, "hours": horizon, **counts, "threshold": trained.fitted.threshold}
    calls = {"poor_above": trained.thresholds.find("poor"), "good_below": trained.thresholds.find("good")}
    return pd.DataFrame([row | calls]).astype(dict.fromkeys(calls, float))
