import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score, confusion_matrix

import comacast
from comacast.cohort.tables import write_table
from comacast.patterns.classes import HIGHLY_MALIGNANT, PATTERNS
from comacast.report.review.legend import LOOKS
from comacast.validation.agreement import compare_readings
from comacast.validation.readings import read_readings

TYPED = {
    **{pattern: pattern for pattern in PATTERNS},
    **{look.label.upper(): pattern for pattern, look in LOOKS.items()},
    "Suppression": "suppressed",
    "GPDs on a suppressed background": "suppressed-with-discharges",
    "burst-suppression with identical bursts": "identical-bursts",
    "Burst suppression (non-identical)": "burst-suppression",
    "BS without identical bursts": "burst-suppression",
    "low_voltage": "low-voltage",
    "continuous w/ LPDs": "continuous-with-discharges",
    "Seizures": "seizure",
    "artifact": "uninterpretable",
}


def read(tmp_path, text):
    (tmp_path / "r.csv").write_text(text)
    return read_readings(tmp_path / "r.csv", ["0001", "0002"])


@pytest.mark.parametrize("name", ["r.csv", "r.xlsx", None])
def test_classes_are_read_as_people_type_them(tmp_path, name):
    sheet = pd.DataFrame({"Study ID": 1, "Hours since ROSC": range(len(TYPED)), "EEG class": list(TYPED)})
    if name:
        write_table(tmp_path / name, sheet)
    source = tmp_path / name if name else sheet.set_index(["Study ID", "Hours since ROSC"])
    assert read_readings(source, ["0001"]) == {"0001": dict(enumerate(TYPED.values()))}


def test_hours_are_read_as_typed_and_what_is_left_out_is_named(tmp_path, notices):
    rows = "1;12 h;sz;\n1;13,9;sz;\n1;hour 14;sz;\n1;36:30:00;sz;\n1;36;seizure;\n2;5;;\n7;5;sz;\n"
    readings = read(tmp_path, f"Patient;Hour;Pattern;Notes\n{rows}")
    assert readings == {"0001": dict.fromkeys([12, 13, 14, 36], "seizure")}
    said = " ".join(message for _, message in notices)
    assert "'Notes'" in said and "left out: 7" in said and "line 7: has no class" in said


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("1,12,GPD", "line 2: 'GPD' .* give the background"),
        ("1,12,supressed", "if it means suppressed"),
        ("1,12,seizure?", "not one of the ten"),
        ("1,12,not suppressed", "not one of the ten"),
        ("1,12,3", "write one of"),
        ("1,,seizure", "line 2: the hour ''"),
        ("1,-1,seizure", "no number of hours"),
        ("1,2024-03-01 14:00,seizure", "no number of hours"),
        ("1,12,seizure\n0001,12.5,continuous", "line 3: hour 12 of patient 0001 is continuous here"),
        ("9,12,seizure", "none of its patients"),
        ("1,12,", "holds no class"),
    ],
)
def test_a_row_that_could_mean_two_things_is_refused(tmp_path, rows, cause):
    with pytest.raises(comacast.ComacastError, match=cause):
        read(tmp_path, f"patient,hour,pattern\n{rows}\n")


def test_bad_readings_stop_the_review_before_it_writes(ward, tmp_path):
    with pytest.raises(comacast.ComacastError, match="no column 'hour'"):
        comacast.review(ward, tmp_path / "out", readings=pd.DataFrame({"patient": [1], "pattern": "seizure"}))
    assert not (tmp_path / "out").exists()


def test_kappa_and_confusion_are_those_of_scikit_learn():
    rng = np.random.default_rng(0)
    ours = pd.Series(rng.choice(PATTERNS, 240))
    theirs = ours.where(rng.random(240) < 0.6, rng.choice(PATTERNS, 240))
    hours = pd.DataFrame(
        {"patient": np.repeat(list("abcdefghijkl"), 20), "hour": range(240), "pattern": ours}
    )
    readings = {patient: theirs[rows.index].to_dict() for patient, rows in hours.groupby("patient")}
    readings["a"][999] = "seizure"
    result = compare_readings(readings, hours)

    both = (ours != "uninterpretable") & (theirs != "uninterpretable")
    yes, our_yes = theirs.isin(HIGHLY_MALIGNANT), ours.isin(HIGHLY_MALIGNANT)
    pairs = [(theirs, ours), (yes, our_yes), (yes[both], our_yes[both])]
    table = result.agreement
    np.testing.assert_allclose(table["kappa"], [cohen_kappa_score(*pair) for pair in pairs])
    assert (table["hours"].tolist(), result.unmatched) == ([240, 240, both.sum()], 1)
    assert table.at[1, "reader_only"] == (yes & ~our_yes).sum() != table.at[1, "comacast_only"]
    assert ((table["kappa_low"] < table["kappa"]) & (table["kappa"] < table["kappa_high"])).all()
    expected = confusion_matrix(theirs, ours, labels=PATTERNS)
    np.testing.assert_array_equal(result.confusion.set_index("reader"), expected)


@pytest.mark.parametrize("hour", [12, 99])
def test_kappa_is_undefined_with_one_class_or_no_hour(ward, tmp_path, cache, hour):
    readings = pd.DataFrame({"patient": ["0001"], "hour": hour, "pattern": "suppressed"})
    result = comacast.review(ward, tmp_path, patients="0001", hours=13, readings=readings, cache=cache)
    assert result.agreement["kappa"].isna().all()
    assert len(pd.read_csv(tmp_path / "compared.csv")) == (hour == 12)
    assert "undefined" in result.index.read_text(encoding="utf-8")
