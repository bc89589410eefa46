"""The public interface of each release keeps working. `names-COMMIT.json` is what program.py printed there."""

import json
import runpy
import sys
from pathlib import Path

import edfio
import pytest

from comacast.electrodes import ELECTRODES
from tests.cohorts import noise_eeg

HERE = Path(__file__).parent


@pytest.mark.parametrize("path", sorted(HERE.glob("names-*.json")), ids=lambda path: path.stem)
def test_a_released_program_runs_and_finds_all_its_names(path, tmp_path, monkeypatch, capsys):
    rows = zip(noise_eeg(40), ELECTRODES, strict=True)
    signals = [edfio.EdfSignal(row, 200, label=name, physical_dimension="uV") for row, name in rows]
    edfio.Edf(signals).write(tmp_path / "eeg.edf")
    monkeypatch.setattr(sys, "argv", ["program.py", str(tmp_path), str(tmp_path / "eeg.edf")])
    runpy.run_path(str(HERE / "program.py"))
    released, found = json.loads(path.read_text()), json.loads(capsys.readouterr().out)
    lost = {
        key: [name for name in names if name not in found.get(key, [])] for key, names in released.items()
    }
    assert {key: names for key, names in lost.items() if names} == {}
