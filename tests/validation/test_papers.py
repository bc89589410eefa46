"""Each paper's experiment. That of Sampaio et al. is in test_validate.py."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import comacast
from comacast.cohort.clinical import Clinical
from comacast.cohort.patients import Patient
from comacast.electrodes import ELECTRODES
from comacast.methods.interface.base import PatientFeatures, TrainingSet
from comacast.methods.synchrony.step import PLACES
from comacast.report import paper_figures
from comacast.report.papers import render_reproduction_report
from comacast.validation.papers import PAPERS
from comacast.validation.papers.experiment import Experiment, split_at_random
from comacast.validation.papers.groups import compare_outcomes
from comacast.validation.study import Candidate, Study, enter_baseline
from tests.cohorts import add_patient, add_recording, noise_eeg, quick_settings

pytestmark = pytest.mark.usefixtures("small_forests")


@pytest.fixture(autouse=True)
def drawn(monkeypatch):
    """The papers' figures by the function that drew them. Rendering them would take most of the time."""
    figures = {}
    monkeypatch.setattr(
        "comacast.report.papers.embed", lambda draw, table: figures.update({draw: draw(table)})
    )
    return figures


def test_a_random_split_keeps_the_outcomes_shares_and_trains_on_no_copy_of_a_test_patient():
    labels = pd.DataFrame({"outcome": [0] * 10 + [1] * 30}, index=[f"p{n}" for n in range(40)])
    study = Study(labels, [None] * 40, 0, 72, [])
    [fold], [other] = (split_at_random(study, 0.2, seed).folds for seed in (0, 1))
    assert np.bincount(labels["outcome"].iloc[fold.test]).tolist() == [2, 6]
    assert sorted([*fold.train, *fold.test]) == list(range(40))
    assert set(other.test) != set(fold.test)
    signatures = ["copy" if row in (fold.train[0], fold.test[-1]) else None for row in range(40)]
    [safe] = split_at_random(replace(study, signatures=signatures), 0.2, 0).folds
    assert safe.train.tolist() == fold.train[1:].tolist()


def test_outcomes_are_compared_without_the_missing_values():
    row = compare_outcomes([1, 2, 3, 4, np.nan, 5, 6, 7, 8], [0] * 5 + [1] * 4)
    assert (row["good"], row["good_median"], row["poor_q3"], row["higher"]) == (4, 2.5, 7.25, "Poor")
    assert row["p"] == pytest.approx(2 / 70)  # two of the 70 ways to choose four of eight
    assert compare_outcomes([1, 1, 1], [0, 1, 1])["higher"] == "neither"
    assert compare_outcomes([1, np.nan], [0, 1])["higher"] == "too few patients"


def test_multiband_finds_a_planted_feature_in_the_subsets_that_have_it(tmp_path, monkeypatch, drawn):
    """Good patients have more theta PLV at 12 h, and nobody has an epoch at 24 h."""
    rng, outcome = np.random.default_rng(0), np.arange(40) % 2
    for number, poor in enumerate(outcome):
        add_patient(tmp_path, f"{number:04d}", poor=poor)

    def invent(experiment, methods):
        method, labels = methods["multiband"], experiment.labels
        names = list(method.summarise(Patient("1", Clinical()), []).summary)
        table = pd.DataFrame(rng.standard_normal((40, len(names))), labels.index, names)
        table[["theta_plv_Cz_12h", "theta_plv_average_12h"]] -= 8 * outcome[:, None]
        table[[name for name in names if name.endswith("24h")]] = np.nan
        features = [PatientFeatures(*row) for row in table.to_dict("index").items()]
        candidate = Candidate("multiband", method, TrainingSet(features, labels), {72.0: features}, 72.0)
        return Study(
            labels, [None] * 40, 0, 72, [candidate, enter_baseline([Clinical()] * 40, labels, [72.0])]
        )

    monkeypatch.setattr(Experiment, "extract", invent)
    config = {"multiband": {"repeats": 1, "folds": 2, "trees": 5}}
    result = comacast.reproduce(tmp_path, method="multiband", config=config, resamples=100)
    rows = result.comparison.set_index(["method", "score"])
    good = rows.loc["connectivity SVM 12h", "Sensitivity for Good at 95% Specificity"]
    assert good[["published", "value", "patients"]].tolist() == [0.69, 1, 8]
    trained = rows.xs("Sensitivity at 100% Specificity", level="score")
    assert trained.loc["connectivity SVM 12h", ["published", "value", "patients"]].tolist() == [0.4, 1, 32]
    assert trained.at["connectivity SVM 48h", "value"] < 0.4
    assert trained.filter(like="24h", axis=0)["value"].isna().all()
    assert set(result.analyses["subset_predictions"]["patient"]) == set(
        result.held_out.predictions["patient"]
    )

    selected = result.analyses["selection"].query("share > 0")
    planted = selected.loc[selected["feature"] == "theta_plv_Cz", ["subset", "hours", "share"]]
    assert planted.to_numpy().tolist() == [["12h", 12, 1], ["12h+48h", 12, 1]]
    assert len(selected) < 30
    by_hour = result.analyses["connectivity_by_hour"].set_index(["measure", "hours"])
    assert by_hour.loc["theta_plv", "higher"].tolist() == ["Good", "too few patients", "neither"]
    text = " ".join(repr(result).split())
    for said in ("theta_plv_Cz at least 80% 100%", "12h, 12h+48h.", "not its cohort", "too few patients"):
        assert said in text
    assert "Carrasco" in render_reproduction_report(result, PAPERS["multiband"].citation)
    for_good = drawn[paper_figures.draw_subset_roc].axes[1].lines[0]
    assert [0, 1] in for_good.get_xydata().tolist()


def test_synchrony_draws_the_planted_examples(data, tmp_path, run_cli, drawn):
    eeg, time_s = noise_eeg(90), np.arange(90 * 200) / 200
    eeg += 30 * np.isin(ELECTRODES, list(PLACES))[:, None] * np.sin(2 * np.pi * 11 * time_s) * (time_s > 80)
    add_recording(
        data, eeg + 2 * np.sin(2 * np.pi * 19 * time_s) * np.eye(19)[:, :1], patient="0002", start_s=72_000
    )
    (tmp_path / "quick.toml").write_text("[synchrony]\ntrees = 3\n")
    options = ["--method", "Synchrony", "--config", tmp_path / "quick.toml", "--resamples", 100]
    status, out, _ = run_cli("reproduce", data, "-o", tmp_path / "out", *options)
    assert status == 0
    assert "0.667" in out
    tables = {
        name: pd.read_csv(tmp_path / "out" / f"{name}.csv", dtype={"patient": str})
        for name in (*PAPERS["synchrony"].tables, "predictions")
    }
    assert set(tables["in_sample"]["patient"]).isdisjoint(tables["predictions"]["patient"])
    energy = tables["beta_energy"].query("outcome == 'Good'").set_index("hour")
    assert (set(energy["patient"]), list(energy.index)) == ({"0002"}, [10, 20, 30])
    assert energy.loc[20, list(PLACES)].astype(float).idxmax() == "Fp1"
    example = tables["locking_example"].set_index("second")
    assert (len(example), example["patient"].iloc[0], example["hour"].iloc[0]) == (3500, "0002", 20)
    assert example.loc[:38, "z"].max() < 0.5 < 0.95 < example.loc[42:48, "z"].min()
    assert example.loc[42:48, "alpha_O1"].std() == pytest.approx(30 * 9 / 19 / np.sqrt(2), rel=0.1)
    assert set(drawn) == {paper_figures.draw_beta_energy, paper_figures.draw_locking}


def test_multilevel_xgb_is_scored_and_fitted_at_each_horizon(data, drawn, tmp_path):
    pytest.importorskip("xgboost")
    config = {"multilevel-xgb": {"trials": 0, "folds": 2, "rounds": 3, "epoch_s": 20}}
    result = comacast.reproduce(data, tmp_path / "out", method="multilevel-xgb", config=config, resamples=100)
    rows = result.comparison.set_index(["experiment", "method"])
    assert rows.loc["held-out", "published"].to_dict() == {
        "12 h": 0.371,
        "24 h": 0.48,
        "48 h": 0.569,
        "72 h": 0.678,
    }
    assert rows.loc["in-sample", "published"].isna().all()
    assert result.in_sample.groupby("hours").size().to_dict() == dict.fromkeys((12, 24, 48, 72), 4)
    assert set(result.held_out.run["folds"]) == {"A", "B"}
    assert "only a rough guide" in (tmp_path / "out" / "report.html").read_text()


def test_vgg_forest_is_averaged_over_hospitals(data):
    pytest.importorskip("torch")
    result = comacast.reproduce(data, method="vgg-forest", config=quick_settings(), resamples=100)
    rows = result.comparison.set_index(["experiment", "score"])
    own = result.held_out.predictions.query("method == 'vgg-forest'")
    errors = (own["cpc"] - own["true_cpc"]).abs().groupby(own["hospital"]).mean()
    expected = [1.727, 0.251, errors.mean(), errors.std()]
    assert rows.loc[
        ("held-out", "CPC MAE"), ["published", "published_sd", "value", "sd"]
    ].tolist() == pytest.approx(expected)
    assert rows.at[("in-sample", "Challenge Score"), "published"] == 0.851
    assert "0.280 ± 0.120" in repr(result)


@pytest.mark.parametrize("method", ["multiband", "synchrony"])
def test_a_cohort_without_eeg_gives_a_report_that_says_what_is_lacking(tmp_path, method):
    for number in range(4):
        add_patient(tmp_path / "data", f"000{number}", poor=number % 2, Age=50 + number)
    comacast.reproduce(
        tmp_path / "data", tmp_path / "out", method=method, config=quick_settings(), resamples=100
    )
    assert "Too few patients have the EEG" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ("trajectory", "no published experiment"),
        ("multibnd", "did you mean 'multiband'"),
        ("synchrony", "1 Good and 2 Poor"),
    ],
)
def test_a_mistake_is_one_line_before_any_work(tmp_path, run_cli, method, message):
    for number in range(3):
        add_patient(tmp_path / "data", f"000{number}", poor=number > 0)
    status, out, err = run_cli("reproduce", tmp_path / "data", "-o", tmp_path / "out", "--method", method)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not (tmp_path / "out").exists()
