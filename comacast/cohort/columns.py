"""Which columns of a table hold a patient's values, and whether they can be trusted as a whole."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from comacast.cohort.clinical import FieldLookup, doubt_ttm
from comacast.cohort.names import (
    FIELD_NAMES,
    describe_unused,
    find_spellings,
    normalise_name,
    recognise_name,
    suggest_name,
)
from comacast.cohort.tables import Table
from comacast.cohort.text import Field
from comacast.cohort.values import find_numbers, is_missing
from comacast.errors import DataError
from comacast.support.notices import notify

OUTCOME_DIGITS = "0 is read as Good and 1 as Poor; if that is not what they mean, write Good or Poor"


@dataclass(frozen=True)
class Columns:
    """`found` maps each name that is read to its column. `unused` are the table's other columns."""

    table: Table
    found: Mapping[str, str]
    unused: tuple[str, ...]

    def lookup(self, line: int) -> FieldLookup:
        """The values of one row, by name."""

        def get(name: str) -> Field | None:
            if name not in self.found:
                return None
            return Field(self.table.cells.at[line, self.found[name]], self.table.where(line))

        return doubt_ttm(get, self._unread_ttm)

    @cached_property
    def _unread_ttm(self) -> list[str]:
        return [column for column in self.unused if suggest_name(column, ["TTM"])][:1]


def read_columns(table: Table, *, also: Collection[str] = (), name_unused: bool = True) -> Columns:
    """Find the columns of `FIELD_NAMES` and `also`, and say how they are read and which are not.

    Raises `DataError` for an Outcome column that holds other numbers than 0 and 1, or predictions.
    """
    _refuse_predictions(table)
    written = list(table.cells.columns)
    found, explained = {}, set()
    for name in [*FIELD_NAMES, *also]:
        columns = find_spellings(name, written)
        if (column := table.find_column(name)) is None:
            if columns:
                rivals = " and ".join(map(repr, columns))
                notify("odd table", f"{table.path}: {rivals} are not used; name the one that counts {name}")
                explained |= set(columns)
            continue
        explained.add(column)
        if _is_usable(table, name, column):
            found[name] = column
            if normalise_name(column) != normalise_name(name):
                notify("name understood", f"{table.path}: the column {column!r} is read as {name}")
    unexplained = [column for column in written if column not in explained]
    if not name_unused:
        unexplained = [column for column in unexplained if recognise_name(column) in ("Outcome", "CPC")]
    if unexplained:
        absent = [name for name in [*FIELD_NAMES, *also] if name not in found]
        notify("unused column", f"{table.path}: columns not used: {describe_unused(unexplained, absent)}")
    return Columns(table, found, tuple(column for column in written if column not in found.values()))


def _refuse_predictions(table: Table) -> None:
    probability = table.find_column("probability") or table.find_column("Outcome Probability")
    if probability and table.find_column("Outcome") and (cpc := table.find_column("CPC")):
        estimated = any(number % 1 for number in find_numbers(table.cells[cpc].to_dict()).values())
        if estimated or table.find_column("threshold"):
            raise DataError(
                f"{table.path}: holds predictions (an outcome, a {probability} and an estimated CPC), "
                "not labels; give a table of the true outcomes"
            )


def _is_usable(table: Table, name: str, column: str) -> bool:
    """A 1 means what the other numbers of its column let it mean."""
    texts = table.cells[column]
    numbers = find_numbers(texts.to_dict())
    if name == "Outcome" and numbers:
        if beyond := [line for line, number in numbers.items() if number not in (0, 1)]:
            like_cpc = set(numbers.values()) <= {1, 2, 3, 4, 5}
            rename = "if these are CPCs, name the column CPC; otherwise " if like_cpc else ""
            raise DataError(
                f"{table.where(beyond[0])}: the column {column!r} holds {texts[beyond[0]][:40]!r}, so its numbers are "
                f"not 0 for Good and 1 for Poor; {rename}write Good or Poor, and leave unknown outcomes empty",
                "ambiguous value",
            )
        notify("outcome in digits", f"{table.path}: in the column {column!r}, {OUTCOME_DIGITS}")
    if name in ("OHCA", "Shockable Rhythm") and 2 in numbers.values():
        cause = "holds a 2, so 1 may not mean yes; write yes or no"
    elif name == "Sex" and numbers and len(numbers) == sum(not is_missing(text) for text in texts):
        cause = "holds digits, and no coding of sex is universal; write Male or Female"
    else:
        return True
    notify("unusable value", f"{table.path}: the column {column!r} is not read as {name}: it {cause}")
    return False
