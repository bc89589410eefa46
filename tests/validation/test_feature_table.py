import numpy as np
import pandas as pd
import pytest

from comacast.api.validate import validate
from comacast.errors import ComacastError
from comacast.validation.feature_table import read_table_study
from tests.cohorts import add_patient
from tests.shared_data import shared_path

pytestmark = pytest.mark.usefixtures("small_forests")

COUNT = 60


@pytest.fixture
def labels():
    poor = np.arange(COUNT) % 2 == 1
    return pd.DataFrame(
        {
            "Patient": [f"{n + 1:04d}" for n in range(COUNT)],
            "Hospital": np.repeat(list("ABD"), COUNT // 3),
            "Age": np.random.default_rng(0).integers(30, 90, COUNT),
            "Outcome": np.where(poor, "Poor", "Good"),
            "CPC": np.where(poor, 3 + np.arange(COUNT) % 3, 1),
        }
    )


@pytest.fixture
def features(labels):
    noise = np.random.default_rng(1).normal(size=(COUNT, 5))
    table = pd.DataFrame(noise, columns=[f"noise_{n}" for n in range(5)])
    return table.assign(patient=labels["Patient"], marker=noise[::-1, 0] + 4 * (labels["Outcome"] == "Poor"))


def save(folder, features, labels, **options):
    features.to_csv(folder / "features.csv", index=False, **options)
    labels.to_csv(folder / "labels.csv", index=False, **options)
    return folder / "features.csv", folder / "labels.csv"


def summaries(study):
    return pd.DataFrame({row.patient: row.summary for row in study.candidates[0].training.features}).T


def test_a_planted_feature_beats_the_baseline_and_ranks_first(tmp_path, features, labels):
    table, labels_path = save(tmp_path, features.sample(frac=1, random_state=0), labels)
    result = validate(table, labels=labels_path, resamples=200)
    assert list(result.run["methods"]) == ["table", "table+clinical", "clinical"]
    gain = result.differences.query(
        "method == 'table' and reference == 'clinical' and score == 'Outcome AUROC'"
    )
    assert gain["low"].item() > 0.2
    assert result.importance.query("method == 'table'")["feature"].iloc[0] == "marker"


def test_a_table_saved_by_a_spreadsheet_reads_as_the_clean_one(tmp_path, features, labels):
    flag = np.arange(COUNT) % 5 == 0
    clean = summaries(read_table_study(*save(tmp_path, features.assign(flag=1 * flag, sex=1 * flag), labels)))
    typed = features.assign(
        patient=features["patient"].astype(int),
        flag=np.where(flag, "yes", "NO"),
        sex=np.where(flag, "M", "F"),
    )
    paths = save(tmp_path, typed, labels, sep=";", decimal=",", encoding="utf-16")
    pd.testing.assert_frame_equal(summaries(read_table_study(*paths)), clean)


def test_labels_and_hospitals_never_become_features(tmp_path, features, labels, notices):
    leaky = features.assign(
        outcome=labels["Outcome"],
        CPC=labels["CPC"],
        Hospital=labels["Hospital"],
        y=(labels["Outcome"] == "Good") * 7,
        grade=-labels["CPC"],
        site=labels["Hospital"].map(ord),
    )
    assert set(summaries(read_table_study(*save(tmp_path, leaky, labels)))) == set(features) - {"patient"}
    named = [message.split("'")[1] for kind, message in notices if kind == "not a feature"]
    assert named == ["outcome", "CPC", "Hospital", "y", "grade", "site"]


def test_counters_and_restatements_are_no_features_under_any_name(tmp_path, features, labels, notices):
    rng = np.random.default_rng(2)
    poor, rows = labels["Outcome"] == "Poor", np.arange(COUNT)
    leaks = [
        rows,
        rng.permutation(COUNT) + 100,
        rng.choice(100, COUNT, replace=False),  # the index of a table that was filtered and shuffled
        rows % 20,
        rows / 7,
        np.cumsum(rng.integers(1, 5000, COUNT)),
        np.where(poor, "dependent", "independent"),
        poor * 3 + rows % 3,  # another outcome scale
        poor ^ (rows < 2),  # with slips of the pen
        poor + rng.normal(0, 0.01, COUNT),
        labels["CPC"] == 5,
        labels["CPC"] + rng.normal(0, 0.05, COUNT),
        np.where(poor, rng.random(COUNT), np.nan),
    ]
    honest = {"age": labels["Age"], "flag": rng.random(COUNT) < 0.2, "count": rng.integers(0, 10**6, COUNT)}
    honest |= {"grade": poor + rng.integers(0, 3, COUNT), "strong": poor * 1.1 + rng.random(COUNT)}
    table = features.assign(**honest, **{f"x{n}": leak for n, leak in enumerate(leaks)})
    assert set(summaries(read_table_study(*save(tmp_path, table, labels)))) == {*features, *honest} - {
        "patient"
    }
    assert sum(kind == "not a feature" for kind, _ in notices) == len(leaks)
    assert any("'strong' alone tells" in message for _, message in notices)


def test_the_row_numbers_that_pandas_saves_are_no_feature():
    study = read_table_study(shared_path("..") / "cases/typed/row-number-feature.csv", None)
    assert list(summaries(study)) == ["noise"]


def test_no_real_feature_is_taken_for_a_leak(notices):
    for table, count in [("band-powers.csv", None), ("patients.csv", 6)]:
        study = read_table_study(shared_path(f"icare/{table}"), shared_path("icare/patients.csv"))
        width = pd.read_csv(shared_path(f"icare/{table}"), nrows=1).shape[1]
        assert summaries(study).shape[1] == (count or width - 1)
    assert "suspicious feature" not in dict(notices)


def test_a_patient_in_one_table_only_is_named(tmp_path, features, labels, notices):
    study = read_table_study(*save(tmp_path, features.iloc[1:], labels.iloc[:-1]))
    assert len(study.labels) == COUNT - 2
    unmatched = " ".join(message for kind, message in notices if kind == "unmatched patient")
    assert "patient 0001 is not in" in unmatched
    assert "patient 0060 is not in" in unmatched


def test_a_copied_row_is_not_trained_on_when_its_twin_is_tested(tmp_path, features, labels, notices):
    measured = features.columns.drop("patient")
    features.loc[COUNT - 2, measured] = features.loc[0, measured]
    table, labels_path = save(tmp_path, features, labels)
    folds = validate(table, labels=labels_path, resamples=100).run["folds"]
    assert {name: fold["train"] for name, fold in folds.items()} == {"A": 39, "B": 40, "D": 39}
    assert any("patients 0001, 0059 have the same features" in message for _, message in notices)


def test_labels_may_stand_in_the_table_itself_or_in_a_data_folder(tmp_path, features, labels):
    table, _ = save(tmp_path, features.assign(Outcome=labels["Outcome"]), labels)
    alone = read_table_study(table, None)
    assert [candidate.name for candidate in alone.candidates] == ["table", "clinical"]
    assert "without clinical values" in alone.notes[-1]
    for row in labels.itertuples():
        add_patient(tmp_path / "data", row.Patient, poor=row.Outcome == "Poor", Simulated=True)
    from_folder = read_table_study(table, tmp_path / "data")
    assert from_folder.simulated == COUNT
    assert list(from_folder.labels["outcome"]) == list(alone.labels["outcome"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda table: pd.concat([table, table.iloc[:1].assign(patient="1")]),
            "line 62: patient 0001 stands twice",
        ),
        (lambda table: table.assign(marker="high"), "line 2: marker 'high' is not a number"),
        (lambda table: table.assign(marker=1e200), "'marker' has values beyond"),
        (lambda table: table[["patient"]], "holds no features"),
        (lambda table: table.assign(patient="x" + table["patient"]), "shares no patient"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(tmp_path, features, labels, change, message):
    with pytest.raises(ComacastError, match=message):
        read_table_study(*save(tmp_path, change(features), labels))


def test_mistaken_options_name_the_remedy(tmp_path, features, labels):
    table, labels_path = save(tmp_path, features, labels)
    with pytest.raises(ComacastError, match="give a label table with --labels"):
        validate(table)
    with pytest.raises(ComacastError, match="leave out --method and --hours"):
        validate(table, labels=labels_path, hours=24)
    with pytest.raises(ComacastError, match="leave out --labels"):
        validate(tmp_path, labels=labels_path)
    with pytest.raises(ComacastError, match="would be overwritten"):
        validate(table.rename(tmp_path / "scores.csv"), tmp_path, labels=labels_path)
