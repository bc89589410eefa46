"""Validate methods, saved models and users' classifiers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Unpack

import numpy as np
import pandas as pd

from comacast.api.hourly import (
    Data,
    Tables,
    build_hourly_method,
    check_model,
    find_folder,
    list_sources,
    open_labelled_hours,
    read_if_hours,
)
from comacast.api.options import RunOptions, build_runtime
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import keep_labelled, read_labels
from comacast.cohort.output_kinds import PAGE, RESULT_TABLE, marked_by
from comacast.cohort.outputs import prepare_folder
from comacast.cohort.tables import TableSource, name_source
from comacast.errors import ComacastError
from comacast.methods import METHODS
from comacast.methods.reading.definitions import OWN_FEATURES
from comacast.methods.reading.hours import MARKERS, find_markers
from comacast.model.predicting import Model
from comacast.pipeline.config import Config, ConfigSource, check_hours, load_config
from comacast.pipeline.hourly.cohort import HourlyCohort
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
_READY_MADE = (
    "The hourly features came ready-made, and are cut in time by their hours alone. Whatever was fitted or "
    "selected to make them, and any later data in an hour's value, can inflate these scores unseen."
)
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
    trains: bool  # whether the default method runs if none is named

    @property
    def horizons(self) -> Sequence[float]:
        """Those asked for, or else those of training."""
        if self.models and not self.methods:
            return self.hours or sorted({model.hours for _, model in self.models.values()})
        return self.hours or [self.settings.hours]


def validate(
    data: Data,
    output: Annotated[PathLike | None, "the path of a folder, and labels as labels="] = None,
    *,
    methods: Annotated[str | Sequence[str], "names of methods; a classifier goes in estimator="] = (),
    model: Annotated[
        PathLike | Sequence[PathLike] | None, "the path of a model folder, or a list of them"
    ] = None,
    estimator: Any = None,
    hours: float | Sequence[float] = (),
    split: Annotated[
        str, "'hospital', folds such as '5-fold', or hospitals such as 'A,B:D,E,F'"
    ] = BY_HOSPITAL,
    labels: Tables | None = None,
    resamples: int = 1000,
    seed: int = 0,
    config: ConfigSource = None,
    **options: Unpack[RunOptions],
) -> Validation:
    """Score `methods` and a clinical baseline on unseen patients, at each of `hours` (default: as trained).

    `data` is a data folder, or a table (DataFrame, CSV or xlsx) whose outcomes are in `labels`. One or more tables
    of hours stand in for a folder. With a row per patient the table is a candidate itself, and if
    `labels` is a data folder, `methods` run on its recordings beside it. A saved `model`, or several, is
    scored as it is. `estimator`, a scikit-learn classifier or a dict of them by name, is fitted in each fold on
    the table, or without one on each method's features. `split` is `hospital` (leave one out), `5-fold` or the
    like, or training and test hospitals such as `A,B:D,E,F`.

    Returns the tables of docs/validation-results.md. With `output`, also writes them to that folder, with
    `run.json` and `report.html`.
    """
    protocol, estimators = build_protocol(split, resamples, seed), name_estimators(estimator)
    request = _Request(
        methods=_list(methods),
        hours=sorted(set(map(check_hours, _list(hours)))),
        settings=load_config(config),
        runtime=build_runtime(options),
        folder=None if output is None else Path(output),
        models=load_models(list(map(Path, _list(model))), [*METHODS, *TABLE_CANDIDATES, BASELINE]),
        trains=bool(estimators) or not _list(model),
    )
    sources, label_sources = list_sources(data), list_sources(labels)
    is_asked_for = bool(request.methods or request.models or request.hours)
    if folder := find_folder(sources, label_sources):
        if request.trains and not request.methods:
            request = replace(request, methods=[request.settings.method_name])
        labelled, unlabelled = read_labelled(folder)
        study, protocol = _extract(folder, labelled, request, protocol)
        study = own = replace(study, left_out={UNLABELLED: unlabelled, **study.left_out})
    elif tables := read_if_hours(sources, label_sources, is_asked_for=is_asked_for):
        inputs = [source for source in (*sources, *label_sources) if isinstance(source, Path)]
        study, protocol = _read_hours(open_labelled_hours(tables, label_sources), request, protocol, *inputs)
        own = study
    else:
        if len(label_sources) > 1:
            raise ComacastError(
                f"{name_source(sources[0], 'data')}: has one row per patient; give --labels once"
            )
        study, protocol = _read_table(sources[0], next(iter(label_sources), None), request, protocol)
        own = replace(study, candidates=[c for c in study.candidates if c.name in TABLE_CANDIDATES])
    candidates = [*enter_estimators(own, estimators, seed=protocol.seed), *study.candidates]
    validation = run_study(replace(study, candidates=candidates), protocol, request.runtime)
    if request.folder is not None:
        save_validation(validation, request.folder)
        write_atomically(request.folder / REPORT_NAME, render_validation_report(validation))
    return validation


def build_protocol(split: str, resamples: int, seed: int) -> Protocol:
    return Protocol(split, require_whole(resamples, "resamples"), require_whole(seed, "the seed"))


def _list(given: Any) -> list[Any]:
    if isinstance(given, np.ndarray):
        return given.ravel().tolist()
    return [] if given is None else list(given) if pd.api.types.is_list_like(given) else [given]


def _read_hours(
    cohort: HourlyCohort, request: _Request, protocol: Protocol, *inputs: Path
) -> tuple[Study, Protocol]:
    if request.trains and not request.methods:
        request = replace(request, methods=[build_hourly_method(request.settings, None, cohort).name])
    labels = keep_labelled(cohort.labels, cohort.labels_name or Path(cohort.name))
    study, protocol = _extract(cohort, labels, request, protocol, *inputs)
    left_out = {"no features": cohort.skipped, UNLABELLED: len(cohort.labels) - len(labels), **study.left_out}
    is_ours = cohort.definitions.version != OWN_FEATURES and set(find_markers(cohort.rows.columns)) <= set(
        MARKERS
    )
    return replace(
        study, left_out=left_out, notes=study.notes if is_ours else (_READY_MADE, *study.notes)
    ), protocol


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
    data: Path | HourlyCohort, labels: pd.DataFrame, request: _Request, protocol: Protocol, *inputs: Path
) -> tuple[Study, Protocol]:
    settings, horizons = request.settings, request.horizons
    built = (
        settings.build_method(name) if isinstance(data, Path) else build_hourly_method(settings, name, data)
        for name in request.methods
    )
    methods = {method.name: method for method in built}
    for folder, model in request.models.values():
        check_model(model, folder, data)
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
