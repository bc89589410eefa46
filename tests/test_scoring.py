import json
import math
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import metrics

import comacast
import evaluate_model
from comacast.cohort.predictions import write_prediction
from comacast.scoring import CHALLENGE_SCORES, compute_challenge_score, compute_chance_level, compute_scores
from tests.cohorts import add_patient
from tests.shared_data import shared_path


@pytest.mark.parametrize("number", range(11))
def test_evaluate_model_equals_the_organisers_scorer(tmp_path, number):
    case = json.loads(shared_path("scores.json").read_text())[number]
    for row, hospital in enumerate(case["hospital"]):
        patient = f"{row:04d}"
        add_patient(
            tmp_path / "labels", patient, poor=case["outcome"][row], hospital=hospital, CPC=case["cpc"][row]
        )
        outcome = ["Good", "Poor"][case["predicted_outcome"][row]]
        write_prediction(
            tmp_path / "outputs", patient, outcome, case["probability"][row], case["predicted_cpc"][row]
        )
    expected = [
        math.nan if case["expected"][name] is None else case["expected"][name] for name in CHALLENGE_SCORES
    ]
    scores = evaluate_model.evaluate_model(tmp_path / "labels", tmp_path / "outputs")
    np.testing.assert_allclose(scores, expected, rtol=0, atol=1e-9)
    alone = evaluate_model.compute_challenge_score(case["outcome"], case["probability"], case["hospital"])
    np.testing.assert_allclose(alone, expected[0], rtol=0, atol=1e-9)


def test_the_strict_score_limits_false_positives_by_the_good_patients():
    outcome = [1] * 5 + [0] + [1] * 15 + [0] * 9  # one false positive is 5% of the Poor and 10% of the Good
    ranked = (outcome, np.linspace(1, 0, 30), ["A"] * 30)
    assert compute_challenge_score(*ranked) == 1
    assert compute_challenge_score(*ranked, strict=True) == 0.25


def score_slowly(outcome, probability, hospital, strict):
    found = 0
    for name in set(hospital):
        poor, good = (probability[(hospital == name) & (outcome == side)] for side in (1, 0))
        allowed = [t for t in [*probability, 2] if 20 * (good >= t).sum() <= len(good if strict else poor)]
        found += (poor >= min(allowed)).sum()
    return found / outcome.sum()


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 10**6), size=st.integers(2, 150), levels=st.integers(1, 50))
def test_scores_equal_slow_references(seed, size, levels):
    rng = np.random.default_rng(seed)
    outcome, hospital = np.r_[0, 1, rng.integers(0, 2, size - 2)], rng.choice(["A", "B"], size)
    probability = np.round((0.3 * outcome + 0.7 * rng.random(size)) * levels) / levels
    called = (probability > 0.5).astype(int)
    scores = compute_scores(
        outcome=outcome,
        cpc=outcome,
        hospital=hospital,
        predicted_outcome=called,
        probability=probability,
        predicted_cpc=called,
    )
    assert scores["Challenge Score"] == score_slowly(outcome, probability, hospital, strict=False)
    assert scores["Strict Score"] == score_slowly(outcome, probability, hospital, strict=True)
    assert scores["Outcome AUROC"] == pytest.approx(metrics.roc_auc_score(outcome, probability))
    assert scores["Outcome AUPRC"] == pytest.approx(metrics.average_precision_score(outcome, probability))
    assert scores["Outcome F-measure"] == pytest.approx(metrics.f1_score(outcome, called, average="macro"))


@pytest.fixture
def scored(tmp_path):
    for patient, poor, hospital in [("0001", True, "A"), ("0002", False, "A"), ("0003", False, "b")]:
        add_patient(tmp_path / "labels", patient, poor=poor, hospital=hospital)
        write_prediction(tmp_path / "outputs", patient, "Good", 0.4 if poor else 0.195, 1.553)
    return tmp_path / "labels", tmp_path / "outputs"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (None, "missing"),
        ("", "no 'Outcome:' line"),
        ("Outcome: Good\nOutcome Probability: nan\nCPC: 1", "line 2"),
        ("Outcome: Good\nOutcome Probability: 19.5\nCPC: 1", "outside 0 to 1"),
        ("Outcome: Fair\nOutcome Probability: 0.1\nCPC: 1", "not Good or Poor"),
        ("Outcome: Good\nOutcome: Poor\nOutcome Probability: 0.1\nCPC: 1", "given twice"),
        ("Patient: 0003\nOutcome: Good\nOutcome Probability: 0.1\nCPC: 1", "patient '0003'"),
    ],
)
def test_a_missing_or_unreadable_output_is_named(scored, text, cause):
    path = scored[1] / "0002" / "0002.txt"
    path.unlink() if text is None else path.write_text(text)
    with pytest.raises(comacast.ComacastError, match=f"patient 0002.*{cause}"):
        comacast.score(*scored)


def test_an_output_as_people_type_it(scored):
    expected = comacast.score(*scored)
    typed = "patient: 2\r\n\r\nOutcome probability :  0,195\r\nOUTCOME: good \r\nCPC: 1,553"
    (scored[1] / "0002" / "0002.txt").write_bytes(typed.encode("utf-16"))
    assert comacast.score(*scored).equals(expected)


def test_nobody_is_dropped_silently(scored, notices):
    write_prediction(scored[1], "0009", "Good", 0.1, 1)
    comacast.score(*scored)
    assert "0009" in dict(notices)["output without a label"]
    add_patient(scored[0], "0009", poor=None)
    with pytest.raises(comacast.ComacastError, match="no Outcome for patient 0009"):
        comacast.score(*scored)


def test_the_command_adds_the_strict_score_and_the_hospitals(scored, run_cli):
    status, text, _ = run_cli("score", *scored)
    assert status == 0
    assert "Strict Score: 1.000" in text
    scores = json.loads(run_cli("score", *scored, "--json")[1])
    assert scores["Outcome Accuracy"] == pytest.approx(2 / 3)
    assert [(row["hospital"], row["patients"], row["Outcome AUROC"]) for row in scores["hospitals"]] == [
        ("A", 2, 1),
        ("b", 1, None),
    ]
    assert (scores["Sensitivity"], scores["False-Positive Rate"]) == (0, 0)


def test_the_chance_level_is_the_mean_over_random_orders():
    outcome, hospital = [1, 0, 1, 0, 0], list("AAABB")
    mean = np.mean([compute_challenge_score(outcome, order, hospital) for order in permutations(range(5))])
    assert compute_chance_level(outcome, hospital) == pytest.approx(mean)
    outcome, hospital, rng = [1] * 65 + [0] * 25, ["A"] * 90, np.random.default_rng(0)
    for strict in (False, True):
        drawn = [
            compute_challenge_score(outcome, rng.random(90), hospital, strict=strict) for _ in range(800)
        ]
        assert compute_chance_level(outcome, hospital, strict=strict) == pytest.approx(
            np.mean(drawn), abs=0.008
        )


LABELS = pd.DataFrame({"Patient": [1, 2, 3], "Hospital": list("AAb"), "CPC": [5, 1, 1]})
PREDICTED = pd.DataFrame(
    {
        "patient": ["0003", "0002", "0001"],
        "outcome": "Good",
        "probability": [0.1951, 0.1949, 0.4],
        "cpc": 1.5531,
    }
)


def test_tables_score_as_the_folders_do(scored, tmp_path):
    LABELS.to_csv(tmp_path / "labels.csv", index=False, sep=";")
    PREDICTED.to_csv(tmp_path / "predicted.csv", index=False)
    for labels in (scored[0], LABELS, tmp_path / "labels.csv"):
        for outputs in (scored[1], PREDICTED, tmp_path / "predicted.csv"):
            pd.testing.assert_frame_equal(comacast.score(labels, outputs), comacast.score(*scored))
    scores = comacast.score(
        LABELS, PREDICTED.drop(columns="cpc").assign(outcome=["Good", "Poor", "Poor"])
    ).iloc[0]
    assert (scores["Sensitivity"], scores["False-Positive Rate"]) == (1, 0.5)
    assert math.isnan(scores["CPC MAE"])


@pytest.mark.parametrize(
    ("labels", "outputs", "message"),
    [
        ([0, 1, 1], PREDICTED, "labels is of type list; give a DataFrame"),
        (LABELS, np.ones(3), "outputs is of type ndarray"),
        (PREDICTED, LABELS, "holds predictions"),
        (LABELS, LABELS, "has no outcome column"),
        (LABELS, PREDICTED.iloc[1:], "no output for patient 3"),
        (LABELS, pd.concat([PREDICTED] * 2), "row 3: patient 3 stands twice"),
        (LABELS, PREDICTED.assign(probability=40), "not from 0 to 1"),
        (LABELS, PREDICTED.assign(probability=np.nan), "not from 0 to 1"),
        (LABELS, PREDICTED.assign(outcome=None), "not Good or Poor"),
        (LABELS.assign(CPC=[5, 1, None]), PREDICTED, "no Outcome for patient 3"),
    ],
)
def test_a_table_that_cannot_be_scored_says_why(labels, outputs, message):
    with pytest.raises(comacast.ComacastError, match=message):
        comacast.score(labels, outputs)
