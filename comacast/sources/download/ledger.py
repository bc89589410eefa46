"""The rows that a download has measured, in a small file per patient and hour, and `hours.csv` from them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd
from pydantic import BaseModel, ConfigDict, ValidationError

from comacast.cohort.output_kinds import FEATURE_TABLE
from comacast.cohort.outputs import prepare_file
from comacast.cohort.tables import write_table
from comacast.cohort.target import Target
from comacast.cohort.text import read_text
from comacast.errors import ComacastError, DataError
from comacast.support.files import write_atomically
from comacast.support.notices import collect_notices

TABLE_NAME = "hours.csv"

_FOLDER_NAME = ".measured"


class _Entry(BaseModel):
    model_config = ConfigDict(ser_json_inf_nan="constants")

    recipe: str
    sha256: dict[str, str | None]
    columns: list[str]
    rows: list[list[Any]]


class Ledger:
    """`recipe` names what the rows depend on besides the recordings. Rows of two recipes are never mixed."""

    def __init__(self, target: Target, recipe: str) -> None:
        self._table, self._recipe = target.data / TABLE_NAME, recipe
        self._folder = target.data / target.stage.name / _FOLDER_NAME  # a dry run's stage lies elsewhere
        self._measured: dict[str, dict[str, str | None]] = {}
        for name, entry in self._read_entries():
            if entry.recipe != recipe:
                raise ComacastError(
                    f"{target.data}: was measured with {entry.recipe}, and this run has {recipe}; go on as before, "
                    f"choose another folder, or remove {self._folder} and {TABLE_NAME} to start anew"
                )
            self._measured[name] = entry.sha256
        if self._table.exists() and not self._measured:
            raise ComacastError(f"{self._table}: is not from this download and would be lost; move it away")
        with collect_notices():  # replacing its own table is the purpose
            prepare_file(self._table, FEATURE_TABLE)

    def has(self, name: str, sha256: Mapping[str, str | None]) -> bool:
        """Whether the hour was measured from these files, if not from more."""
        return name in self._measured and sha256.items() <= self._measured[name].items()

    def add(self, name: str, sha256: Mapping[str, str | None], table: pd.DataFrame) -> None:
        rows = table.to_dict("split")["data"]
        entry = _Entry(recipe=self._recipe, sha256=dict(sha256), columns=list(table.columns), rows=rows)
        write_atomically(self._folder / f"{name}.json", entry.model_dump_json(), durable=True)
        self._measured[name] = entry.sha256

    def write_table(self) -> None:
        rows: dict[tuple[str, ...], list[list[Any]]] = defaultdict(list)  # a later version may add a column
        for _, entry in self._read_entries():
            rows[tuple(entry.columns)] += entry.rows
        if parts := [pd.DataFrame(own, columns=list(columns)) for columns, own in rows.items() if own]:
            table = pd.concat(parts)
            write_table(self._table, table.sort_values(["patient", "hour"], kind="stable"))

    def _read_entries(self) -> Iterator[tuple[str, _Entry]]:
        for path in sorted(self._folder.glob("*.json")):
            with suppress(DataError, ValidationError):  # a damaged one is measured again
                yield path.stem, _Entry.model_validate_json(read_text(path))
