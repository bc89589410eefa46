"""The values of an imported patient's file, from options, a CSV table and the file as it stands."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from comacast.cohort.clinical import CLINICAL_FIELDS, parse_field
from comacast.cohort.labels import FIRST_POOR_CPC, OUTCOME_NAMES
from comacast.cohort.tables import match_patient_id, read_table
from comacast.cohort.text import Fields, normalise_name, read_text
from comacast.cohort.values import is_missing, parse_flag, parse_number, parse_outcome, tidy
from comacast.errors import ComacastError, DataError
from comacast.support.notices import notify


def _parse_hospital(text: str) -> str | None:
    if not text.isprintable() or ":" in text:
        raise ValueError("is not a plain name")
    return None if is_missing(text) else tidy(text)


_PARSERS: dict[str, Callable[[str], Any]] = {
    "Hospital": _parse_hospital,
    **{name: parse for name, (_, parse) in CLINICAL_FIELDS.items()},
    "Outcome": parse_outcome,
    "CPC": partial(parse_number, low=1, high=5),
}


def _spell(name: str, value: Any) -> str | None:
    """A parsed value as the Challenge's files spell it, or None if it is missing."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return None
    if isinstance(value, str):
        return value.capitalize() if name == "Sex" else value
    if _PARSERS[name] is parse_flag:
        return str(bool(value))
    return OUTCOME_NAMES[int(value)] if name == "Outcome" else f"{value:g}"


def gather_values(patient: str, options: Mapping[str, object], table_path: Path | None) -> dict[str, str]:
    """The known values by field name. Options count before the table, of which no other column is read."""
    values = {} if table_path is None else _read_row(table_path, patient)
    for name, option in options.items():
        if option is not None:
            try:
                values[name] = _spell(name, _PARSERS[name](str(option)))
            except ValueError as error:
                raise ComacastError(f"{name} {option!r} {error}; correct it or leave it out") from None
    known = {name: value for name in _PARSERS if (value := values.get(name)) is not None}
    if "CPC" in known:
        implied = OUTCOME_NAMES[float(known["CPC"]) >= FIRST_POOR_CPC]
        if known.setdefault("Outcome", implied) != implied:
            raise ComacastError(
                f"Outcome {known['Outcome']} contradicts CPC {known['CPC']}; correct one of them"
            )
    return {name: known[name] for name in _PARSERS if name in known}


def _read_row(path: Path, patient: str) -> dict[str, str | None]:
    table = read_table(path)
    ids = table.cells["patient"]
    lines = ids.index[ids == match_patient_id(patient, ids)]
    if len(lines) != 1:
        raise DataError(f"{path}: has {len(lines)} rows for patient {patient}; give it exactly one")
    if absent := [name for name in CLINICAL_FIELDS if table.find_column(name) is None]:
        notify("odd table", f"{path}: has no column named {', '.join(absent)}")
    lookup = partial(table.field, lines[0])
    return {name: _spell(name, parse_field(lookup, name, parse)) for name, parse in _PARSERS.items()}


def update_patient_text(path: Path, values: Mapping[str, str], *, overwrite: bool) -> str | None:
    """The existing patient file with `values` put in and its other lines kept, or None if it has them all."""
    text = read_text(path)
    fields = Fields(text, path)
    if parse_field(fields.get, "Simulated", parse_flag) == 1:
        raise DataError(f"{path}: is a simulated patient; import real recordings under another id or folder")
    changed = {}
    for name, value in values.items():
        before = _spell(name, parse_field(fields.get, name, _PARSERS[name]))
        if before not in (None, value) and not overwrite:
            raise DataError(
                f"{path}: has {name} {before}, not {value}; check the patient id, or edit that file"
            )
        if before != value:
            changed[normalise_name(name)] = f"{name}: {value}"
    if not changed:
        return None
    lines = text.rstrip("\n").split("\n")
    names = [normalise_name(line.partition(":")[0]) for line in lines]
    lines = [changed.get(name, line) for name, line in zip(names, lines, strict=True)]
    return "\n".join(lines + [line for name, line in changed.items() if name not in names]) + "\n"
