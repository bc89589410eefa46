import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from scipy.stats import binomtest, norm
from sklearn.linear_model import LogisticRegression

from benchmarks.coverage import COHORTS, simulate_predictions
from comacast.scoring import compute_scores
from comacast.validation.bootstrap import draw_weights, score_resamples
from comacast.validation.bounds import find_exact_interval
from comacast.validation.calibration import measure_calibration
from comacast.validation.intervals import score_predictions
from tests.validation.predictions import make_predictions


def score_slowly(rows):
    poor, called, probability = rows["true_outcome"] == "Poor", rows["outcome"] == "Poor", rows["probability"]
    risk, site, is_poor = probability.to_numpy(), rows["hospital"].to_numpy(str), poor.to_numpy()
    wins = (np.sign(risk[is_poor, None] - risk[~is_poor]) + 1) / 2
    within = wins[site[is_poor, None] == site[~is_poor]]
    allowed = [limit for limit in [*risk, 2] if 20 * (risk[is_poor] < limit).sum() <= is_poor.sum()]
    return compute_scores(
        outcome=poor,
        cpc=rows["true_cpc"],
        hospital=rows["hospital"],
        predicted_outcome=called,
        probability=probability,
        predicted_cpc=rows["cpc"],
    ) | {
        "Within-Hospital AUROC": within.mean() if within.size else np.nan,
        "Sensitivity for Good at 95% Specificity": (
            (probability[~poor] < max(allowed)).mean() if poor.any() else np.nan
        ),
        "Brier Score": ((probability - poor) ** 2).mean(),
        "Sensitivity": called[poor].mean(),
        "False-Positive Rate": called[~poor].mean(),
        "Sensitivity at 100% Specificity": (
            np.nan if poor.all() else (probability[poor] > probability[~poor].max()).mean()
        ),
    }


def pooled(predictions, resamples=200):
    scores, _ = score_predictions(predictions, resamples=resamples, seed=0)
    return scores[scores["hospital"] == "all"].set_index("score")


@pytest.mark.parametrize(("count", "decimals"), [(150, 3), (150, 1), (4, 1), (1, 1)])
def test_weighted_scores_equal_the_scorer_on_the_patients_drawn(count, decimals):
    predictions = make_predictions(count, decimals=decimals)
    weights = draw_weights(predictions["hospital"], resamples=20, seed=3)
    fast = pd.DataFrame(score_resamples(predictions, weights))
    slow = pd.DataFrame([score_slowly(predictions.loc[predictions.index.repeat(row)]) for row in weights])
    pd.testing.assert_frame_equal(fast, slow, check_like=True, rtol=1e-12)


def test_resamples_keep_the_size_of_each_hospital():
    hospital = np.array(list("AAAAABBD"))
    weights = draw_weights(hospital, resamples=50, seed=0)
    assert len(np.unique(weights, axis=0)) > 25
    for name, count in [("A", 5), ("B", 2), ("D", 1)]:
        assert (weights[:, hospital == name].sum(axis=1) == count).all()


def test_the_interval_of_the_auroc_matches_its_spread_between_cohorts():
    spread = np.std([score_slowly(make_predictions(200, seed=seed))["Outcome AUROC"] for seed in range(80)])
    row = pooled(make_predictions(200), resamples=1000).loc["Outcome AUROC"]
    assert row["high"] - row["low"] == pytest.approx(2 * 1.96 * spread, rel=0.2)
    assert row["low"] < norm.cdf(1 / np.sqrt(2)) < row["high"]


def test_differences_are_paired_whatever_the_order_of_rows():
    first = make_predictions()
    nudge = np.random.default_rng(1).normal(0, 0.001, len(first))
    same = first.assign(method="same", cpc=first["cpc"] + nudge).iloc[::-1]
    shifted = first.assign(method="shifted", cpc=first["true_cpc"].fillna(1))
    scores, differences = score_predictions(pd.concat([first, same, shifted]), resamples=200, seed=0)
    slight = differences.query("reference == 'same' and score == 'CPC MAE'").iloc[0]
    assert -0.001 < slight["low"] < slight["high"] < 0.001
    error = differences.query("method == 'm' and reference == 'shifted' and score == 'CPC MAE'").iloc[0]
    own = scores.query("method == 'm' and hospital == 'all' and score == 'CPC MAE'").iloc[0]
    assert list(error[["value", "low", "high"]]) == list(own[["value", "low", "high"]])
    assert 0 < error["low"] < error["value"] < error["high"]


def test_each_hospital_is_scored_on_its_own_patients():
    predictions = make_predictions()
    scores, _ = score_predictions(predictions, resamples=100, seed=0)
    for name, rows in predictions.groupby("hospital"):
        own = scores[scores["hospital"] == name].set_index("score")
        assert own["value"].filter(regex="^(?!Calib)").to_dict() == pytest.approx(
            score_slowly(rows), nan_ok=True
        )
        assert set(own["patients"]) == {len(rows)}


def test_no_false_positive_among_few_patients_is_not_shown_as_certain():
    row = pooled(make_predictions(20).assign(outcome="Good")).loc["False-Positive Rate"]
    assert row["value"] == 0
    assert row["high"] > 0.25
    row = pooled(make_predictions(20, separation=20)).loc["Outcome AUROC"]
    assert row["value"] == 1
    assert row[["low", "high"]].isna().all()


@pytest.mark.parametrize(("events", "trials"), [(0, 7), (3, 40), (9, 9)])
def test_the_exact_interval_is_clopper_and_pearsons(events, trials):
    assert find_exact_interval(events, trials) == pytest.approx(
        tuple(binomtest(events, trials).proportion_ci())
    )


def test_scores_that_need_both_outcomes_are_undefined_with_one():
    scores = pooled(make_predictions().assign(true_outcome="Poor"))
    undefined = ["Outcome AUROC", "False-Positive Rate", "Sensitivity at 100% Specificity"]
    assert scores.loc[undefined, ["value", "low", "high"]].isna().all(axis=None)


def test_a_score_that_one_patient_decides_has_no_interval():
    one_hospital = make_predictions(40, seed=1).assign(hospital="A")
    assert 10 <= (one_hospital["true_outcome"] == "Good").sum() < 20
    lacking = pooled(one_hospital).query("low.isna()").index
    assert set(lacking) == {"Strict Score", "Sensitivity at 100% Specificity"}


def test_noise_does_not_beat_a_constant_that_differs_between_folds():
    rows, _ = simulate_predictions(COHORTS["607"], 0.7, seed=0)
    poor = rows["true_outcome"] == "Poor"
    share_elsewhere = rows["hospital"].map(lambda name: poor[rows["hospital"] != name].mean())
    constant = rows.assign(method="constant", probability=share_elsewhere, fold=rows["hospital"])
    noise = constant.assign(method="noise", probability=np.random.default_rng(1).random(len(rows)))
    scores, differences = score_predictions(pd.concat([noise, constant]), resamples=200, seed=0)
    own = scores.query("method == 'constant' and hospital == 'all'").set_index("score")["value"]
    assert (own["Within-Hospital AUROC"], own["Challenge Score"]) == (0.5, 0)
    assert own["Outcome AUROC"] < 0.43
    assert (differences.set_index("score").loc[["Outcome AUROC", "Challenge Score"], "value"] > 0.02).all()
    assert not (differences["low"] > 0)[differences["score"] != "Brier Score"].any()


def test_calibration_recovers_a_planted_slope_and_shift():
    rng = np.random.default_rng(0)
    odds = rng.normal(0, 1.2, 4000)
    poor = rng.random(4000) < expit(odds)
    value, low, high = measure_calibration(poor, expit(1.5 * odds))["Calibration Slope"]
    assert low < 1 / 1.5 < high < low + 0.15
    reference = LogisticRegression(C=1e9, tol=1e-9).fit(1.5 * odds[:, None], poor)
    assert value == pytest.approx(reference.coef_.item(), abs=1e-4)
    value, low, high = measure_calibration(poor, expit(odds + 1))["Calibration Intercept"]
    assert low < -1 < high < low + 0.2
    certain = measure_calibration(poor, np.ones(4000))
    assert np.isnan(certain["Calibration Slope"]).all()
    assert certain["Calibration Intercept"][0] == pytest.approx(logit(poor.mean()) - logit(0.9995))
    assert np.isnan(measure_calibration(poor, 0.2 + 0.6 * poor)["Calibration Slope"]).all()
