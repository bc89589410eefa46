import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from comacast.cohort.tables import match_patient_id, read_table, write_table
from comacast.errors import DataError


def read(folder, text, encoding="utf-8"):
    (folder / "table.csv").write_bytes(text.encode(encoding))
    table = read_table(folder / "table.csv")
    return table.cells["patient"].tolist(), table.parse_numbers(
        table.cells.columns.drop("patient")
    ).to_numpy()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "patient,a,é\n0001,1.5,NA\n0002,1.234,33\n",
        "Patient;a;é\r\n0001;1,5;\r\n;;\r\n0002;1,234;33,0\r\n",
        'sep=,\nPATIENT , a , é,\n\n="0001", "1,5" , nan,\n0002,"1,234",33,\n',
        "My features\nPatient ID\ta\té\n0001\t1.5\t#N/A\n'0002\t1.234\t3.3E+01",
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, text, encoding):
    patients, numbers = read(tmp_path, text, encoding)
    assert patients == ["0001", "0002"]
    np.testing.assert_array_equal(numbers, [[1.5, np.nan], [1.234, 33]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('patient,a\n1,"1,234"\n', "line 2: a '1,234' could hold"),
        ("patient;a\n1;0,5\n2;1.234\n", "line 3: a '1.234' could hold"),
        ("patient,a\n1,1,5\n", "line 2: 3 cells"),
        ("patient,a,b\n1,2\n", "line 2: 2 cells"),
        ("patient,a\n1,high\n", "line 2: a 'high' is not a number"),
        ("patient,a\n,1\n", "line 2: the patient id is empty"),
        ("patient,a,a\n1,2,3\n", "'a' stands twice"),
        ("id,a\n1,2\n", "'patient' column.*if 'id' holds the ids"),
        ('patient,a\n1,"2\n3,4\n', "line 2: a quote is never closed"),
        ("patient,a\n1.23457E+11,2\n", "line 2: a spreadsheet has rounded the patient id"),
        ("patient,a\n1,2\nExported today\n", "line 3: .*if it is a note"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, text, cause):
    with pytest.raises(DataError, match=f"table.csv.*{cause}"):
        read(tmp_path, text)


def test_ids_that_lost_their_zeros():
    assert match_patient_id("284.0", ["0284", "2840"]) == "0284"
    assert match_patient_id("28", ["0284"]) is None
    with pytest.raises(DataError, match="00284 or 0284"):
        match_patient_id("284", ["0284", "00284"])


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_table(
        tmp_path / "out.csv", pd.DataFrame({"patient": ["=1+1", "@x", "0001"], "+a": [-1.5, np.inf, 2]})
    )
    rows = list(csv.reader((tmp_path / "out.csv").read_text().splitlines()))
    assert rows == [["patient", "'+a"], ["'=1+1", "-1.5"], ["'@x", ""], ["0001", "2.0"]]


@settings(max_examples=50, deadline=None, derandomize=True, database=None)
@given(values=st.lists(st.floats(allow_infinity=False), min_size=1, max_size=8))
def test_written_numbers_read_back_exactly(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    write_table(path, pd.DataFrame({"patient": [f"{n:04d}" for n in range(len(values))], "a": values}))
    np.testing.assert_array_equal(read_table(path).parse_numbers(["a"])["a"], values)
