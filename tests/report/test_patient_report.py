import shutil
from dataclasses import replace

import matplotlib
import pytest

import comacast
from comacast.model.folder import load_model
from comacast.pipeline.workers import Runtime
from comacast.report.evidence import SKIPPED, UNUSED, USED, gather_evidence
from comacast.report.patient import render_patient_report
from tests.cohorts import add_patient, add_recording, noise_eeg, quick_settings
from tests.report.pages import MARKUP, read_figures, read_words

DEFAULT_PANELS = {
    "Signal quality and the chosen window",
    "EEG from the chosen window",
    "Delta-band ciPLV network",
}
COMMON_PANELS = {"How the probability developed", "Coverage and rejected data"}


@pytest.fixture(scope="module")
def model(report_model):
    return load_model(report_model)


def test_the_report_states_the_prediction_and_its_warnings(patient_report, model, report_cohort, cache):
    path, course = patient_report
    for row in course.iloc[1:].itertuples():
        [predicted] = model.predict_cohort(report_cohort, ["0001"], row.hours, Runtime(cache=cache))
        assert row.probability == predicted["probability"].item()
    assert list(course["hours"]) == [0, 11, 31, 72]
    assert list(course["used_eeg"]) == [False, True, True, True]
    words = read_words(path.read_text())
    for text in (
        f"label is {row.outcome}. Its probability of a Poor outcome is {row.probability:.3f}",
        "threshold of 0.500",
        "The call is indeterminate: no threshold, as training had too few patients",
        "poor needs 59 Good training patients",
        "1 of 2 recordings measured, from hour 30",
        "not a medical device",
        "trained on simulated data",
        "A patient with this id was in the training set",
    ):
        assert text in words
    assert set(read_figures(path.read_text())) == COMMON_PANELS | DEFAULT_PANELS


def test_neither_outcome_nor_folder_nor_plot_settings_change_a_byte(
    patient_report, report_model, report_cohort, tmp_path, run_cli
):
    folder = shutil.copytree(report_cohort / "0001", tmp_path / "données" / "0001")
    lines = (folder / "0001.txt").read_text().splitlines()
    kept = [line for line in lines if not line.startswith(("Outcome", "CPC"))]
    (folder / "0001.txt").write_text("\n".join([*kept, "Outcome Poor"]))
    with matplotlib.rc_context({"lines.linewidth": 9, "text.usetex": True}):
        status, out, _ = run_cli("report", report_model, folder.parent, "0001", "-o", tmp_path / "r.html")
        assert matplotlib.rcParams["lines.linewidth"] == 9
    assert status == 0
    assert f"{patient_report[1]['probability'].iloc[-1]:.3f}" in out
    assert (tmp_path / "r.html").read_bytes() == patient_report[0].read_bytes()


def test_bad_recordings_are_shown_and_later_ones_are_not(model, tmp_path):
    add_patient(tmp_path, "0900", Sex=MARKUP)
    for hour in (3, 5, 7, 40):
        add_recording(tmp_path, noise_eeg(20, seed=hour) * (hour != 7), patient="0900", start_s=3600 * hour)
    evidence = gather_evidence(model, tmp_path, "0900", 24, Runtime())
    assert evidence.coverage.set_index("hour")["status"].to_dict() == {3: UNUSED, 5: USED, 7: SKIPPED}
    real = replace(model, counts=model.counts.model_copy(update={"simulated": 0}))
    page = render_patient_report(real, replace(evidence, panels=[]))
    words = read_words(page)
    assert "0900_001_007_EEG.hea: is dead" in words
    assert MARKUP in words and MARKUP not in page
    for absent in (str(tmp_path), "_040_", "in the training set", "trained on simulated", "is simulated"):
        assert absent not in page


def test_a_patient_without_eeg_gets_a_report_that_says_so(model, tmp_path):
    add_patient(tmp_path, "0900", poor=None)
    evidence = gather_evidence(model, tmp_path, "0900", 72, Runtime())
    cautious = evidence.course.assign(outcome="Good", probability=0.8001, threshold=0.8004)
    page = render_patient_report(model, replace(evidence, course=cautious))
    header, words = page.partition("</header>")[0], read_words(page)
    assert "The call is indeterminate: there is no usable EEG before hour 72" in header
    assert "0.8" not in header and not read_figures(page)
    assert "0.8001, which is not above the threshold of 0.8004" in words
    assert "Good does not mean that recovery is expected" in words


def test_a_long_stay_is_followed_in_steps_of_several_hours(model, tmp_path):
    add_patient(tmp_path)
    for hour in range(30):
        add_recording(tmp_path, noise_eeg(1), start_s=3600 * hour)
    assert list(gather_evidence(model, tmp_path, "0001", 72, Runtime()).course["hours"]) == [
        *range(0, 31, 2),
        72,
    ]


def test_another_method_adds_its_panels_to_the_common_ones(report_cohort, tmp_path):
    comacast.train(report_cohort, tmp_path / "model", method="trajectory", config=quick_settings())
    add_patient(tmp_path / "data", "0900")
    microvolts = noise_eeg(300)
    microvolts[0] = 0
    add_recording(tmp_path / "data", microvolts, patient="0900")
    comacast.write_report(tmp_path / "model", tmp_path / "data", "0900", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    own = {"Spectrogram of the whole stay", "The markers' courses", "What pushed the prediction each way"}
    assert set(read_figures(page)) >= COMMON_PANELS | DEFAULT_PANELS | own
    assert "Dead" in read_figures(page)["Coverage and rejected data"]
    assert page.index("Reference view") < page.index("Signal quality and the chosen window")


def test_mistakes_are_one_line_and_cost_no_file(report_model, report_cohort, tmp_path, run_cli):
    (tmp_path / "notes.txt").write_text("mine")
    for patient, name, message in [
        ("77", "r.html", "has no patient 77"),
        ("1", "notes.txt", "would be lost"),
    ]:
        status, _, err = run_cli("report", report_model, report_cohort, patient, "-o", tmp_path / name)
        assert (status, err.count("\n")) == (2, 1)
        assert message in err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
