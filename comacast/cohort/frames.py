"""A DataFrame as the rows of text that a file would hold, so that one set of rules reads both."""

from pathlib import Path

import pandas as pd

from comacast.cohort.rows import Rows, find_id_columns
from comacast.errors import DataError


def spell_frame(frame: pd.DataFrame, name: Path) -> Rows:
    """Rows are numbered as `iloc` does. The ids may stand in the index; any other index is dropped."""
    header = [_spell_name(column) for column in frame.columns]
    levels = [_spell_name(level) for level in frame.index.names]
    cells = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    if not find_id_columns(header):
        if levels == [""] and frame.index.inferred_type == "string":
            levels = ["patient"]
        if not find_id_columns(levels):
            raise DataError(f"{name}: has no 'patient' column or index; name the one with the ids so")
        index = frame.index.to_frame(index=False)
        keys = index.astype(object).where(index.notna(), "").to_numpy().tolist()
        header, cells = [*levels, *header], [[*key, *row] for key, row in zip(keys, cells, strict=True)]
    return Rows(header, {number: [str(cell).strip() for cell in row] for number, row in enumerate(cells)}, "")


def _spell_name(name: object) -> str:
    """`("delta", "max")`, as `agg` names its columns, is `delta_max`."""
    parts = name if isinstance(name, tuple) else (name,)
    return "_".join(str(part) for part in parts if part is not None and part != "")
