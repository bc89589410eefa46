import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import keep_labelled, read_labels
from comacast.methods import METHODS, find_method
from comacast.pipeline.config import load_config
from comacast.pipeline.workers import Runtime
from comacast.simulation import simulate_cohort
from comacast.support.extras import EXTRA_MODULES
from comacast.validation.folds import run_folds
from comacast.validation.protocol import Protocol, run_study
from comacast.validation.splits import Fold
from comacast.validation.study import extract_study
from tests.cohorts import quick_settings

PATIENTS = 32
CHANCE_REACH = 0.25  # 2.4 SD of the AUROC of 16 Good and 16 Poor patients

# What lets a method use recordings of 40 s, and learn so few patients by heart.
SETTINGS = {
    "ciplv-graph": {"window_s": 10},
    "multiband": {"epoch_s": 40, "time_points_h": [12], "classifier": "bagged-trees", "trees": 20},
    "multilevel-xgb": {"epoch_s": 20},
}


@pytest.fixture(scope="module")
def shuffled(tmp_path_factory):
    """A cohort whose EEG does tell the outcomes, and labels dealt so that half of each outcome is Poor."""
    data = tmp_path_factory.mktemp("shuffled") / "data"
    simulate_cohort(data, patients=PATIENTS, hours=[11], recording_s=40)
    labels = keep_labelled(read_labels(data, find_patient_ids(data)), data)
    order = np.lexsort((np.random.default_rng(0).random(PATIENTS), labels["outcome"]))
    outcome = np.argsort(order) % 2
    return data, labels.assign(outcome=outcome, cpc=1.0 + 4 * outcome)


@pytest.mark.parametrize("name", METHODS)
def test_shuffled_labels_give_chance_and_a_leak_would_not(name, shuffled, small_forests):
    for module in EXTRA_MODULES.get(find_method(name).extra, ()):
        pytest.importorskip(module)
    method = load_config(quick_settings()).build_method(name, **SETTINGS.get(name, {}))
    study = extract_study(*shuffled, {name: method}, [12.0], 12.0, Runtime())

    result = run_study(study, Protocol("2-fold", resamples=100, seed=0), Runtime())
    auroc = result.scores.query("hospital == 'all' and score == 'Outcome AUROC'").set_index("method")
    assert auroc.at[name, "with_eeg"] >= 0.8 * PATIENTS
    assert list(auroc["value"]) == pytest.approx([0.5, 0.5], abs=CHANCE_REACH)

    everyone = np.arange(PATIENTS)
    leaked, _ = run_folds(study.candidates[0], [Fold("leak", everyone, everyone)], Runtime())
    if method.own_calls:  # a fixed rule learns nothing, so nothing can leak
        assert list(leaked["probability"]) == list(result.predictions.query("method == @name")["probability"])
    else:
        assert roc_auc_score(leaked["true_outcome"] == "Poor", leaked["probability"]) > 0.5 + CHANCE_REACH
