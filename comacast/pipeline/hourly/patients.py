"""The outcomes and clinical values of the patients in tables of hours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from comacast.cohort.label_sources import read_folder_labels, read_table_labels
from comacast.cohort.labels import has_label_column
from comacast.cohort.outputs import name_some
from comacast.cohort.patients import Patient
from comacast.cohort.tables import Table
from comacast.cohort.values import fold, is_missing
from comacast.errors import DataError
from comacast.pipeline.hourly.reading import HourlyTable, find_hour_column

LabelSource = Path | Table  # a data folder, or a table with a row per patient


@dataclass(frozen=True)
class Roster:
    name: str
    labels: pd.DataFrame
    patients: Mapping[str, Patient]


def read_roster(source: LabelSource) -> Roster:
    if isinstance(source, Path):
        return Roster(str(source), *read_folder_labels(source))
    if find_hour_column(source) and source.cells["patient"].duplicated().any():
        raise DataError(f"{source.path}: is a table of hours; give it first, and the labels after --labels")
    if not has_label_column(source):  # to predict, clinical values are enough
        source = replace(source, cells=source.cells.assign(Outcome=""))
    return Roster(str(source.path), *read_table_labels(source))


def read_own_roster(hours: HourlyTable) -> Roster:
    """From columns such as Outcome and Age, which may stand in each of a patient's rows or in one."""
    cells = hours.table.cells[["patient", *hours.facts]]
    first = cells.drop_duplicates("patient").copy()
    for column in hours.facts:
        stated = cells[~cells[column].map(is_missing).astype(bool)]
        stated = stated[~stated.assign(**{column: stated[column].map(fold)}).duplicated(["patient", column])]
        if len(second := stated[stated["patient"].duplicated()]):
            raise DataError(
                f"{hours.table.where(second.index[0])}: patient {second['patient'].iloc[0]} has a second "
                f"{column}; keep one for each patient, or rename a column that is measured by the hour"
            )
        first[column] = first["patient"].map(stated.set_index("patient")[column]).fillna(first[column])
    return read_roster(replace(hours.table, cells=first))


def join_rosters(rosters: Sequence[Roster]) -> Roster:
    """Hospitals that number their patients alike must not have them taken for one another."""
    patients: dict[str, Patient] = {}
    origins: dict[str, Roster] = {}
    for roster in rosters:
        for patient_id, patient in roster.patients.items():
            other = origins.setdefault(patient_id, roster)
            same = repr(patients.setdefault(patient_id, patient).clinical) == repr(patient.clinical)
            if other is not roster and not (
                same and other.labels.loc[patient_id].equals(roster.labels.loc[patient_id])
            ):
                raise DataError(
                    f"{roster.name}: patient {patient_id} has other values in {other.name}; "
                    "give each patient an id of their own, and one set of values"
                )
    labels = pd.concat([roster.labels for roster in rosters])
    labels = labels[~labels.index.duplicated()]
    spellings = {name.casefold(): name for name in sorted(set(labels["hospital"]), reverse=True)}
    labels = labels.assign(hospital=[spellings[name.casefold()] for name in labels["hospital"]])
    return Roster(name_some((roster.name for roster in rosters), 3), labels, patients)
