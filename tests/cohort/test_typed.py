"""Names and values as people type them."""

import math
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from comacast.cohort.clinical import Clinical
from comacast.cohort.columns import read_columns
from comacast.cohort.labels import parse_label_table, read_labels
from comacast.cohort.names import recognise_name
from comacast.cohort.patients import load_patient
from comacast.cohort.spelling import VALUE_NAMES, spell_value, spell_values
from comacast.cohort.tables import read_table
from comacast.errors import DataError
from comacast.methods.learning.clinical import encode_age_sex_ttm
from tests.cohorts import add_patient
from tests.shared_data import shared_path


def case(name):
    return shared_path("..") / "cases" / "typed" / name


def table(folder, text):
    (folder / "sheet.csv").write_text(text)
    return read_table(folder / "sheet.csv")


def patient(folder, text):
    add_patient(folder).write_text(text)
    return load_patient(folder, "0001").clinical


def said(notices):
    return " ".join(message for _, message in notices)


@pytest.mark.parametrize(
    ("name", "spellings"),
    [
        ("Age", ["Age (years)", "age_yrs", "Age at arrest [y]"]),
        ("Sex", ["Gender", "Sex (M/F)"]),
        ("ROSC", ["ROSC (min)", "Time to ROSC", "rosc_minutes"]),
        ("OHCA", ["Out-of-hospital cardiac arrest", "OHCA (Y/N)"]),
        ("Shockable Rhythm", ["Shockable", "Initial rhythm shockable?", "VFib"]),
        ("TTM", ["TTM (°C)", "Target temperature", "TTM target ºC"]),
        ("Outcome", ["Outcome at 6 months", "Outcome (0=Good, 1=Poor)"]),
        ("CPC", ["CPC at 6 months", "cpc_3m", "6-month CPC", "CPC score (1-5)"]),
        (None, ["Good outcome", "Outcome (1=good)", "Outcome Probability", "CPC 1-2", "CPC at discharge"]),
        (None, ["Baseline CPC", "Age (months)", "Age > 65", "ROSC time", "Hospital number", "Non-shockable"]),
    ],
)
def test_only_names_that_leave_no_doubt_are_read(name, spellings):
    assert {recognise_name(spelling) for spelling in spellings} == {name}


@pytest.mark.parametrize(
    ("name", "spelt", "typed"),
    [
        ("Age", "63", ["63 y", "63yrs", "63 years old", "63 y/o", "63,0"]),
        ("Age", "90", [">89", "> 89 y", "90+", "≥90"]),
        ("ROSC", "12", ["12 min", "12min.", "12'", "~12", "720 s", "0,2 h"]),
        ("TTM", "33", ["33°C", "33 ºC", "33C", "33℃", "33 degrees", "TTM 33", "91.4 °F"]),
        ("TTM", None, ["", "nan", "none", "No", "not cooled", "0"]),
        ("TTM", "unknown", ["unknown", "?", "not recorded"]),
        ("Outcome", "Poor", ["POOR", "unfavourable", "1", "Poor.", "Ｐｏｏｒ"]),
        ("OHCA", "False", ["IHCA", "in-hospital", "no"]),
        ("Shockable Rhythm", "True", ["VF", "pVT", "shockable"]),
        ("Shockable Rhythm", "False", ["PEA", "Asystole", "non-shockable"]),
        ("CPC", "2", ["2.0", "CPC 2", "2 (moderate disability)"]),
    ],
)
def test_values_with_units_and_words(name, spelt, typed):
    assert {spell_value(name, text) for text in typed} == {spelt}


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("Age", ">65", "is a range"),
        ("Age", "6 months", "not a number of years"),
        ("Age", "1951-05-02", "is a time or a date"),
        ("ROSC", "14:30", "not a number of minutes from arrest"),
        ("ROSC", "11 h", "outside 0 to 600 minutes"),
        ("TTM", "32-36", "is a range"),
        ("TTM", "yes", "such as 33"),
        ("TTM", "33 h", "such as 33"),
        ("CPC", "2.6", "categories"),
        ("CPC", "2-3", "not a number"),
        ("CPC", "6", "outside 1 to 5"),
    ],
)
def test_a_value_that_cannot_be_read_names_its_cause(name, text, cause):
    with pytest.raises(ValueError, match=cause):
        spell_value(name, text)


@pytest.mark.parametrize(
    "line", ["TTM: cooled", "TTM: ?", "TTM: 33\nTTM: 36", "TTM = 33", "Cooling: 33", "\0"]
)
def test_an_unreadable_ttm_is_not_none(tmp_path, line):
    assert math.isnan(encode_age_sex_ttm(patient(tmp_path, f"Age: 50\n{line}"))["ttm_none"])


@pytest.mark.parametrize("line", ["TTM: nan", "TTM: none", ""])
def test_a_blank_ttm_is_none_as_in_icare(tmp_path, line):
    assert encode_age_sex_ttm(patient(tmp_path, f"Age: 50\n{line}"))["ttm_none"] == 1


def test_the_typed_patient_files(tmp_path, notices):
    shutil.copy(case("ttm-33C.txt"), add_patient(tmp_path))
    assert load_patient(tmp_path, "0001").clinical == Clinical(63, "male", ttm_celsius=33)
    assert not notices
    shutil.copy(case("gender-age-years.txt"), add_patient(tmp_path))
    assert load_patient(tmp_path, "0001").clinical == Clinical(63, "female", shockable_rhythm=1)
    assert "'Age (years)' as Age, 'Gender' as Sex" in said(notices)


def test_every_ignored_field_is_named(tmp_path, notices):
    assert patient(tmp_path, "Sex: M\nGender: F\nWeight: 80\nAge (months): 700\n").sex == "male"
    assert "'Gender', 'Weight', 'Age (months)' (if it means Age" in said(notices)


def test_cpcs_in_the_outcome_column_are_refused():
    with pytest.raises(DataError, match=r"line 3: .* holds '5'.*name the column CPC"):
        read_columns(read_table(case("outcome-holds-cpc.csv")))


def test_outcomes_in_digits_are_read_with_a_line_that_says_how(tmp_path, notices):
    assert list(parse_label_table(table(tmp_path, "Patient,Outcome\na,1\nb,0"))["outcome"]) == [1, 0]
    assert "0 is read as Good and 1 as Poor" in said(notices)


def test_cpcs_in_the_outcome_lines_of_a_folder_are_no_labels(tmp_path, notices):
    texts = {"a": "Outcome: 1", "b": "Outcome: 4", "c": "Outcome: Good", "d": "Outcome: 1\nCPC: 1"}
    for name, text in texts.items():
        add_patient(tmp_path, name).write_text(text)
    assert read_labels(tmp_path, texts)["outcome"].dropna().to_dict() == {"c": 0, "d": 0}
    assert "a.txt, line 1: Outcome '1' may be a CPC" in said(notices)


def test_a_misnamed_outcome_column_is_read(notices):
    assert list(parse_label_table(read_table(case("outcome-column-misnamed.csv")))["cpc"]) == [1, 5, 2, 4]
    assert "'CPC at 6 months' is read as CPC" in said(notices)


def test_doubtful_columns_are_named_and_not_read(tmp_path, notices):
    header = "Study ID,CPC 3 months,CPC 6 months,Good outcome,OHCA,Sex,Ward,Start hour,TTM,Age"
    columns = read_columns(
        table(tmp_path, f"{header}\na,3,2,1,1,1,x,4,yes,63 y\nb,5,5,0,2,2,y,5,,"), also=["Start hour"]
    )
    assert spell_values(columns.lookup(2)) == {"Age": "63", "TTM": "unknown"}
    assert columns.lookup(3)("Start hour").value == "5"
    assert len(columns.unused) == 6
    assert all(repr(column) in said(notices) for column in columns.unused)
    assert "if it means Outcome, name it so and write Good or Poor" in said(notices)
    with pytest.raises(DataError, match=r"no Outcome or CPC column.*'CPC 3 months'"):
        parse_label_table(columns.table)


def test_a_total_is_no_patient_and_an_unread_ttm_column_is_not_none(tmp_path, notices):
    columns = read_columns(table(tmp_path, "Patient,Age,Cooled to\na,63,33\nTotal,63,33\n"))
    assert [spell_values(columns.lookup(line)) for line in columns.table.cells.index] == [
        {"Age": "63", "TTM": "unknown"}
    ]
    assert "line 3: the row 'Total' is no patient" in said(notices)


def test_one_stray_byte_spoils_no_other_letter(tmp_path):
    (tmp_path / "sheet.csv").write_bytes("Patient,Hospital\na,Hôpital\n".encode() + b"b,H\xf4pital\n")
    assert list(read_table(tmp_path / "sheet.csv").cells["Hospital"]) == ["Hôpital"] * 2


PIECES = st.sampled_from([*"0139.,:-+e>~° /", "min", "y", "C", "F", "cpc", "٣", "²", "1e999", "no", "\n"])


@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(text=st.lists(PIECES, max_size=6).map("".join) | st.text(max_size=8))
def test_any_value_is_refused_or_spelt_so_that_it_reads_back(text):
    for name in VALUE_NAMES:
        try:
            spelt = spell_value(name, text)
        except ValueError as error:
            assert str(error).startswith(("is ", "could "))
        else:
            assert spelt is None or name == "Hospital" or spell_value(name, spelt) == spelt
