"""The walkthrough of docs/import.md, with its own file names, sheet and commands."""

import re
import shlex
from datetime import datetime
from pathlib import Path

import pandas as pd

from comacast.electrodes import BIPOLAR_PAIRS
from comacast.simulation import Scene, simulate_recording
from tests.shared_data import ROOT
from tests.sources.importing.edf_files import write_edf
from tests.sources.importing.vendor_files import RATE_HZ, write_eeglab, write_gzip, write_persyst


def simulate(pattern, seed):
    eeg = simulate_recording(Scene(pattern, 300), rate_hz=RATE_HZ, seed=seed)
    return dict(zip(eeg.channels, eeg.microvolts.astype(float), strict=True))


def test_two_commands_lead_from_exports_and_a_sheet_to_the_review(tmp_path, monkeypatch, run_cli):
    page = (ROOT / "docs" / "import.md").read_text()
    listing, sheet, commands, later, python = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)[:5]
    monkeypatch.chdir(tmp_path)
    for name in listing.split():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
    sites = simulate("continuous", 1)
    bipolar = {f"{first}-{second}": sites[first] - sites[second] for first, second in BIPOLAR_PAIRS}
    write_edf(Path("exports/0001/day1.edf"), simulate("continuous", 0), started=datetime(2024, 3, 1, 23))
    write_gzip(Path("exports/0001/day2"), bipolar, datetime(2024, 3, 2, 21))
    write_persyst(Path("exports/0002/monitoring"), simulate("suppressed", 2), datetime(2024, 3, 6, 8, 30))
    write_eeglab(Path("exports/0003/bedside"), simulate("continuous", 3))
    assert sorted(listing.split()) == sorted(path.as_posix() for path in Path("exports").glob("*/*"))
    Path("patients.csv").write_text(sheet)

    assert [run_cli(*shlex.split(line)[1:])[0] for line in commands.splitlines()] == [0, 0]
    hours = pd.read_csv("review/hours.csv", dtype={"patient": str}).dropna(subset="pattern")
    assert hours[["patient", "hour", "pattern"]].values.tolist() == [
        ["0001", 8, "continuous"],
        ["0001", 30, "continuous"],
        ["0002", 30, "suppressed"],
        ["0003", 26, "continuous"],
    ]

    Path("patients.csv").write_text(sheet.replace("33,", "33,1"))
    assert "1 updated, 2 unchanged" in run_cli(*shlex.split(later)[1:])[1]
    assert Path("data/0001/0001.txt").read_text().endswith("Outcome: Good\nCPC: 1\n")
    exec(python, names := {})
    assert set(names["imported"].patients["status"]) == {"unchanged"}
