"""Predictions in a table, such as the one that `predict` returns."""

import math

import pandas as pd

from comacast.cohort.columns import OUTCOME_DIGITS
from comacast.cohort.labels import OUTCOME_NAMES
from comacast.cohort.predictions import PREDICTION_COLUMNS
from comacast.cohort.tables import Table
from comacast.cohort.values import find_numbers, parse_outcome
from comacast.errors import DataError
from comacast.support.notices import notify


def parse_prediction_table(table: Table) -> pd.DataFrame:
    """The `PREDICTION_COLUMNS`, with the ids as they are written. The CPC may be left out as a whole."""
    outcome, cpc = table.find_column("Outcome"), table.find_column("CPC")
    probability = table.find_column("probability") or table.find_column("Outcome Probability")
    if outcome is None or probability is None:
        raise DataError(
            f"{table.path}: has no {'probability' if outcome else 'outcome'} column; predictions need patient, "
            "outcome (Good or Poor) and probability (of Poor), and come after the labels"
        )
    numbers, rows = table.parse_numbers([probability, *filter(None, [cpc])]), []
    for line, patient_id in table.cells["patient"].items():
        where, written = table.where(line), table.cells.at[line, outcome]
        try:
            label = OUTCOME_NAMES[int(parse_outcome(written))]
        except ValueError:
            raise DataError(f"{where}: {outcome} {written[:40]!r} is not Good or Poor") from None
        if not 0 <= numbers.at[line, probability] <= 1:
            raise DataError(
                f"{where}: {probability} {table.cells.at[line, probability]!r} is not from 0 to 1"
            )
        if cpc and math.isnan(numbers.at[line, cpc]):
            raise DataError(f"{where}: {cpc} is empty; give every patient one, or leave out the column")
        rows.append(
            (patient_id, label, numbers.at[line, probability], numbers.at[line, cpc] if cpc else math.nan)
        )
    if find_numbers(table.cells[outcome].to_dict()):
        notify("outcome in digits", f"{table.path}: in the column {outcome!r}, {OUTCOME_DIGITS}")
    return pd.DataFrame(rows, index=table.cells.index, columns=PREDICTION_COLUMNS)
