"""What the method achieves on real data, and against the default method on a simulated cohort."""

import shutil

import pytest
from scipy.stats import mannwhitneyu

import comacast
from benchmarks import trajectory_evidence as evidence
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import read_labels
from comacast.simulation import simulate_cohort
from tests.shared_data import shared_path


@pytest.mark.parametrize(("patient", "bpm"), evidence.REFERENCE_BPM.items())
def test_heart_rate_of_the_icare_records(patient, bpm):
    assert evidence.measure_heart_rate(shared_path(""), patient) == pytest.approx(bpm, abs=4)


def test_the_beats_of_mit_bih_100_are_found():
    assert min(evidence.match_reference_beats(shared_path(""))) >= 0.99


def test_real_hours_in_unseen_hospitals_do_no_worse_than_their_mean():
    table = evidence.read_hourly(shared_path(""), "cnn")
    scores, predictions = evidence.validate_hours(shared_path(""), table, trees=40, rounds=20, folds=3)
    pooled, within = evidence.score_plain_mean(table, "cnn_probability", predictions)
    assert pooled == pytest.approx(0.816, abs=0.001)
    assert scores.at["Within-Hospital AUROC", "value"] >= within
    assert (predictions.query("true_outcome == 'Good'")["outcome"] == "Poor").mean() <= 0.05


def test_a_difference_on_the_first_day_is_seen_only_by_trajectory(tmp_path):
    seen, unseen = tmp_path / "seen", tmp_path / "unseen"
    simulate_cohort(seen, patients=72, hours=[16, 60], recording_s=40, first_day_only=True)
    labels = read_labels(seen, find_patient_ids(seen)).query("hospital == 'A'")
    for patient in labels.index:
        shutil.move(seen / patient, unseen / patient)
    config = {"ciplv-graph": {"window_s": 30}, "trajectory": {"trees": 50, "rounds": 20, "folds": 2}}
    tests = {}
    for method in config:
        comacast.train(seen, tmp_path / method, method=method, config=config)
        predictions = comacast.predict(tmp_path / method, unseen).set_index("patient")
        good, poor = (predictions["probability"][labels.index[labels["outcome"] == side]] for side in (0, 1))
        tests[method] = mannwhitneyu(poor, good, alternative="greater")
    assert tests["trajectory"].statistic / (len(good) * len(poor)) > 0.9  # which is the AUROC
    # With 24 patients the AUROC of chance is 0.5 +- 0.25, so it takes a test to say "at chance".
    assert 0.05 < tests["ciplv-graph"].pvalue < 0.995
