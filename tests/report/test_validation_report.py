from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score, roc_curve

from comacast.report.validation import render_validation_report
from comacast.report.validation_figures import bin_probabilities, draw_roc
from tests.report.pages import MARKUP, read_figures, read_words


def test_names_from_the_data_stay_text_in_pages_figures_and_tables(table_report):
    path, _ = table_report
    page = path.read_text()
    assert MARKUP in read_words(page) and MARKUP not in page
    figures = read_figures(page)
    assert list(figures) == ["ROC curves", "By hospital", "Calibration", "Feature importance"]
    assert MARKUP in figures["By hospital"]
    assert {r"$\undefined{$ <b>", "=功率"} <= set(figures["Feature importance"])
    assert "'=1+1" in set(pd.read_csv(path.parent / "scores.csv")["hospital"])
    assert str(path.parent) not in page


def test_several_horizons_are_compared_and_one_outcome_has_no_roc(table_report):
    _, result = table_report
    tables = {
        name: pd.concat(
            [getattr(result, name).assign(hours=hours) for hours in (24.0, 72.0)], ignore_index=True
        )
        for name in ("scores", "differences", "predictions")
    }
    tables["predictions"]["true_outcome"] = "Poor"
    page = render_validation_report(replace(result, **tables, importance=result.importance.iloc[:0]))
    assert {"24", "72", "table", "clinical"} <= set(read_figures(page)["Scores by horizon"])
    for text in ("Scores at 24 h", "there is no curve", "No ranking is available for table, clinical"):
        assert text in read_words(page)


def test_the_report_holds_what_tripod_asks(table_report):
    result = table_report[1]
    rows = result.predictions
    patients = rows.assign(sex=np.where(rows["patient"].astype(int) % 4 < 2, "female", "male"))
    page = render_validation_report(
        replace(result, predictions=patients, importance=result.importance.iloc[:0])
    )
    assert "Sex: female (20)" in read_figures(page)["By sex, age, rhythm and temperature"]
    female = patients.query("method == 'table' and sex == 'female'")
    ordered = female.groupby("hospital").apply(
        lambda own: roc_auc_score(own["true_outcome"], own["probability"])
    )
    words = read_words(page)
    assert f"Sex: female 20 (10 Poor) {ordered.mean():.3f}" in words
    assert "Tested 40 (20 Good, 20 Poor)" in words and "Sex: male 20 (50%) 10 (50%) 10 (50%)" in words
    for title in (
        "Call against outcome",
        "Among the patients with usable EEG",
        "Calibration Slope",
        "By chance",
    ):
        assert title in words
    assert "\\n" not in words


def test_the_roc_curve_is_scikit_learns_and_its_low_end_is_enlarged(table_report):
    rows = table_report[1].predictions.query("method == 'table'")
    whole, low = draw_roc(rows).axes
    false, true, _ = roc_curve(rows["true_outcome"] == "Poor", rows["probability"], drop_intermediate=False)
    assert whole.lines[2].get_xydata() == pytest.approx(np.column_stack([false, true]))
    assert 0.05 < low.get_xlim()[1] < 0.2


def test_calibration_finds_a_planted_bias():
    rng = np.random.default_rng(0)
    probability = rng.random(5000)
    outcome = np.where(rng.random(5000) < probability / 2, "Poor", "Good")
    bins = bin_probabilities(pd.DataFrame({"probability": probability, "true_outcome": outcome}))
    assert len(bins) == 10
    assert list(bins["value"]) == pytest.approx(list(bins["probability"] / 2), abs=0.06)
    assert len(bin_probabilities(pd.DataFrame({"probability": 0.5, "true_outcome": outcome}))) == 1
