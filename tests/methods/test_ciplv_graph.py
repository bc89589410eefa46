import numpy as np
import pandas as pd
import pytest

import comacast
from comacast.cohort.clinical import Clinical
from comacast.cohort.patients import Patient
from comacast.features.connectivity import compute_lagged_coupling
from comacast.methods.ciplv_graph import CiplvGraph, CiplvGraphSettings
from comacast.methods.ciplv_graph.step import BestWindowConnectivity
from comacast.methods.interface.base import TrainingSet
from tests.cohorts import add_patient, add_recording, noise_eeg
from tests.shared_data import shared_path


def test_real_cohort_has_85_named_features(notices):
    table = comacast.extract_features(shared_path("real-cohort")).set_index("patient")
    assert table.shape == (15, 85)
    assert np.isfinite(table.loc["9001":"9012"]).all(axis=None)
    assert table.loc[["0284", "0582", "0610"]].iloc[:, :78].isna().all(axis=None)
    assert table.loc["0284"].iloc[78:].to_dict() == {
        "age": 53, "sex_female": 0, "sex_male": 1, "sex_other": 0, "ttm_33": 1, "ttm_36": 0, "ttm_none": 0,
    }  # fmt: skip
    said = "\n".join(message for _, message in notices)
    for cause in (
        "0284_001_004_EEG.mat: the signal file is missing",
        "0582_012_014_EEG.mat",
        "0610 has no EEG",
    ):
        assert cause in said


def test_the_hour_that_ends_at_the_horizon_counts_and_later_ones_change_nothing(tmp_path, notices):
    add_patient(tmp_path)
    add_recording(tmp_path, noise_eeg(300))
    early = comacast.extract_features(tmp_path)
    add_recording(tmp_path, noise_eeg(300, seed=1), segment=2, start_s=72 * 3600 - 300)
    at_horizon = comacast.extract_features(tmp_path)
    assert not at_horizon.equals(early)
    add_recording(tmp_path, noise_eeg(300, seed=2), segment=3, start_s=72 * 3600)
    (tmp_path / "0001" / "0001_004_080_EEG.hea").write_text("damaged")
    pd.testing.assert_frame_equal(comacast.extract_features(tmp_path), at_horizon, check_exact=True)
    pd.testing.assert_frame_equal(comacast.extract_features(tmp_path, hours=48), early, check_exact=True)
    assert not notices
    add_recording(tmp_path, noise_eeg(300, seed=3), segment=5, start_s=48 * 3600 - 299)
    pd.testing.assert_frame_equal(comacast.extract_features(tmp_path, hours=48), early, check_exact=True)


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        (noise_eeg(299), "shorter than the 5 minutes"),
        (noise_eeg(2), "lasts 2 s"),
        (np.zeros((19, 60000)), "is dead"),
    ],
    ids=["short", "two seconds", "dead"],
)
def test_a_short_or_dead_last_recording_gives_way_to_the_one_before(tmp_path, notices, last, cause):
    add_patient(tmp_path)
    add_recording(tmp_path, noise_eeg(300))
    add_recording(tmp_path, last, segment=2, start_s=20 * 3600)
    assert comacast.extract_features(tmp_path, per_hour=True)["hour"].tolist() == [10]
    assert any("0001_002_020_EEG" in message and cause in message for _, message in notices)


def test_a_flat_electrode_costs_only_its_channels_features(tmp_path, notices):
    eeg = noise_eeg(300)
    eeg[-1] = 0
    add_patient(tmp_path)
    add_recording(tmp_path, eeg)
    row = comacast.extract_features(tmp_path, config={"ciplv-graph": {"measure": "wpli"}}).iloc[0]
    missing = [f"{name}_Cz-Pz" for name in ("wpli", "hub_score", "betweenness", "average_connectivity")]
    assert list(row.index[row.isna()]) == missing
    assert "Cz-Pz" in dict(notices)["unusable channel"]
    assert comacast.extract_features(tmp_path, per_hour=True)["rejected_in_window"].tolist() == [1 / 18]


def test_large_eeg_is_chosen_over_a_flat_stretch_that_has_the_better_gqi(tmp_path):
    eeg = noise_eeg(120, sd_uv=80)
    eeg[:, 84 * 200 :] = 0
    step = BestWindowConnectivity(window_s=30, window_step_s=15, window_margin_s=3)
    values = step.compute(add_recording(tmp_path, eeg))
    assert values["window_gqi"].argmin() == 6
    assert values["start_s"] <= 45
    assert values["rejected"] == 0


@pytest.mark.parametrize(("hertz", "expected"), [(0.5, 0.61), (1, 0.79), (2, 0.92)])
def test_the_wavelets_under_read_a_perfect_lag_as_the_page_says(hertz, expected):
    phases = np.linspace(0, 2 * np.pi, 16, endpoint=False)[:, None, None] + np.array([[0], [np.pi / 2]])
    epochs = np.sin(2 * np.pi * hertz * np.arange(250) / 25 + phases)
    matrix = compute_lagged_coupling(epochs, 25, CiplvGraphSettings().frequencies_hz)
    assert matrix[0, 1] == pytest.approx(expected, abs=0.005)


def test_the_learners_have_the_published_hyperparameters():
    method, outcome = CiplvGraph(CiplvGraphSettings()), np.arange(4) % 2
    features = [method.summarise(Patient(str(number), Clinical(40 + number)), []) for number in range(4)]
    labels = pd.DataFrame({"hospital": "A", "outcome": outcome, "cpc": 1.0 + 4 * outcome})
    learners = method.fit(TrainingSet(features, labels)).learners
    assert len(learners) == 2
    for imputer, forest in (learner.estimator for learner in learners.values()):
        assert (imputer.n_neighbors, len(forest.estimators_), forest.max_leaf_nodes, forest.random_state) == (
            5,
            200,
            25,
            42,
        )
