"""Validate methods, and reproduce the paper."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np
import pandas as pd

from comacast.api.options import RunOptions, build_runtime
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import keep_labelled, read_labels
from comacast.cohort.output_kinds import PAGE, RESULT_TABLE, marked_by
from comacast.cohort.outputs import prepare_folder
from comacast.errors import ComacastError
from comacast.pipeline.config import Config, ConfigSource, check_hours, load_config
from comacast.pipeline.workers import Runtime
from comacast.report.validation import render_validation_report
from comacast.support.extras import require_extra
from comacast.support.files import PathLike, write_atomically
from comacast.support.numbers import require_whole
from comacast.validation.feature_table import read_table_study
from comacast.validation.paper import Reproduction, choose_paper_split, reproduce_paper
from comacast.validation.protocol import TABLE_NAMES, Protocol, Validation, run_study, save_validation
from comacast.validation.splits import BY_HOSPITAL
from comacast.validation.study import Study, extract_study

REPORT_NAME = "report.html"

_PAPER_TABLES = ("comparison", "in_sample")
_RUN = marked_by("record of a validation", (".json",), b'"folds":', b'"resamples":', b'"comacast":')


def validate(
    data: PathLike,
    output: PathLike | None = None,
    *,
    methods: str | Sequence[str] = (),
    hours: float | Sequence[float] = (),
    split: str = BY_HOSPITAL,
    labels: PathLike | None = None,
    resamples: int = 1000,
    seed: int = 0,
    config: ConfigSource = None,
    **options: Unpack[RunOptions],
) -> Validation:
    """Score `methods` and a clinical baseline on unseen patients, at each of `hours` (default: 72).

    `data` is a data folder, or a CSV or xlsx table of features whose outcomes are in `labels`. `split` is `hospital`
    (leave one out), `5-fold` or the like, or training and test hospitals such as `A,B:D,E,F`. Returns the
    tables `scores`, `differences`, `predictions`, `importance` and `calls`. With `output`, also writes them
    to that folder, with `run.json` and `report.html`.
    """
    settings, runtime, protocol = (
        load_config(config),
        build_runtime(options),
        _build_protocol(split, resamples, seed),
    )
    names = [methods] if isinstance(methods, str) else list(methods)
    horizons = sorted(set(map(check_hours, np.ravel(hours).tolist())))
    folder = None if output is None else Path(output)
    if Path(data).is_file() or (labels is not None and not Path(data).is_dir()):
        if names or horizons:
            raise ComacastError(f"{data}: is a table of ready features; leave out --method and --hours")
        study = read_table_study(Path(data), None if labels is None else Path(labels))
        study = replace(
            study, candidates=[replace(c, call_folds=settings.call_folds) for c in study.candidates]
        )
        protocol.check(study.labels)
        _prepare_output(folder, Path(data), Path(labels or data))
    elif labels is not None:
        raise ComacastError(f"{data}: is a data folder, which holds its own labels; leave out --labels")
    else:
        study = _extract(Path(data), folder, names, horizons, settings, protocol, runtime)
    validation = run_study(study, protocol, runtime)
    if folder is not None:
        save_validation(validation, folder)
        write_atomically(folder / REPORT_NAME, render_validation_report(validation))
    return validation


def reproduce(
    data: PathLike,
    output: PathLike | None = None,
    *,
    resamples: int = 1000,
    seed: int = 0,
    config: ConfigSource = None,
    **options: Unpack[RunOptions],
) -> Reproduction:
    """Run the experiment of Sampaio et al. (2023): train on hospitals A and B, test on D, E and F.

    Returns the `comparison` with the published scores, the `held_out` validation behind it and the
    `in_sample` predictions. With `output`, also writes them to that folder, with `report.html`.
    """
    settings, runtime, labels = load_config(config), build_runtime(options), _read_labelled(Path(data))
    protocol = _build_protocol(choose_paper_split(labels, Path(data)), resamples, seed)
    protocol.check(labels)
    folder = None if output is None else Path(output)
    _prepare_output(folder, tables=[*TABLE_NAMES, *_PAPER_TABLES])
    result = reproduce_paper(Path(data), labels, settings, protocol, runtime)
    if folder is not None:
        save_validation(result.held_out, folder, comparison=result.comparison, in_sample=result.in_sample)
        write_atomically(folder / REPORT_NAME, render_validation_report(result.held_out, result.comparison))
    return result


def _build_protocol(split: str, resamples: int, seed: int) -> Protocol:
    return Protocol(split, require_whole(resamples, "resamples"), require_whole(seed, "the seed"))


def _extract(
    data: Path,
    folder: Path | None,
    names: Sequence[str],
    hours: Sequence[float],
    settings: Config,
    protocol: Protocol,
    runtime: Runtime,
) -> Study:
    methods = {method.name: method for method in map(settings.build_method, names or [settings.method_name])}
    for method in methods.values():
        require_extra(method.extra, f"the method {method.name}")
    labels = _read_labelled(data)
    used = sorted({row for fold in protocol.check(labels).folds for row in (*fold.train, *fold.test)})
    _prepare_output(folder)
    horizons = hours or [settings.hours]
    return extract_study(
        data, labels.iloc[used], methods, horizons, settings.hours, runtime, call_folds=settings.call_folds
    )


def _read_labelled(data: Path) -> pd.DataFrame:
    return keep_labelled(read_labels(data, find_patient_ids(data)), data)


def _prepare_output(folder: Path | None, *inputs: Path, tables: Sequence[str] = TABLE_NAMES) -> None:
    if folder is not None:
        files = {f"{name}.csv": RESULT_TABLE for name in tables} | {"run.json": _RUN, REPORT_NAME: PAGE}
        leftovers = {f"{name}.csv": RESULT_TABLE for name in _PAPER_TABLES}
        prepare_folder(folder, files, inputs=inputs, leftovers=leftovers)
