import io
import random
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from comacast.cohort import workbooks
from comacast.cohort.columns import read_columns
from comacast.cohort.spelling import spell_values
from comacast.cohort.tables import read_table
from comacast.errors import DataError
from comacast.support.notices import collect_notices

SHEET = "xl/worksheets/sheet1.xml"
ROWS = [["Patient", "Age\n(years)", "OHCA", "ROSC"], ["0284", 63, True, 12.5], [286, ">89", False, None]]


def save(path, rows=ROWS, *, formats=None, before=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, number_format in (formats or {}).items():
        book.active[cell].number_format = number_format
    if before:
        book.create_sheet("First", 0).append(before)
    book.save(path)
    return path


def rewrite(path, name, change):
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for entry in old.namelist():
            new.writestr(entry, change(old.read(entry)) if entry == name else old.read(entry))


def values(path):
    columns = read_columns(read_table(path))
    return {
        patient: spell_values(columns.lookup(line))
        for line, patient in columns.table.cells["patient"].items()
    }


@pytest.fixture
def path(tmp_path):
    return tmp_path / "sheet.xlsx"


def test_a_workbook_reads_as_its_csv_whatever_they_are_called(tmp_path, notices):
    text = tmp_path / "text.xlsx"
    text.write_text('Patient\n\nPatient;"Age\n(years)";OHCA;ROSC\n0284;63;TRUE;12,5\n0286;>89;FALSE;\n')
    book = save(tmp_path / "book.csv", [["Patient"], [], *ROWS], formats={"A5": "0000"}, before=["Read me"])
    assert values(book) == values(text)
    assert values(book) == {
        "0284": {"Age": "63", "ROSC": "12.5", "OHCA": "True"},
        "0286": {"Age": "90", "OHCA": "False"},
    }
    assert "only the sheet 'Sheet' is read, not 'First'" in dict(notices)["unused sheet"]


def test_dates_and_times_are_iso_text(path):
    cells = {
        "2024-03-01 14:30:00": datetime(2024, 3, 1, 14, 29, 59, 900000),
        "2024-03-01 00:00:00": datetime(2024, 3, 1),
        "2024-03-01": date(2024, 3, 1),
        "14:30:00": time(14, 30),
        "30:00:00": timedelta(hours=30),
    }
    save(path, [["Patient", "When"], *enumerate(cells.values())])
    assert list(read_table(path).cells["When"]) == list(cells)


def test_a_formula_counts_by_its_saved_result(path):
    save(path, [["Patient", "Outcome"], ["a", "=0+1"]])
    for result in (b"<v>0</v>", b"<v>1</v>"):
        with pytest.raises(DataError, match="formula in B2 was saved without its result"):
            read_table(path)
        rewrite(
            path, SHEET, lambda xml, v=result: xml[: xml.index(b"</f>") + 4] + v + xml[xml.rindex(b"</c>") :]
        )
    assert values(path) == {"a": {"Outcome": "Poor"}}
    rewrite(
        path, SHEET, lambda xml: xml.replace(b'r="B2"', b'r="B2" t="str"').replace(b"<v>1</v>", b"<v></v>")
    )
    assert values(path) == {"a": {}}  # as Excel saves =IF(...,"")


def test_a_wrong_extent_loses_no_rows_and_nameless_cells_are_named(path, notices):
    save(path, [*ROWS, ["x", None, None, None, None, "note"]])
    rewrite(path, SHEET, lambda xml: xml.replace(b"A1:F4", b"A1:B2"))
    assert read_table(path).cells.shape == (3, 4)
    assert "has no name and is ignored" in dict(notices)["odd table"]


@pytest.mark.parametrize("limit", ["MAX_WORKBOOK_BYTES", "MAX_UNPACKED_BYTES", "MAX_CELLS"])
def test_limits(path, monkeypatch, limit):
    monkeypatch.setattr(workbooks, limit, 10)
    with pytest.raises(DataError, match=r"over .*10.*save it as CSV"):
        read_table(save(path))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(99), "old .xls format"),
        (b"PK\x03\x04 cut short", "damaged workbook"),
        (b"<html><table><tr><td>Patient", "web page"),
    ],
)
def test_other_formats_are_refused_with_the_remedy(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(DataError, match=f"{cause}.*save it"):
        read_table(path)


def test_damage_gives_a_result_or_a_clear_error(path):
    rng = random.Random(0)

    def damage(content):
        start = rng.randrange(len(content))
        junk = bytes(rng.choices(b'0123456789",;\n\r\t<>=AZ\xff\0', k=rng.randrange(4)))
        return content[:start] + junk + content[start + rng.randrange(4) :]

    book = save(path).read_bytes()
    refused = 0
    for attempt in range(400):
        if attempt < 60:
            path.write_bytes(book)
            rewrite(path, SHEET, damage)
        else:
            path.write_bytes(damage(damage(b'Title\nPatient,Age,Outcome\n1,"63",Good\n2,70,0\n')))
        try:
            with collect_notices():
                assert values(path)
        except DataError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert 0 < refused < 400
