import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from comacast.validation.calls import score_calls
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
    calls = score_calls(predictions.assign(method="m", hours=72.0, hospital=["A"] * 30 + ["B"] * 10))
    calls = calls.set_index(["hospital", "score"])
    assert list(calls.loc["all", "value"]) == [1 / 10, 2 / 10, 25 / 40, 3 / 10, 9 / 10]
    interval = calls.loc[("all", "Good called poor"), ["low", "high"]]
    assert tuple(interval) == pytest.approx(binomtest(1, 10).proportion_ci())
    assert np.isnan(calls.at[("B", "Good called poor"), "value"])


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
    assert list(predictions)[-4:] == ["used_eeg", "simulated", "call", "reason"]
    assert set(predictions.loc[predictions["patient"] == powers.index[0], "reason"]) == {"no usable EEG"}
