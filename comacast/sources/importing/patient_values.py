"""The values of an imported patient's file, from options, a table and the file as it stands."""

from collections.abc import Mapping
from pathlib import Path

from comacast.cohort.clinical import parse_field
from comacast.cohort.columns import read_columns
from comacast.cohort.folders import is_prediction
from comacast.cohort.labels import FIRST_POOR_CPC, OUTCOME_NAMES
from comacast.cohort.names import recognise_name
from comacast.cohort.spelling import UNKNOWN, VALUE_NAMES, spell_value, spell_values
from comacast.cohort.tables import TableSource, match_patient_id, read_table
from comacast.cohort.text import Fields, read_text
from comacast.cohort.values import parse_flag
from comacast.errors import ComacastError, DataError
from comacast.support.notices import notify


def gather_values(patient: str, options: Mapping[str, object], table: TableSource | None) -> dict[str, str]:
    """The known values by field name. Options count before the table, of which no other column is read."""
    values: dict[str, str | None] = {**({} if table is None else _read_row(table, patient))}
    for name, option in options.items():
        if option is not None:
            try:
                values[name] = spell_value(name, str(option))
            except ValueError as error:
                raise ComacastError(f"{name} {option!r} {error}; correct it or leave it out") from None
    return complete_values({name: value for name, value in values.items() if value is not None})


def complete_values(values: Mapping[str, str]) -> dict[str, str]:
    """In a patient file's order, with the Outcome that the CPC implies."""
    known = dict(values)
    if "CPC" in known:
        implied = OUTCOME_NAMES[float(known["CPC"]) >= FIRST_POOR_CPC]
        if known.setdefault("Outcome", implied) != implied:
            raise ComacastError(
                f"Outcome {known['Outcome']} contradicts CPC {known['CPC']}; correct one of them"
            )
    return {name: known[name] for name in VALUE_NAMES if name in known}


def _read_row(source: TableSource, patient: str) -> dict[str, str]:
    table = read_table(source, "clinical_csv")
    ids = table.cells["patient"]
    lines = ids.index[ids == match_patient_id(patient, ids)]
    if len(lines) != 1:
        raise DataError(f"{table.path}: has {len(lines)} rows for patient {patient}; give it exactly one")
    return spell_values(read_columns(table).lookup(lines[0]))


def update_patient_text(
    path: Path, values: Mapping[str, str], *, overwrite: bool
) -> tuple[str, dict[str, str]]:
    """The existing patient file with `values` put in and its other lines kept, and those values that are new."""
    text = read_text(path)
    fields = Fields(text, path)
    if parse_field(fields.get, "Simulated", parse_flag) == 1:
        raise DataError(f"{path}: is a simulated patient; import real recordings under another id or folder")
    if is_prediction(fields):
        raise DataError(f"{path}: is a prediction, not a patient file; give the data folder")
    before = spell_values(fields.get)
    changed = {n: v for n, v in values.items() if before.get(n) != v and not (v == UNKNOWN and n in before)}
    replaced = [
        f"{name} {before[name]}, not {v}"
        for name, v in changed.items()
        if before.get(name, UNKNOWN) != UNKNOWN
    ]
    if replaced and not overwrite:
        raise DataError(
            f"{path}: has {'; '.join(replaced)}; check the patient id or, to replace values and nothing else, "
            "edit that file or import a sheet alone with --overwrite"
        )
    if changed.keys() & {"Outcome", "CPC"}:
        complete_values(before | changed)
    if replaced:
        notify("replaced value", f"{path}: had {'; '.join(replaced)}; replacing that")
    lines = text.rstrip("\n").split("\n")
    names = [recognise_name(line.partition(":")[0]) for line in lines]
    lines = [
        f"{name}: {changed[name]}" if name in changed else line
        for name, line in zip(names, lines, strict=True)
    ]
    return "\n".join(
        lines + [f"{n}: {value}" for n, value in changed.items() if n not in names]
    ) + "\n", changed
