"""A label table with its patients' clinical values, from a data folder or from a table."""

from pathlib import Path

import pandas as pd

from comacast.cohort.clinical import parse_clinical, parse_field
from comacast.cohort.columns import read_columns
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import parse_label_columns, read_labels, require_label_column
from comacast.cohort.patients import Patient, load_patient
from comacast.cohort.tables import Table
from comacast.cohort.values import parse_flag


def read_folder_labels(data: Path) -> tuple[pd.DataFrame, dict[str, Patient]]:
    patient_ids = find_patient_ids(data)
    return read_labels(data, patient_ids), {p: load_patient(data, p, groups=()) for p in patient_ids}


def read_table_labels(table: Table, *, name_unused: bool = True) -> tuple[pd.DataFrame, dict[str, Patient]]:
    require_label_column(table, "add one")
    columns = read_columns(table, name_unused=name_unused)
    labels, patients = parse_label_columns(columns), {}
    for line, patient_id in table.cells["patient"].items():
        lookup = columns.lookup(line)
        simulated = parse_field(lookup, "Simulated", parse_flag) == 1
        patients[patient_id] = Patient(patient_id, parse_clinical(lookup), simulated=simulated)
    return labels, patients
