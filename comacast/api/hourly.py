"""The arguments `data` and `labels`, where `data` may be a folder or tables of hours."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import pandas as pd

from comacast.cohort.outputs import name_some
from comacast.cohort.tables import Table, TableSource, read_table, to_source
from comacast.errors import ComacastError
from comacast.methods import HOURLY_METHODS
from comacast.methods.interface.base import Method
from comacast.methods.reading.definitions import FIRST_VERSION, LEARNED_COLUMNS, VERSION
from comacast.methods.reading.hours import MARKERS
from comacast.model.predicting import Model
from comacast.pipeline.config import Config
from comacast.pipeline.hourly.cohort import HourlyCohort
from comacast.pipeline.hourly.pooling import pool_tables
from comacast.pipeline.hourly.reading import find_hour_column
from comacast.support.files import PathLike
from comacast.support.notices import collect_notices, replay
from comacast.validation.hourly_leaks import drop_giveaways

Tables: TypeAlias = PathLike | pd.DataFrame | Sequence[PathLike | pd.DataFrame]
Data: TypeAlias = Annotated[
    Tables, "a DataFrame, or the path of a data folder or of a CSV or xlsx table, or a list of tables"
]

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")


def list_sources(given: Tables | None) -> list[TableSource]:
    is_one = isinstance(given, str | os.PathLike | pd.DataFrame | pd.Series)
    sources: Any = [] if given is None else [given] if is_one else given
    return list(map(to_source, sources))


def find_folder(data: Tables, labels: Tables | None) -> Path | None:
    """The data folder, if `data` is meant as one."""
    if not (sources := list_sources(data)):
        raise ComacastError("data is empty; give a data folder, or one or more tables of hours")
    first, has_labels = sources[0], bool(list_sources(labels))
    folders = [source for source in sources if isinstance(source, Path) and source.is_dir()]
    if folders and len(sources) > 1:
        raise ComacastError(
            f"{folders[0]}: is a folder, and only tables of hours can be given together; give one data folder, "
            "or its patient files after --labels"
        )
    if folders and has_labels:
        raise ComacastError(f"{first}: is a data folder, which holds its own labels; leave out --labels")
    if isinstance(first, Path) and len(sources) == 1 and not has_labels and not first.exists():
        return None if first.suffix.lower() in _TABLE_SUFFIXES else first
    return folders[0] if folders else None


def read_tables(given: Tables, argument: str) -> list[Table]:
    sources = list_sources(given)
    return [_read(source, argument, number, len(sources)) for number, source in enumerate(sources)]


def _read(source: TableSource, argument: str, number: int, total: int) -> Table:
    return read_table(source, f"{argument}[{number}]" if total > 1 else argument)


def read_if_hours(data: Tables, labels: Tables | None, *, is_asked_for: bool) -> list[Table] | None:
    """The tables, unless `data` is one with a row per patient, which may well have a column `hour`.

    `is_asked_for` says that a method, a model or a horizon was named. With a data folder for `labels`,
    those are meant for its recordings, unless the table is an export.
    """
    with collect_notices() as notices:
        tables = read_tables(data, "data")
    cells = tables[0].cells
    if len(tables) == 1 and (hour := find_hour_column(tables[0])) is None:
        return None
    if len(tables) == 1 and not (cells["patient"].duplicated().any() and cells[hour].nunique() > 1):
        has_recordings = any(isinstance(source, Path) and source.is_dir() for source in list_sources(labels))
        if not is_asked_for or (has_recordings and VERSION not in cells):
            return None
    replay(notices)
    return tables


def open_hours(tables: Sequence[Table], labels: Tables | None) -> HourlyCohort:
    sources = list_sources(labels)
    return pool_tables(
        tables,
        [
            source
            if isinstance(source, Path) and source.is_dir()
            else _read(source, "labels", n, len(sources))
            for n, source in enumerate(sources)
        ],
    )


def open_labelled_hours(tables: Sequence[Table], labels: Tables | None) -> HourlyCohort:
    """The cohort to learn from."""
    cohort = open_hours(tables, labels)
    if cohort.labels["outcome"].isna().all():
        raise ComacastError(
            f"{cohort.labels_name or cohort}: has no outcomes; give a data folder, or a table with the columns "
            "Patient and Outcome or CPC, with --labels"
        )
    return drop_giveaways(cohort)


def build_hourly_method(settings: Config, name: str | None, cohort: HourlyCohort) -> Method[Any]:
    """The method, which takes over the settings that the table was measured with unless it has others."""
    method = settings.build_method(name)
    if name is None and method.name not in HOURLY_METHODS:
        method = settings.build_method(HOURLY_METHODS[0])
    unset = set(method.settings_type.model_fields) - method.settings.model_fields_set
    method = settings.build_method(method.name, **{k: v for k, v in cohort.definitions.windows if k in unset})
    cohort.require_readable(method)
    return method


def check_model(model: Model, folder: Path, data: Path | HourlyCohort) -> None:
    """Before any work: whether the data has what the model has learned from."""
    markers = model.fitted.facts.get(LEARNED_COLUMNS, MARKERS)
    if isinstance(data, Path):
        if own := [marker for marker in markers if marker not in MARKERS]:
            raise ComacastError(
                f"{folder}: was trained on a table with the columns {name_some(own, 5)}, which comacast does "
                "not measure; give a table of hours that has them"
            )
        return
    data.require_readable(model.method)
    if not model.method.own_calls:
        data.require_markers(markers, model.fitted.facts.get(VERSION, FIRST_VERSION), folder)
