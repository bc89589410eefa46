import os

# Tests run side by side, so a thread pool per library would only make them fight for the cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402

from comacast.cli import main  # noqa: E402
from comacast.simulation import SMOKE_PATIENTS, simulate_cohort  # noqa: E402
from comacast.support.notices import collect_notices  # noqa: E402
from tests.cohorts import add_patient, add_recording, noise_eeg  # noqa: E402


@pytest.fixture(scope="session", autouse=True)
def isolated_environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for name in ("COMACAST_METHOD", "COMACAST_CONFIG"):
            patch.delenv(name, raising=False)
        patch.setenv("COMACAST_JOBS", "1")
        patch.setenv("COMACAST_CACHE", str(tmp_path_factory.mktemp("default-cache")))
        yield


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    """A feature cache for tests that read the same recordings again."""
    return tmp_path_factory.mktemp("shared-cache")


@pytest.fixture(scope="session")
def smoke_cohort(tmp_path_factory):
    """The smallest simulated cohort. Tests must not change it."""
    folder = tmp_path_factory.mktemp("smoke") / "data"
    simulate_cohort(folder, patients=SMOKE_PATIENTS)
    return folder


@pytest.fixture
def data(tmp_path):
    """Four patients with half a minute of EEG in hours 10 and 30, for `tests.cohorts.SHORT`."""
    folder = tmp_path / "données du CHU"
    for number in range(4):
        patient = f"{number:04d}"
        add_patient(folder, patient, poor=number % 2, hospital="AB"[number // 2], Age=50 + number)
        for hour in (10, 30):
            add_recording(folder, noise_eeg(30, seed=hour + number), patient=patient, start_s=3600 * hour)
    return folder


@pytest.fixture
def notices():
    """The data warnings of a test, as (kind, message)."""
    with collect_notices() as collected:
        yield collected


@pytest.fixture
def run_cli(capsys):
    """Run `comacast` in this process and return its status, standard output and standard error."""

    def run(*arguments):
        status = 0
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("COMACAST_REQUIRE_ALL_TESTS"):
        report.outcome = "failed"
    return report
