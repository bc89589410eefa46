"""Validate methods, saved models and users' classifiers."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from comacast.api.arguments import list_values, refuse, require_path, require_table
from comacast.api.options import RunOptions, build_runtime
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import keep_labelled, read_labels
from comacast.cohort.output_kinds import PAGE, RESULT_TABLE, marked_by
from comacast.cohort.outputs import prepare_folder
from comacast.cohort.tables import TableSource, name_source
from comacast.errors import ComacastError
from comacast.methods import METHODS
from comacast.model.predicting import Model
from comacast.pipeline.config import Config, ConfigSource, check_hours, load_config
from comacast.pipeline.workers import Runtime
from comacast.report.validation import render_validation_report
from comacast.support.extras import require_extra
from comacast.support.files import PathLike, write_atomically
from comacast.support.numbers import require_whole
from comacast.validation.estimators import enter_estimators, name_estimators
from comacast.validation.feature_table import TABLE_CANDIDATES, join_studies, read_table_study
from comacast.validation.papers import PAPERS
from comacast.validation.protocol import Protocol, run_study, save_validation
from comacast.validation.result import TABLE_NAMES, Validation
from comacast.validation.saved import load_models
from comacast.validation.splits import BY_HOSPITAL, choose_baseline_split
from comacast.validation.study import BASELINE, OUTSIDE_SPLIT, UNLABELLED, Study, extract_study

REPORT_NAME = "report.html"

_PAPER_TABLES = ("comparison", *(name for paper in PAPERS.values() for name in paper.tables))
_RUN = marked_by("record of a validation", (".json",), b'"folds":', b'"resamples":', b'"comacast":')


@dataclass(frozen=True)
class _Request:
    """What to compare on recordings, and how."""

    methods: Sequence[str]
    models: Mapping[str, tuple[Path, Model]]
    hours: Sequence[float]
    settings: Config
    runtime: Runtime
    folder: Path | None

    @property
    def horizons(self) -> Sequence[float]:
        """Those asked for, or else those of training."""
        if self.models and not self.methods:
            return self.hours or sorted({model.hours for _, model in self.models.values()})
        return self.hours or [self.settings.hours]


def validate(
    data: PathLike | pd.DataFrame,
    output: PathLike | None = None,
    *,
    methods: str | Sequence[str] = (),
    model: PathLike | Sequence[PathLike] | None = None,
    estimator: Any = None,
    hours: float | Sequence[float] = (),
    split: str = BY_HOSPITAL,
    labels: PathLike | pd.DataFrame | None = None,
    resamples: int = 1000,
    seed: int = 0,
    config: ConfigSource = None,
    **options: Unpack[RunOptions],
) -> Validation:
    """Score `methods` and a clinical baseline on unseen patients, at each of `hours` (default: as trained).

    `data` is a data folder, or a table of features (DataFrame, CSV or xlsx) whose outcomes are in `labels`. If
    `labels` is a data folder, `methods` run on its recordings beside the table. A saved `model`, or several, is
    scored as it is. `estimator`, a scikit-learn classifier or a dict of them by name, is fitted in each fold on
    the table, or without one on each method's features. `split` is `hospital` (leave one out), `5-fold` or the
    like, or training and test hospitals such as `A,B:D,E,F`.

    Returns the tables of docs/validation-results.md. With `output`, also writes them to that folder, with
    `run.json` and `report.html`.
    """
    source, protocol = require_table(data, "data"), build_protocol(split, resamples, seed)
    label_source = None if labels is None else require_table(labels, "labels")
    estimators = name_estimators(estimator)
    folders = list_values(model, "model", (str, os.PathLike), "the path of a model folder, or a list of them")
    request = _Request(
        methods=list_values(methods, "methods", (str,), "names of methods; a classifier goes in estimator="),
        hours=sorted(set(map(check_hours, list_values(hours, "hours", (object,), "numbers")))),
        settings=load_settings(config),
        runtime=build_runtime(options),
        folder=require_output(output),
        models=load_models(list(map(Path, folders)), [*METHODS, *TABLE_CANDIDATES, BASELINE]),
    )
    if isinstance(source, Path) and not source.is_file() and (source.is_dir() or labels is None):
        if labels is not None:
            raise ComacastError(f"{source}: is a data folder, which holds its own labels; leave out --labels")
        if not request.methods and (estimators or not request.models):
            request = replace(request, methods=[request.settings.method_name])
        labelled, unlabelled = read_labelled(source)
        study, protocol = _extract(source, labelled, request, protocol)
        study = own = replace(study, left_out={UNLABELLED: unlabelled, **study.left_out})
    else:
        study, protocol = _read_table(source, label_source, request, protocol)
        own = replace(study, candidates=[c for c in study.candidates if c.name in TABLE_CANDIDATES])
    candidates = [*enter_estimators(own, estimators, seed=protocol.seed), *study.candidates]
    validation = run_study(replace(study, candidates=candidates), protocol, request.runtime)
    if request.folder is not None:
        save_validation(validation, request.folder)
        write_atomically(request.folder / REPORT_NAME, render_validation_report(validation))
    return validation


def build_protocol(split: str, resamples: int, seed: int) -> Protocol:
    if not isinstance(split, str):
        raise refuse(
            split, "split", "'hospital', a number of folds such as '5-fold', or hospitals such as 'A,B:D,E,F'"
        )
    return Protocol(split, require_whole(resamples, "resamples"), require_whole(seed, "the seed"))


def load_settings(config: ConfigSource) -> Config:
    if not (config is None or isinstance(config, Mapping)):
        require_path(config, "config", "the path of a TOML file, or a dict of the same shape")
    return load_config(config)


def require_output(output: PathLike | None) -> Path | None:
    return (
        None
        if output is None
        else require_path(output, "output", "the path of a folder, and labels as labels=")
    )


def _read_table(
    table: TableSource, labels: TableSource | None, request: _Request, protocol: Protocol
) -> tuple[Study, Protocol]:
    name, on_recordings = name_source(table, "data"), bool(request.methods or request.models)
    data = labels if isinstance(labels, Path) and labels.is_dir() else None
    if (on_recordings and data is None) or (request.hours and not on_recordings):
        raise ComacastError(
            f"{name}: is a table of ready features; leave out --method and --hours, and --model, "
            "or compare it with a method or a model on the recordings of --labels DATA"
        )
    if len(request.horizons) > 1:
        raise ComacastError(f"{name}: has one row per patient; give the one horizon by which it was known")
    study = read_table_study(table, labels)
    study = replace(
        study, candidates=[replace(c, call_folds=request.settings.call_folds) for c in study.candidates]
    )
    inputs = [source for source in (table, labels) if isinstance(source, Path)]
    protocol.check(study.labels)
    if data is None or not on_recordings:
        prepare_results(request.folder, *inputs)
        return study, protocol
    recorded, protocol = _extract(data, study.labels, request, protocol, *inputs)
    return join_studies(study, recorded, request.horizons[0]), protocol


def _extract(
    data: Path, labels: pd.DataFrame, request: _Request, protocol: Protocol, *inputs: Path
) -> tuple[Study, Protocol]:
    settings, horizons = request.settings, request.horizons
    methods = {method.name: method for method in map(settings.build_method, request.methods)}
    for method in methods.values():
        require_extra(method.extra, f"the method {method.name}")
    if not methods:
        protocol = replace(protocol, split=choose_baseline_split(labels, protocol.split))
    used = sorted({row for fold in protocol.check(labels).folds for row in (*fold.train, *fold.test)})
    prepare_results(request.folder, *inputs)
    for folder, model in request.models.values():
        for horizon in horizons:
            model.warn_of_missing_calls(folder, horizon)
    study = extract_study(
        data,
        labels.iloc[used],
        methods,
        horizons,
        settings.hours,
        request.runtime,
        call_folds=settings.call_folds,
        models={name: model for name, (_, model) in request.models.items()},
    )
    return replace(study, left_out={OUTSIDE_SPLIT: len(labels) - len(used), **study.left_out}), protocol


def read_labelled(data: Path) -> tuple[pd.DataFrame, int]:
    """The labelled patients, and how many others there are."""
    everyone = read_labels(data, find_patient_ids(data))
    labels = keep_labelled(everyone, data)
    return labels, len(everyone) - len(labels)


def prepare_results(folder: Path | None, *inputs: Path, more: Sequence[str] = ()) -> None:
    if folder is not None:
        tables = [*TABLE_NAMES, *more]
        files = {f"{name}.csv": RESULT_TABLE for name in tables} | {"run.json": _RUN, REPORT_NAME: PAGE}
        leftovers = {f"{name}.csv": RESULT_TABLE for name in _PAPER_TABLES}
        prepare_folder(folder, files, inputs=inputs, leftovers=leftovers)
