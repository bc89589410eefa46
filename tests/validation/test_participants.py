import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from comacast import validate
from comacast.cohort.clinical import Clinical
from comacast.validation.participants import describe_cohort, score_subgroups, tabulate_clinical
from tests.validation.predictions import make_predictions


@pytest.fixture(scope="module")
def predictions():
    own = make_predictions(60)
    clinical = [
        Clinical(
            age_years=np.nan if n == 0 else 35 + n,
            sex=["male", "female"][n % 2],
            ttm_celsius=[33, 36, np.nan][n % 3],
        )
        for n in range(60)
    ]
    own = own.join(tabulate_clinical(clinical)).assign(in_training=False, call="indeterminate")
    own["reason"] = np.where(own.index < 15, "no usable EEG", "between")
    return pd.concat([own, own.assign(method="clinical", reason="no usable EEG")], ignore_index=True)


def test_each_subgroup_is_scored_on_its_own_patients(predictions):
    subgroups = score_subgroups(predictions, resamples=100, seed=0).query("score == 'Outcome AUROC'")
    own = predictions.query("method == 'm'")
    expected = {
        ("eeg", "with usable EEG"): own.iloc[15:],
        ("sex", "female"): own.iloc[1::2],
        ("age", "under 65"): own.iloc[1:30],
        ("age", "65 or older"): own.iloc[30:],
        ("temperature", "TTM under 34.5 C"): own.iloc[::3],
        ("temperature", "no TTM"): own.iloc[2::3],
    }
    for (group, level), rows in expected.items():
        found = subgroups[(subgroups["group"] == group) & (subgroups["level"] == level)]
        assert list(found["patients"]) == [len(rows)] * 2  # the baseline has the same patients
        auroc = roc_auc_score(rows["true_outcome"] == "Poor", rows["probability"])
        assert list(found["value"]) == pytest.approx([auroc] * 2)
    assert "rhythm" not in set(subgroups["group"])


def test_the_cohort_is_described_by_outcome(predictions):
    cohort = describe_cohort(predictions).set_index(["outcome", "characteristic", "level"])
    poor = predictions.query("method == 'm' and true_outcome == 'Poor'")
    assert cohort.at[("Poor", "Age (years)", "known"), "median"] == poor["age"].median()
    assert cohort.at[("Poor", "Sex", "female"), "share"] == pytest.approx((poor["sex"] == "female").mean())
    assert cohort.at[("all", "Age (years)", "known"), "count"] == 59
    assert cohort.at[("all", "Usable EEG", "by 72 h"), "count"] == 45


def test_the_flow_accounts_for_every_patient(small_forests):
    hospitals = list("AAAABBBBDDBB")
    labels = pd.DataFrame({"patient": range(12), "Hospital": hospitals, "CPC": [1, 5] * 5 + [None, 1]})
    values = np.random.default_rng(0).random(12)
    values[4] = np.nan
    features = pd.DataFrame({"patient": [*range(11), 99], "x": values})
    flow = validate(features, labels=labels, split="A:B", resamples=100).flow
    assert flow[flow["method"].fillna("table") == "table"].set_index("stage")["patients"].to_dict() == {
        "in the data": 13,
        "left out: no features": 1,
        "left out: no outcome": 2,
        "left out: hospital not in the split": 2,
        "only trained on": 4,
        "tested": 4,
        "without usable EEG": 1,
        "with usable EEG": 3,
        "called poor": 0,
        "called indeterminate": 3,
        "called good": 0,
    }
