"""A folder of exports and a sheet become a cohort, and a rerun adds only what is new."""

import re
import shutil
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from comacast import check, import_cohort
from comacast.electrodes import ELECTRODES
from comacast.errors import ComacastError
from comacast.sources.importing import importing
from tests.cohort.written_records import join, load_group, snapshot
from tests.sources.importing.edf_files import STARTED, make_noise, write_edf
from tests.sources.importing.vendor_files import write_fif

SHEET = (
    "Patient,Name,ROSC time,Age,CPC\n1,Ada Okonkwo,2019-04-03 10:00,61,\n2,Bo Lind,2019-04-02 10:00,70,4\n"
)


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def exports(tmp_path):
    for patient in ("001", "002"):
        (tmp_path / "exports" / patient).mkdir(parents=True)
    write_edf(tmp_path / "exports" / "001" / "Okonkwo.edf", make_noise(labels=[*ELECTRODES, "ECG", "Photic"]))
    write_fif(tmp_path / "exports" / "002" / "Lind", make_noise(seed=2))
    return tmp_path / "exports"


@pytest.fixture
def run(tmp_path, data, exports):
    def run(text=SHEET, exports=exports, encoding="utf-8", **options):
        (tmp_path / "sheet.csv").write_text(text, encoding=encoding)
        return import_cohort(data, exports, sheet=tmp_path / "sheet.csv", mains_hz=50, **options)

    return run


def statuses(imported):
    return imported.patients["status"].tolist()


def starts(data, patient):
    return [record.start for record in load_group(data / patient)]


def test_a_cohort_is_imported_under_its_folders_ids_without_names_or_dates(run, data, notices):
    imported = run()
    assert (statuses(imported), starts(data, "001"), starts(data, "002")) == (
        2 * ["imported"],
        ["6:00:16"],
        ["30:00:16"],
    )
    assert (data / "002" / "002.txt").read_text().endswith("Outcome: Poor\nCPC: 4\n")
    assert [(kind, "'Name'" in text) for kind, text in notices] == [("unused column", True)]
    assert imported.files["ignored"].tolist() == ["Photic", ""]
    assert check(data, deep=True).problems.empty
    files = snapshot(data)
    assert all(re.fullmatch(r"(00\d)(/\1(\.txt|_001_0\d\d_E[EC]G\.(hea|mat)))?", name) for name in files)
    assert not re.search(rb"Okonkwo|Lind|2019-|16:00", b"".join(filter(None, files.values())))


def test_two_workers_write_the_same(run, data):
    run()
    alone = snapshot(data)
    shutil.rmtree(data)
    run(jobs=2)
    assert snapshot(data) == alone


def test_a_rerun_adds_a_new_day_a_grown_file_and_new_values_only(run, data, exports):
    run()
    before = snapshot(data)
    assert (statuses(run()), snapshot(data)) == (2 * ["unchanged"], before)

    channels = make_noise(seed=2)
    grown = {name: np.append(row, 0.5 * row[::-1]) for name, row in channels.items()}
    (exports / "002" / "Lind.fif").unlink()
    write_edf(exports / "002" / "renamed and grown.edf", grown)
    write_edf(exports / "001" / "earlier.edf", make_noise(seed=3), started=STARTED - timedelta(hours=2))
    imported = run(SHEET.replace("61,", "61,1"))
    assert imported.patients[["new_records", "new_values"]].values.tolist() == [
        [1, "Outcome Good, CPC 1"],
        [1, ""],
    ]
    assert {name for name, content in before.items() if snapshot(data)[name] != content} == {"001/001.txt"}
    assert starts(data, "001") == ["6:00:16", "4:00:16"]
    np.testing.assert_allclose(join(load_group(data / "002"), "Pz"), grown["Pz"], atol=0.051)
    assert statuses(run()) == 2 * ["unchanged"]


@pytest.mark.parametrize("rosc", ["09:59:57", "09:00", "12:30"])
def test_a_corrected_time_is_not_imported_twice_and_overwrite_moves_it(run, data, rosc):
    run()
    before, corrected = snapshot(data), SHEET.replace("03 10:00", f"03 {rosc}")
    imported = run(corrected)
    assert (statuses(imported), snapshot(data)) == (["failed", "unchanged"], before)
    assert "is already there as" in imported.patients["problem"][0]
    run(corrected, overwrite=True)
    assert len(starts(data, "001")) == 1 and starts(data, "001") != ["6:00:16"]
    assert not (data / ".replaced").exists()


def test_a_rerun_says_that_a_new_option_does_not_change_what_is_there(run, data, notices):
    run(labels={"O1": "none"})
    assert statuses(run(SHEET.replace("ROSC time", "ROSC"))) == 2 * ["unchanged"]
    assert "without O1, and stays so unless you pass --overwrite" in dict(notices)["kept recording"]


def test_a_sheet_alone_adds_values_and_replaces_them_only_when_told(run, data):
    run()
    later = "Patient ID;CPC at 6 months;Gender\n1;2;f\n2;1;m\n3;5;m\n"
    imported = run(later, exports=None)
    assert statuses(imported) == ["updated", "failed", "failed"]
    assert "has Outcome Poor, not Good; CPC 4, not 1" in imported.patients["problem"][1]
    assert statuses(run(later, exports=None, overwrite=True)) == ["unchanged", "updated", "failed"]
    assert {"Outcome: Good", "CPC: 1", "Age: 70", "Sex: Male"} <= set(
        (data / "002" / "002.txt").read_text().split("\n")
    )
    assert (starts(data, "002"), (data / "3").exists()) == (["30:00:16"], False)


def test_an_outcome_column_of_cpcs_imports_nobody(run, data):
    with pytest.raises(ComacastError, match="name the column CPC"):
        run("Patient,Start hour,Outcome\n1,6,1\n2,6,4\n")
    assert not data.exists()


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2,,,", "has no ROSC time or Start hour"),
        ("2,2019-04-02,,", "has no time of day"),
        ("2,10:00,,", "has no date"),
        ("2,25,,", "go in a column named ROSC"),
        ("2,,14:30,", "could be a time of day"),
        ("2,2019-04-02 10:00,6,", "at hour 30.0, not at the start hour 6"),
        ("2,02/05/2019 10:00,,", "could be 2019-02-05 10:00:00 or 2019-05-02"),
        ("2,,6,gone.edf", "'gone.edf', which is not in"),
        ("2,,6,../../sheet.csv", "which is not in"),
        ("2,,6,\n2,,30,", "each must name its Files"),
        ("2,,6,Lind.fif\n2,,30,Lind.fif", "more than one row"),
        ("9,,6,", "has no subfolder 9"),
        ("Bo Lind,,6,002", "use a pseudonym"),
    ],
)
def test_a_bad_row_costs_only_its_patient(run, data, row, cause):
    imported = run(f"Patient,ROSC time,Start hour,Files\n1,,5,\n{row}\n")
    assert statuses(imported) == ["imported", "failed"]
    assert cause in imported.patients["problem"][1]
    assert [path.name for path in data.iterdir()] == ["001"]


def test_a_damaged_file_costs_only_its_patient_and_strays_are_named(run, exports, notices):
    (exports / "001" / "day2.edf").write_bytes(b"0" * 999)
    (exports / "002" / "video.avi").touch()
    shutil.copytree(exports / "002", exports / "003")
    assert statuses(run()) == ["failed", "imported"]
    messages = dict(notices)
    assert "day2.edf" in messages["failed patient"]
    assert (messages["skipped file"][-9:], messages["unclaimed export"][-3:]) == ("video.avi", "003")


def test_rows_name_their_files_and_give_each_its_hour_and_unit(run, data, exports):
    for day in (1, 2):
        channels = {name: row / 1e3 ** (day - 1) for name, row in make_noise(seed=day).items()}
        write_fif(exports / f"Nge\u0301, day {day}", channels, started=None)
    sheet = 'Patient,File,Start hour,EEG unit\nA,"ng\u00e9, DAY 1.fif",6.5 h,\nA,*day 2*,"30,25",V\nB,001\\Okonkwo,1,\n'
    assert "--unit V" in run(sheet.replace(",V", ",")).patients["problem"][0]
    assert statuses(run(sheet)) == ["imported", "unchanged"]
    assert (starts(data, "A"), starts(data, "B")) == (["6:30:00", "30:15:00"], ["1:00:00"])


def test_two_patients_cannot_share_a_file(run):
    assert statuses(run("Patient,Files,Start hour\nA,001,5\nB,001/Okonkwo.edf,5\nC,002,5\n")) == [
        "failed",
        "failed",
        "imported",
    ]


@pytest.mark.parametrize(
    "form",
    [
        *(
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %I:%M %p",
            "%m/%d/%y %H:%M",
            "%d.%m.%Y %H:%M:%S",
            "%d.%m.%y %H.%M",
            "%d-%m-%y %Hh%M",
        ),
        *(
            "%d-%b-%Y %H:%M",
            "%A, %B %d, %Y %I:%M:%S %p",
            "%Y/%m/%d %H:%M",
            "%Y-%m-%dT%H:%M:%S.000",
            "%H:%M %d %b %y",
            "%Y%m%d %H%M",
        ),
    ],
)
def test_every_spelling_of_a_date_gives_the_same_hour(run, form):
    first, second = (format(datetime(2019, 4, day, 13, 5), form) for day in (3, 2))
    imported = run(
        f"Register\n\nPatient;Time of ROSC\n1;{first}\n2;{second}\n", encoding="utf-16", dry_run=True
    )
    assert (3600 * imported.files["start_hour"]).round().tolist() == [10516, 96916]


def test_a_workbook_with_a_title_and_the_date_in_its_own_column(tmp_path, data, exports):
    book = openpyxl.Workbook()
    rosc = datetime(2019, 4, 3, 10)
    for row in (
        ["Register"],
        [],
        ["Patient", "ROSC date", "ROSC time"],
        [1, rosc.replace(hour=0), rosc.time()],
        [2, None, 43557.5],
    ):
        book.active.append(row)
    book.save(tmp_path / "sheet.xlsx")
    import_cohort(data, exports, sheet=tmp_path / "sheet.xlsx")
    assert (starts(data, "001"), starts(data, "002")) == (["6:00:16"], ["28:00:16"])


def test_a_file_of_labels_serves_the_whole_cohort(run, tmp_path, data, exports):
    channels = make_noise(labels=[f"Input {number}" for number in range(20)])
    write_edf(exports / "001" / "Okonkwo.edf", channels)
    rows = "".join(f"input {number};{name};\r\n" for number, name in enumerate([*ELECTRODES, "ECG"]))
    (tmp_path / "labels.csv").write_text(f"Label;Electrode;\r\n{rows}", encoding="utf-8-sig")
    assert statuses(run(labels=tmp_path / "labels.csv")) == 2 * ["imported"]
    np.testing.assert_allclose(join(load_group(data / "001"), "F7"), channels["Input 2"], atol=0.051)


def test_an_interruption_keeps_finished_patients_and_nothing_else(run, data, monkeypatch):
    write = importing.write_patient_file

    def interrupt(folder, patient, values):
        if patient == "002":
            raise KeyboardInterrupt
        write(folder, patient, values)

    monkeypatch.setattr(importing, "write_patient_file", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run()
    assert [path.name for path in data.iterdir()] == ["001"]


def test_the_command_shows_a_dry_run_then_imports_and_fails_with_status_1(run_cli, tmp_path, data, exports):
    (sheet := tmp_path / "sheet.csv").write_text(f"{SHEET}3,Cy,2019-04-02 10:00,,\n")
    status, out, _ = run_cli("import", data, exports, "--sheet", sheet, "--dry-run")
    assert (status, data.exists()) == (1, False)
    assert re.search(r"Name +\(not used\)", out)
    assert "Okonkwo.edf: EDF, 0.1 min from hour 6.00 (all new), 100 Hz, in uV, 19 electrodes against" in out
    status, out, err = run_cli("import", data, exports, "--sheet", sheet)
    assert (status, "2 imported, 1 failed; 3 new records" in out, "Patients: 3/3" in err) == (1, True, True)

    for arguments, hint in [
        ((exports, data, "--sheet", sheet), "give the data folder first"),
        ((exports, exports, "--sheet", sheet), "import into another folder"),
        ((data / "001", exports, "--sheet", sheet), "a folder per patient"),
        ((data, exports, "--sheet", sheet, "--age", 5), "--age is for one patient"),
        ((data, exports, "--sheet", sheet, "--time-zone", "Berlin"), "Europe/Berlin"),
        ((data, exports), "give --sheet"),
    ]:
        status, _, err = run_cli("import", *arguments)
        assert (status, hint in err) == (2, True)
