import numpy as np
import pandas as pd
import pytest

import comacast
from comacast.electrodes import ELECTRODES
from comacast.methods.learning.forests import ForestSettings
from comacast.simulation import Scene, simulate_cohort, simulate_stay
from tests.cohorts import add_patient, add_recording, noise_eeg
from tests.report.pages import HOSTILE_ID, MARKUP


@pytest.fixture(scope="session")
def report_cohort(tmp_path_factory):
    data = tmp_path_factory.mktemp("report") / "my data"
    simulate_cohort(data, patients=6, hours=[10, 30], recording_s=32)
    return data


@pytest.fixture(scope="session")
def report_model(report_cohort, cache):
    config = {"ciplv-graph": {"window_s": 20, "trees": 20}}
    comacast.train(report_cohort, report_cohort.parent / "model", config=config, cache=cache)
    return report_cohort.parent / "model"


@pytest.fixture(scope="session")
def patient_report(report_model, report_cohort, cache):
    """The file and the returned table."""
    path = report_cohort.parent / "patient.html"
    return path, comacast.write_report(report_model, report_cohort, "1", path, cache=cache)


@pytest.fixture(scope="session")
def table_report(tmp_path_factory):
    """The validation of a table whose hospital and column names look like markup, formulas and mathtext."""
    folder, rng = tmp_path_factory.mktemp("table-report"), np.random.default_rng(0)
    poor = np.arange(40) % 2
    table = {
        "patient": range(40),
        "Hospital": np.repeat([MARKUP, "=1+1"], 20),
        "CPC": 1 + 4 * poor,
        "Outcome": poor,
        r"$\undefined{$ <b>": rng.normal(poor),
        "=功率": rng.normal(size=40),
    }
    pd.DataFrame(table).to_csv(folder / "table.csv", index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("comacast.validation.study.ForestSettings", lambda: ForestSettings(trees=10))
        return folder / "report.html", comacast.validate(folder / "table.csv", folder, resamples=100)


@pytest.fixture(scope="session")
def ward(tmp_path_factory):
    """A sparse and very long poor stay, a good one, a reduced montage, and a patient `index` without EEG."""
    data = tmp_path_factory.mktemp("ward") / "secret folder"
    script = {
        12: Scene("suppressed", 250, ["heartbeat"]),
        13: Scene("suppressed", 250),
        30: [Scene("low-voltage", 100), Scene("uninterpretable", 80)],
        31: Scene("uninterpretable", 70),
        662: Scene("seizure", 40),
    }
    simulate_stay(data, script, fields={"Outcome": "Good", "CPC": 1})
    simulate_stay(data, {8: Scene("continuous", 250)}, patient="0002", ecg=False)
    add_patient(data, "index")
    add_patient(data, HOSTILE_ID)
    few = ["Fp1", "Fp2", "T3", "T4", "O1", "O2"]
    eeg = noise_eeg(40)[[ELECTRODES.index(name) for name in few]]
    eeg[0, ::200] -= 300  # a negative spike in Fp1, once a second
    add_recording(data, eeg, patient=HOSTILE_ID, channels=few)
    return data


@pytest.fixture(scope="session")
def reviewed(ward, cache):
    readings = pd.DataFrame({"patient": 1, "hour": [12, 13], "pattern": ["suppressed", "low voltage"]})
    return comacast.review(ward, ward.parent / "review", readings=readings, cache=cache)
