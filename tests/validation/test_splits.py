import numpy as np
import pandas as pd
import pytest

from comacast.errors import ComacastError
from comacast.validation.splits import make_split


def make_labels(count=60, hospitals="ABDE", seed=0):
    rng = np.random.default_rng(seed)
    columns = {
        "hospital": rng.choice(list(hospitals), count),
        "outcome": (rng.random(count) < 0.6).astype(int),
    }
    return pd.DataFrame(columns, index=[f"{n:04d}" for n in range(count)])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("split", ["hospital", "2-fold", "7 Folds", "60-fold", "a, b : D,E"])
def test_no_patient_and_no_copy_of_one_is_on_both_sides(split, seed):
    labels = make_labels(seed=seed)
    signatures = [f"copy {n % 10}" if n < 20 else None for n in range(60)]
    identity = np.array([signature or n for n, signature in enumerate(signatures)], str)
    folds = make_split(labels, split, seed=seed, signatures=signatures).folds
    for fold in folds:
        assert len(fold.train) and len(fold.test)
        assert not set(identity[fold.train]) & set(identity[fold.test])
    expected = np.flatnonzero(labels["hospital"].isin(["D", "E"])) if ":" in split else np.arange(60)
    assert sorted(np.concatenate([fold.test for fold in folds])) == list(expected)


def test_a_hospital_is_tested_by_a_model_of_all_the_others():
    labels = make_labels()
    folds = make_split(labels, "Hospital").folds
    assert [fold.name for fold in folds] == list("ABDE")
    for fold in folds:
        assert set(labels["hospital"].iloc[fold.test]) == {fold.name}
        assert len(fold.train) + len(fold.test) == len(labels)


def test_named_hospitals_leave_the_others_out():
    labels = make_labels()
    [fold] = make_split(labels, "B:e").folds
    assert set(labels["hospital"].iloc[fold.train]) == {"B"}
    assert set(labels["hospital"].iloc[fold.test]) == {"E"}


def test_folds_are_stratified_and_seeded():
    labels = make_labels(103)
    first, again, other = (make_split(labels, "5-fold", seed=seed).folds for seed in (1, 1, 2))
    counts = [labels.iloc[fold.test].value_counts(["outcome", "hospital"]) for fold in first]
    by_stratum = pd.concat(counts, axis=1).fillna(0)
    assert np.ptp(by_stratum.to_numpy(), axis=1).max() <= 1
    assert np.ptp(by_stratum.groupby("outcome").sum().to_numpy(), axis=1).max() <= 1
    assert list(first[0].test) == list(again[0].test) != list(other[0].test)


@pytest.mark.parametrize(
    ("hospitals", "split", "message"),
    [
        ("A", "hospital", r"one hospital \(A\).*--split 5-fold"),
        ("AB", "A:C", "hospital 'C'.*choose from A, B"),
        ("AB", "A,B:b", "hospital B on both sides"),
        ("AB", "A:", "empty side"),
        ("AB", "1-fold", "cannot make 1 folds"),
        ("AB", "61-fold", "of 60 patients"),
        ("AB", "random", "unknown split 'random'.*5-fold"),
    ],
)
def test_an_impossible_split_names_the_remedy(hospitals, split, message):
    with pytest.raises(ComacastError, match=message):
        make_split(make_labels(hospitals=hospitals), split)


def test_copies_alone_are_nothing_to_train_on():
    with pytest.raises(ComacastError, match="only copies"):
        make_split(make_labels(), "hospital", signatures=["same"] * 60)


def test_a_seed_puts_the_same_patients_together_as_in_the_first_release():
    labels = pd.DataFrame({"hospital": list("AABABCCABA") * 2, "outcome": [0, 1, 1, 1, 0] * 4})
    tested = [fold.test.tolist() for fold in make_split(labels, "5-fold", seed=3).folds]
    assert tested == [[3, 8, 9, 14], [7, 10, 12, 15], [0, 2, 5, 11], [1, 13, 16, 19], [4, 6, 17, 18]]
