"""What an import writes beside the signals, and what it leaves alone."""

import errno
from datetime import date
from pathlib import Path

import edfio
import pytest
import typer
from typer.testing import CliRunner

from comacast.cli.importing import import_command
from comacast.electrodes import ELECTRODES
from comacast.errors import ComacastError
from comacast.sources.importing import import_edf, importing
from tests.cohort.written_records import load_group, snapshot
from tests.sources.importing.edf_files import make_noise, write_edf


@pytest.fixture
def data(tmp_path):
    return tmp_path / "données EEG"


@pytest.fixture
def run(tmp_path, data):
    person = edfio.Patient(code="MRN778899", name="Ada_Okonkwo", birthdate=date(1951, 5, 2), sex="F")
    channels = make_noise(labels=[*ELECTRODES, "ECG Okonkwo"])
    path = write_edf(tmp_path / "Okonkwo 2019-04-03.edf", channels, patient=person)
    defaults = {"patient": "0284", "start_hour": 5, "mains_hz": 50}
    return lambda **options: import_edf(data, [path], **defaults | options)


def test_nothing_that_identifies_the_patient_is_copied(run, data, tmp_path):
    table = tmp_path / "clinical.csv"
    table.write_text("Patient,Name,Born,Age\n0284,Ada Okonkwo,1951-05-02,67\n")
    run(start_hour=None, rosc="2019-04-03 10:00", clinical_csv=table)
    files = snapshot(data)
    everything = "".join(files).encode() + b"".join(content or b"" for content in files.values())
    for secret in (
        b"Okonkwo",
        b"MRN778899",
        b"MAY-1951",
        b"1951-05",
        b"APR-2019",
        b"2019-04",
        b"03.04.19",
        b"16:00",
    ):
        assert secret not in everything
    assert (data / "0284" / "0284.txt").read_text().split()[1::2][:4] == ["0284", "nan", "67", "nan"]
    assert load_group(data / "0284")[0].start == "6:00:16"


def test_values_come_from_a_spreadsheet_and_options_count_first(run, data, tmp_path):
    table = tmp_path / "clinical.csv"
    rows = "patient id;AGE;sex;ROSC;ohca;shockable_rhythm;TTM;CPC\r\n284;53;f;12,5;yes;0;33,0;4\r\n"
    table.write_text(rows, encoding="utf-16")
    run(clinical_csv=table, age=54, hospital="St. Mary", ohca=False)
    assert (data / "0284" / "0284.txt").read_text() == (
        "Patient: 0284\nHospital: St. Mary\nAge: 54\nSex: Female\nROSC: 12.5\nOHCA: False\n"
        "Shockable Rhythm: False\nTTM: 33\nOutcome: Poor\nCPC: 4\n"
    )


@pytest.mark.parametrize(("rows", "count"), [("7,50\n", 0), ("284,50\n284,60\n", 2)])
def test_the_table_needs_exactly_one_row_for_the_patient(run, tmp_path, rows, count):
    (tmp_path / "clinical.csv").write_text(f"Patient,Age\n{rows}")
    with pytest.raises(ComacastError, match=f"has {count} rows for patient 0284"):
        run(clinical_csv=tmp_path / "clinical.csv")


@pytest.mark.parametrize(
    "options",
    [
        *({"patient": name} for name in ("../up", "a/b", "a\\b", "..", "", ".hidden", "a b", "a\n")),
        {"age": 900},
        {"sex": "1"},
        {"hospital": "A\nOutcome: Good"},
        {"outcome": "Good", "cpc": 5},
        {"mains_hz": 55},
    ],
)
def test_a_bad_option_writes_nothing(run, tmp_path, options):
    before = snapshot(tmp_path)
    with pytest.raises(ComacastError):
        run(**options)
    assert snapshot(tmp_path) == before


def test_a_linked_folder_is_not_followed(run, data, tmp_path):
    data.mkdir()
    (tmp_path / "elsewhere").mkdir()
    (data / "0284").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(ComacastError, match="is a link"):
        run()


def test_later_recordings_and_new_values_are_added(run, data):
    run(age=53)
    before = snapshot(data)
    assert list(run(start_hour=30, age="53.0")["record"]) == ["0284_002_030_EEG", "0284_002_030_ECG"]
    assert before.items() <= snapshot(data).items()
    run(start_hour=40, sex="m", outcome="good")
    lines = (data / "0284" / "0284.txt").read_text().splitlines()
    assert (lines[2:4], lines[-1]) == (["Age: 53", "Sex: Male"], "Outcome: Good")


@pytest.mark.parametrize(
    ("options", "message"), [({}, "--overwrite"), ({"start_hour": 9, "age": 60}, "Age 53")]
)
def test_nothing_is_overwritten_unasked(run, data, options, message):
    run(age=53)
    before = snapshot(data)
    with pytest.raises(ComacastError, match=message):
        run(**options)
    assert snapshot(data) == before


def test_overwrite_replaces_the_recordings_and_only_the_values_given(run, data):
    run(age=53, cpc=1)
    (data / "0284" / "notes.txt").write_text("kept")
    run(start_hour=9, age=60, overwrite=True)
    stems = {path.stem for path in data.rglob("*")}
    assert stems == {"0284", "notes", "0284_001_009_EEG", "0284_001_009_ECG"}
    assert {"Age: 60", "CPC: 1"} <= set((data / "0284" / "0284.txt").read_text().splitlines())


def test_overwrite_names_other_days_and_sets_them_aside(run, data, tmp_path, notices):
    other_day = write_edf(tmp_path / "b.edf", make_noise(seed=1))
    import_edf(data, [other_day], patient="0284", start_hour=30, mains_hz=50)
    before = (data / "0284" / "0284_001_030_EEG.mat").read_bytes()
    run()
    run(overwrite=True)
    assert (data / ".replaced" / "0284-1" / "0284_001_030_EEG.mat").read_bytes() == before
    messages = dict(notices)
    assert messages["removed recording"].endswith("0284-1: 0284_001_030_EEG")
    assert messages["replaced recording"].endswith("0284_002_005_ECG, 0284_002_005_EEG")
    assert [record.start for record in load_group(data / "0284")] == ["5:00:00"]


def test_real_recordings_do_not_join_a_simulated_patient(run, data):
    (data / "0284").mkdir(parents=True)
    (data / "0284" / "0284.txt").write_text("Patient: 0284\nSimulated: True\n")
    with pytest.raises(ComacastError, match="simulated patient"):
        run(overwrite=True)


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left on device")])
@pytest.mark.parametrize("failing_move", range(10))
def test_a_failure_at_any_move_leaves_the_patient_as_before(run, data, monkeypatch, fault, failing_move):
    run(age=53)
    before, calls, rename = snapshot(data), iter(range(100)), Path.rename

    def failing_rename(source, target):
        if next(calls) == failing_move:
            raise fault
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", failing_rename)
    with pytest.raises((KeyboardInterrupt, ComacastError)):
        run(start_hour=5.5, age=60, overwrite=True)
    assert snapshot(data) == before


def test_an_interrupted_import_leaves_no_patient(run, data, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(importing, "write_patient_file", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run()
    assert not snapshot(data)


def test_the_command_passes_on_every_option(tmp_path, data):
    app = typer.Typer()
    app.command()(import_command)
    path = write_edf(tmp_path / "a.edf", make_noise(6))
    options = (
        "--patient 07 --rosc 2019-04-03T10:00 --mains 60 --overwrite --hospital B --age 61 --sex M "
        "--rosc-minutes 20 --ohca yes --shockable-rhythm no --ttm 36 --outcome Poor --cpc 3"
    )
    result = CliRunner().invoke(app, [str(data), str(path), *options.split()])
    assert "Wrote 1 EEG and 0 ECG records" in result.stdout
    assert "0.1 min of EEG from 6.00 to 6.01 h after ROSC, mains 60 Hz" in result.stdout
    values = [line.split(": ")[1] for line in (data / "07" / "07.txt").read_text().splitlines()]
    assert values == ["07", "B", "61", "Male", "20", "True", "False", "36", "Poor", "3"]
