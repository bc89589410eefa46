"""Saved models, users' classifiers and DataFrames."""

import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.svm import LinearSVC
from sklearn.tree import DecisionTreeClassifier

import comacast
from comacast import ComacastError, validate
from tests.validation.conftest import QUICK

pytestmark = pytest.mark.usefixtures("small_forests")


@pytest.fixture
def table():
    rng, poor = np.random.default_rng(0), np.arange(36) % 2
    columns = {"x": rng.normal(poor), "y": rng.normal(size=36), "Hospital": np.repeat(list("ABD"), 12)}
    index = pd.Index([f"{number:04d}" for number in range(36)], name="patient")
    return pd.DataFrame(columns | {"Outcome": np.where(poor, "Poor", "Good"), "CPC": 1 + 4 * poor}, index)


def probabilities(result, method):
    return result.predictions.query("method == @method")["probability"].to_numpy()


def test_a_classifier_predicts_as_in_scikit_learns_own_folds(table):
    mine = LogisticRegression()
    result = validate(table, estimator=mine, resamples=100)
    expected = cross_val_predict(
        mine,
        table[["x", "y"]],
        table["Outcome"],
        groups=table["Hospital"],
        cv=LeaveOneGroupOut(),
        method="predict_proba",
    )
    assert probabilities(result, "LogisticRegression on table") == pytest.approx(expected[:, 1], abs=5.01e-4)
    assert not hasattr(mine, "coef_")
    assert "LogisticRegression on table minus clinical" in repr(result)
    assert ">LogisticRegression on table</td>" in result._repr_html_()


def test_classifiers_without_probabilities_seeds_or_a_taste_for_gaps(table, notices):
    table.iloc[::5, 0] = np.nan
    mine = {"<svm>": LinearSVC(), "one": ExtraTreesClassifier(3), "two": ExtraTreesClassifier(3)}
    result = validate(table, estimator=mine, split="A,B:D", resamples=100)
    assert len(set(probabilities(result, "<svm> on table"))) > 5
    assert list(probabilities(result, "one on table")) == list(probabilities(result, "two on table"))
    assert [message.split()[0] for kind, message in notices if kind == "imputed features"] == ["<svm>"]
    assert "<svm>" not in result._repr_html_()


def test_a_classifier_on_a_methods_features_beside_a_saved_model(cohort, model, cache, notices):
    tree = DecisionTreeClassifier(random_state=0)
    result = validate(
        cohort, model=model, estimator=tree, split="A:B,D,E", config=QUICK, cache=cache, resamples=100
    )
    assert list(result.run["methods"]) == [
        "DecisionTreeClassifier on ciplv-graph",
        "model",
        "ciplv-graph",
        "clinical",
    ]
    features = comacast.extract_features(cohort, config=QUICK, cache=cache).set_index("patient")
    rows = result.predictions.query("method == 'model'").set_index("patient")
    trained = features.drop(rows.index)
    poor = ["Poor" in (cohort / patient / f"{patient}.txt").read_text() for patient in trained.index]
    expected = tree.fit(trained, poor).predict(features.loc[rows.index])
    assert list(probabilities(result, "DecisionTreeClassifier on ciplv-graph")) == list(expected)
    assert "trained on 6 of the 6 tested patients" in dict(notices)["patient in training"]
    assert result.run["flow"] == {"in the data": 8, "only trained on": 2}


def test_training_patients_are_known_by_id_or_by_features(cohort, model, tmp_path, run_cli):
    comacast.simulation.simulate_cohort(tmp_path / "other", patients=6, hours=[20], recording_s=12, seed=5)
    for source, old, new in [
        (cohort, "0001", "X1"),
        *((tmp_path / "other", f"000{n}", f"Y{n}") for n in (1, 2)),
    ]:
        folder = shutil.copytree(source / old, tmp_path / "data" / new)
        for path in list(folder.iterdir()):
            if path.suffix in (".txt", ".hea"):
                path.write_text(
                    path.read_text().replace(f"{old}_", f"{new}_").replace(f": {old}", f": {new}")
                )
            path.rename(folder / path.name.replace(old, new, 1))
    shutil.copytree(tmp_path / "other/0003", tmp_path / "data/0003")
    status, out, err = run_cli(
        "validate", tmp_path / "data", "--model", model, "-o", tmp_path, "--resamples", 100
    )
    assert status == 0
    assert all(
        "2 of the 4 tested patients" in text and "(0003, X1)" in " ".join(text.split()) for text in (out, err)
    )
    new = pd.read_csv(tmp_path / "subgroups.csv").query("level == 'not in its training'")
    assert set(zip(new["method"], new["patients"], strict=True)) == {("model", 2)}


def test_a_dataframe_reads_as_its_file(table, tmp_path):
    table = table.assign(flag=pd.array([True, None, False] * 12), count=pd.array([1, 5, None, 2] * 9))
    table.to_csv(tmp_path / "table.csv")
    expected = validate(tmp_path / "table.csv", split="A:B", resamples=100).predictions
    labels = ["Hospital", "Outcome", "CPC"]
    features = table.drop(columns=labels).reset_index().astype({"patient": int}).iloc[::-1]
    given = validate(features, labels=table[labels].rename_axis(None), split="A:B", resamples=100)
    pd.testing.assert_frame_equal(given.predictions, expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": np.zeros((3, 2))}, "data is of type ndarray; give a DataFrame, or the path"),
        ({"data": None}, "data is None"),
        ({"data": pd.DataFrame({"x": [1, 2]})}, "the DataFrame `data`: has no 'patient' column or index"),
        ({"data": pd.DataFrame({"patient": []})}, "has no rows"),
        ({"labels": [0, 1]}, "labels is of type list"),
        (
            {"labels": pd.DataFrame({"patient": [1, None], "CPC": 1})},
            "`labels`, row 1: the patient id is empty",
        ),
        ({"output": pd.DataFrame()}, "labels as labels="),
        ({"methods": LogisticRegression()}, "a classifier goes in estimator="),
        ({"model": LogisticRegression()}, "the path of a model folder"),
        ({"split": 5}, "such as '5-fold'"),
        ({"config": 3}, "TOML file"),
        ({"estimator": LogisticRegression}, "is the class LogisticRegression"),
        ({"estimator": LinearRegression()}, "no classifier"),
        ({"estimator": "svm"}, "give a scikit-learn classifier"),
        ({"estimator": LogisticRegression(C=-1)}, r"LogisticRegression\(C=-1\) could not be fitted: The 'C'"),
        ({"methods": "trajectory"}, "on the recordings of --labels DATA"),
    ],
)
def test_a_wrong_argument_says_what_is_accepted(table, arguments, message):
    with pytest.raises(ComacastError, match=message):
        validate(**{"data": table} | arguments)


def test_a_table_is_known_at_one_horizon_only(table, cohort):
    with pytest.raises(ComacastError, match="give the one horizon"):
        validate(table, labels=cohort, methods="trajectory", hours=[24, 72])


def test_leaving_one_patient_out_is_noted_and_lets_noise_beat_nothing(table):
    result = validate(table.drop(columns="x").iloc[:22], split="22-fold", resamples=100)
    lead = result.differences.query("score == 'Within-Hospital AUROC'").iloc[0]
    assert lead["value"] > 0.1 and lead["low"] <= 0
    assert any("So many small folds" in note for note in result.run["notes"])
