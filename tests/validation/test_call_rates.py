import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from comacast.validation.calls import cross_calls, score_calls
from tests.report.pages import read_words
from tests.shared_data import shared_path


def test_patients_without_eeg_count_as_indeterminate_and_in_no_error_rate():
    groups = {
        ("Good", "poor", "above"): 1,
        ("Good", "good", "below"): 9,
        ("Good", "indeterminate", "no usable EEG"): 20,
        ("Poor", "good", "below"): 2,
        ("Poor", "poor", "above"): 3,
        ("Poor", "indeterminate", "between"): 5,
    }
    rows = [row for row, count in groups.items() for _ in range(count)]
    predictions = pd.DataFrame(rows, columns=["true_outcome", "call", "reason"])
    predictions = predictions.assign(
        method="m", hours=72.0, hospital=["A"] * 30 + ["B"] * 10, patient=range(40)
    )
    calls = score_calls(predictions).set_index(["hospital", "score"])
    crossed = cross_calls(predictions).query("hospital == 'all'")
    assert crossed[["call", "good", "poor"]].to_numpy().tolist() == [
        ["poor", 1, 3],
        ["indeterminate", 20, 5],
        ["good", 9, 2],
    ]
    assert list(calls.loc["all", "value"]) == [
        1 / 10,
        2 / 10,
        25 / 40,
        3 / 10,
        9 / 10,
        3 / 4,
        9 / 11,
        1 / 10,
        3 / 10,
    ]
    interval = calls.loc[("all", "Good called poor"), ["low", "high"]]
    assert tuple(interval) == pytest.approx(binomtest(1, 10).proportion_ci())
    assert np.isnan(calls.at[("B", "Good called poor"), "value"])


def test_a_call_of_poor_at_any_horizon_counts_from_then_on():
    stays = {
        "a": ["poor", "good"],
        "b": ["good", "poor"],
        "c": ["good", "good"],
        "d": [None, "good"],
        "e": [None, None],
    }
    rows = [
        {
            "patient": patient,
            "hours": hours,
            "call": call or "indeterminate",
            "reason": call or "no usable EEG",
        }
        for patient, calls in stays.items()
        for hours, call in zip([24, 72], calls, strict=True)
    ]
    calls = score_calls(pd.DataFrame(rows[::-1]).assign(method="m", hospital="A", true_outcome="Good"))
    ever = calls.query("hospital == 'all' and score == 'Good ever called poor'")
    assert ever[["hours", "count", "patients"]].to_numpy().tolist() == [[24, 1, 3], [72, 2, 4]]


def test_real_band_powers_hold_both_rates_in_unseen_hospitals(tmp_path, run_cli, small_forests):
    powers = pd.read_csv(shared_path("icare/band-powers.csv"), dtype={"patient": str}, index_col="patient")
    powers = powers.filter(like="Cz-Pz")
    powers.iloc[0] = np.nan
    powers.to_csv(tmp_path / "powers.csv")
    labels = shared_path("icare/patients.csv")
    _, out, _ = run_cli(
        "validate", tmp_path / "powers.csv", "--labels", labels, "-o", tmp_path, "--resamples", 100
    )
    calls = pd.read_csv(tmp_path / "calls.csv").query("hospital == 'all'").set_index(["method", "score"])
    own = calls.loc["table+clinical"]
    assert 0 < own.at["Good called poor", "value"] < 0.05 and 0 < own.at["Poor called good", "value"] < 0.10
    assert own.at["Indeterminate", "value"] < 0.9
    assert calls.at[("clinical", "Indeterminate"), "value"] == 1
    for text in (out, read_words((tmp_path / "report.html").read_text())):
        assert f"{own.at['Indeterminate', 'count']}/606" in text
    predictions = pd.read_csv(tmp_path / "predictions.csv", dtype={"patient": str})
    assert list(predictions)[11:15] == ["used_eeg", "simulated", "call", "reason"]
    assert set(predictions.loc[predictions["patient"] == powers.index[0], "reason"]) == {"no usable EEG"}
