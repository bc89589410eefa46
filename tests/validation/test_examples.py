"""The examples of docs/validation.md, as they stand there."""

import re
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import comacast
from comacast.electrodes import ELECTRODES
from tests.cohorts import noise_eeg
from tests.report.pages import read_words
from tests.sources.importing.edf_files import write_edf

ROOT = Path(__file__).parents[2]
EXTERNAL, OWN_IDEA = re.findall(r"```python\n(.*?)```", (ROOT / "docs/validation.md").read_text(), re.S)[:2]


@pytest.fixture
def run_example(tmp_path, monkeypatch, small_forests):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COMACAST_CONFIG", str(ROOT / "tests/quick_settings/trajectory.toml"))

    def run(code):
        names = {}
        exec(code, names)
        return names["result"]

    return run


def test_a_model_is_validated_on_an_imported_cohort(run_example, cohort, model, capsys):
    book = openpyxl.Workbook()
    book.active.append(["Patient", "ROSC time", "Age", "Sex", "CPC"])
    for number in range(6):
        Path(f"exports/P{number}").mkdir(parents=True)
        signals = dict(zip(ELECTRODES, noise_eeg(12, 100, sd_uv=3 + 4 * number, seed=number), strict=True))
        write_edf(Path(f"exports/P{number}/day.edf"), signals)
        rosc = f"2019-04-0{3 - number // 4} 10:00"
        book.active.append([f"P{number}", rosc, 50 + 5 * number, "MF"[number % 2], 5 if number < 3 else 1])
    book.save("patients.xlsx")
    Path("model").symlink_to(model)
    result = run_example(EXTERNAL)

    for hours, with_eeg in [(24, 4), (72, 6)]:
        expected = comacast.predict(model, "hospital", hours=hours)
        ours = result.predictions.query("method == 'model' and hours == @hours")
        assert list(ours["probability"]) == pytest.approx(list(expected["probability"]), abs=5.01e-4)
        assert list(ours["reason"]) == list(expected["reason"])
        assert ours["used_eeg"].sum() == with_eeg
    assert not result.predictions["in_training"].any()
    assert result.run["split"] == "stratified 5-fold by patient"
    for text in (capsys.readouterr().out, read_words(Path("results/report.html").read_text())):
        assert "External validation of model" in text and "trained on simulated patients" in text
    flow = pd.read_csv("results/flow.csv").query("method == 'model' and hours == 24").set_index("stage")
    assert list(flow.loc["without usable EEG", ["patients", "good", "poor"]]) == [2, 2, 0]


def test_an_own_feature_and_classifier_meet_trajectory_in_under_20_lines(run_example, tmp_path):
    comacast.simulation.simulate_cohort(tmp_path / "data", patients=8, hours=[20], recording_s=40)
    result = run_example(OWN_IDEA)
    assert len(OWN_IDEA.splitlines()) < 20
    assert result.predictions.groupby("patient")["fold"].nunique().max() == 1
    assert set(result.predictions["hours"]) == {24}
    lead = "score == 'Within-Hospital AUROC'"
    scores = result.scores.query(f"hospital == 'all' and {lead}").set_index("method")["value"]
    pairs = result.differences.query(f"reference == 'trajectory' and {lead}").set_index("method")["value"]
    mine = "LogisticRegression on table"
    assert pairs[mine] == pytest.approx(scores[mine] - scores["trajectory"])
