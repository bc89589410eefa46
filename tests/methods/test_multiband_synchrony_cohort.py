"""`multiband`, `synchrony` and the embedding on one simulated cohort, in which only hour 11 tells the outcome."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread
from sklearn.metrics import roc_auc_score

from comacast.api.embed import embed
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import keep_labelled, read_labels
from comacast.errors import ComacastError
from comacast.model.training import build_training_set
from comacast.pipeline.config import load_config
from comacast.pipeline.extraction import extract_cohort
from comacast.pipeline.workers import Runtime
from comacast.report.embedding import draw_embedding
from comacast.simulation import simulate_cohort
from tests.cohorts import add_patient, add_recording, noise_eeg, quick_settings


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    data = tmp_path_factory.mktemp("first-day") / "data"
    return data, simulate_cohort(data, patients=50, hours=[11, 30], recording_s=60, first_day_only=True)


@pytest.mark.parametrize("name", ["multiband", "synchrony"])
def test_it_learns_from_the_eeg_and_generalises_to_unseen_hospitals(name, cohort, cache):
    data, method = cohort[0], load_config(quick_settings()).build_method(name)
    patients = find_patient_ids(data)
    extracted = list(extract_cohort(method, data, patients, [72], Runtime(cache=cache)))
    everyone = build_training_set(method, extracted, keep_labelled(read_labels(data, patients), data), 72)
    probability, cpc = np.empty((2, len(patients)))
    for hospital in sorted(set(everyone.hospital)):
        unseen = everyone.hospital == hospital
        fitted = method.fit(everyone.take(np.flatnonzero(~unseen)))
        estimates = method.predict(fitted, everyone.take(np.flatnonzero(unseen)).features)
        probability[unseen], cpc[unseen] = estimates.probability, estimates.cpc
    assert roc_auc_score(everyone.outcome, probability) > 0.75  # chance is 0.5 +- 0.08
    assert roc_auc_score(everyone.outcome, cpc) > 0.75


@pytest.mark.parametrize("view", ["waveform", "spectrum"])
def test_the_embedding_sets_suppressed_eeg_apart(view, cohort, cache):
    data, truth = cohort
    settings = quick_settings()["synchrony"] | {"embedding_input": view, "embedding_uses_rate": False}
    table = embed(data, config={"synchrony": settings}, cache=cache)
    planted = truth.set_index("record").loc[table["recording"]]
    assert len(table) > 0.9 * len(truth)
    np.testing.assert_allclose(table["hour"], planted["start_s"] / 3600)
    np.testing.assert_array_equal(table[["cpc", "rate_hz"]], planted[["cpc", "rate_hz"]])
    assert abs(roc_auc_score(planted["background"] == "suppressed", table["x"]) - 0.5) > 0.45
    assert "rate_hz" not in table.attrs["kernel_weights"]


@pytest.fixture
def unlabelled(tmp_path):
    for seed, patient in enumerate(["0001", "0002"]):
        add_patient(tmp_path / "data", patient, poor=None, Age="nan", Sex="nan")
        for hour in (5, 30):
            eeg = noise_eeg(30, sd_uv=hour / 2, seed=seed + hour)
            add_recording(tmp_path / "data", eeg, patient=patient, start_s=3600 * hour, segment=hour)
    add_patient(tmp_path / "data", "0003")
    return tmp_path / "data"


def test_the_command_writes_coordinates_that_labels_do_not_move(unlabelled, tmp_path, run_cli):
    status, out, _ = run_cli(
        "embed", unlabelled, "-o", tmp_path / "map", "--colour", "Age", "--patient", "0003"
    )
    assert status == 0
    assert "Wrote 4 recordings" in out
    assert imread(tmp_path / "map" / "embedding.png").std() > 0
    written = pd.read_csv(tmp_path / "map" / "embedding.csv", dtype={"patient": str})
    assert written["patient"].tolist() == ["0001", "0001", "0002", "0002"]
    assert written[["cpc", "age", "sex"]].isna().all(axis=None)

    add_patient(unlabelled, "0001", poor=True)
    labelled = embed(unlabelled)
    np.testing.assert_array_equal(labelled["cpc"], [5, 5, np.nan, np.nan])
    np.testing.assert_allclose(labelled[["x", "y"]], written[["x", "y"]])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colour": "ttm"}, "choose from cpc, age, sex"),
        ({"patients": ["0009"]}, "0009"),
        ({"hours": 24}, "needs 3 usable EEG recordings, and 2 end before hour 24"),
    ],
)
def test_mistakes_are_named(options, message, unlabelled):
    with pytest.raises(ComacastError, match=message):
        embed(unlabelled, **options)


@pytest.mark.parametrize("colour", ["cpc", "age", "sex"])
def test_the_plot_follows_each_patient_in_time_and_in_their_own_colour(colour):
    rows = [
        ("a", 30, 3, 0, 1, 30, "male"),
        ("a", 10, 1, 0, 1, 30, "male"),
        ("a", 20, 2, 1, 1, 30, "male"),
        ("b", 10, 5, 5, 5, 80, "female"),
        ("c", 10, 6, 5, np.nan, np.nan, None),
    ]
    table = pd.DataFrame(rows, columns=["patient", "hour", "x", "y", "cpc", "age", "sex"])
    figure = draw_embedding(table, colour=colour)
    paths = {
        axes.get_title()[8]: axes.lines[0] for axes in figure.axes if axes.get_title().startswith("Patient")
    }
    assert paths["a"].get_xydata().tolist() == [[1, 0], [2, 1], [3, 0]]
    assert len({to_hex(path.get_color()) for path in paths.values()}) == 3
    [legend] = figure.legends
    key = {handle.get_label().split()[-1]: to_hex(handle.get_color()) for handle in legend.legend_handles}
    assert key["unknown"] == to_hex(paths["c"].get_color())
    if colour != "age":
        assert key["(Poor)" if colour == "cpc" else "female"] == to_hex(paths["b"].get_color())
