import numpy as np
import pandas as pd
import pytest

import comacast
from comacast.methods.learning.forests import ForestSettings
from comacast.simulation import simulate_cohort
from tests.report.pages import MARKUP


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
