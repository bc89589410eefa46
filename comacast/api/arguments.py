"""Arguments of the wrong type, refused with what is accepted."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from comacast.cohort.tables import TableSource
from comacast.errors import ComacastError


def refuse(value: object, name: str, accepted: str) -> ComacastError:
    kind = "None" if value is None else f"of type {type(value).__name__}"
    return ComacastError(f"{name} is {kind}; give {accepted}")


def require_path(value: object, name: str, accepted: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise refuse(value, name, accepted)
    return Path(value)


def require_table(value: object, name: str, folder: str = "a data folder") -> TableSource:
    """A DataFrame, or the path of a table or of a folder. A named Series is a table of one column."""
    if isinstance(value, pd.Series) and value.name is not None:
        return value.to_frame()
    if isinstance(value, pd.DataFrame):
        return value
    return require_path(value, name, f"a DataFrame, or the path of {folder} or of a CSV or xlsx table")


def list_values(value: Any, name: str, kinds: tuple[type, ...], accepted: str) -> list[Any]:
    """One value of these kinds, or several."""
    several = pd.api.types.is_list_like(value) and not isinstance(value, dict | pd.DataFrame)
    values = [] if value is None else list(value) if several else [value]
    for one in values:
        if not isinstance(one, kinds):
            raise refuse(one, name, accepted)
    return values
