"""`check` against planted contents and planted damage."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
import wfdb

from comacast.api.check import check
from comacast.electrodes import BIPOLAR_CHANNELS, ELECTRODES
from tests.cohorts import add_patient, add_recording, noise_eeg
from tests.shared_data import shared_path


@pytest.fixture
def recording(tmp_path):
    add_patient(tmp_path)
    return add_recording(tmp_path, noise_eeg(25))


def list_problems(data, **options):
    return [(row.severity, row.kind) for row in check(data, **options).problems.itertuples()]


def edit(path, pattern, replacement):
    path.write_text(re.sub(pattern, replacement, path.read_text()))


def write_cohort(data):
    add_patient(data, "0001", poor=True, ROSC=None)
    add_patient(data, "0002", Age=900, ROSC=None)
    add_patient(data, "0003", poor=None, hospital="B", Simulated=True)
    eeg = noise_eeg(36)
    add_recording(data, eeg, start_s=12 * 3600 - 36)  # ends on the horizon
    add_recording(data, eeg, start_s=48 * 3600 - 35, segment=2)  # one second past it
    add_recording(data, eeg[:1], channels=["ECG"], group="ECG", patient="0002")
    add_recording(data, eeg[:1], channels=["SpO2"], group="OTHER", patient="0002")
    add_recording(data, eeg, 400, patient="0003", start_s=23 * 3600)
    add_recording(data, eeg, patient="0003", start_s=80 * 3600, segment=2)


def test_the_tables_count_what_was_planted(tmp_path):
    write_cohort(tmp_path)
    found = check(tmp_path)
    assert found.hospitals.values.tolist() == [
        ["all", 3, 1, 1, 1, 1],
        ["A", 2, 1, 1, 0, 0],
        ["B", 1, 0, 0, 1, 1],
    ]
    coverage = found.coverage.set_index(["hospital", "hours"])
    assert coverage.loc["all", "with_eeg"].to_dict() == {12: 1, 24: 2, 48: 2, 72: 2}
    assert list(coverage.loc["A", "eeg_hours"]) == pytest.approx([0.01, 0.01, 0.01, 0.02])
    assert list(coverage.loc["B", "eeg_hours"]) == pytest.approx([0, 0.005, 0.005, 0.005])
    assert found.rates.iloc[:, :4].values.tolist() == [
        ["EEG", 200, 2, 3],
        ["EEG", 400, 1, 1],
        ["ECG", 200, 1, 1],
        ["OTHER", 200, 1, 1],
    ]
    missing = found.missing_values.set_index("hospital")[["Age", "Sex", "ROSC", "CPC"]]
    assert missing.values.tolist() == [[1, 0, 2, 1], [1, 0, 2, 0], [0, 0, 0, 1]]
    assert found.problems.iloc[:, :3].values.tolist() == [["0002", "warning", "unusable value"]]


def test_workers_change_nothing(tmp_path):
    write_cohort(tmp_path)
    for one, two in zip(*(dataclasses.astuple(check(tmp_path, jobs=jobs)) for jobs in (1, 2)), strict=True):
        pd.testing.assert_frame_equal(one, two)


@pytest.mark.parametrize(
    ("pattern", "content", "kind"),
    [
        ("*.mat", None, "missing signal file"),
        ("*.mat", slice(-2), "truncated signal file"),
        ("*.mat", slice(0), "truncated signal file"),
        ("*.hea", None, "missing header"),
        ("*.hea", slice(300), "damaged header"),
        ("*.txt", None, "missing file"),
    ],
)
def test_damage_is_named_once_with_status_1(tmp_path, recording, run_cli, pattern, content, kind):
    assert run_cli("check", tmp_path)[0] == 0
    [path] = (tmp_path / "0001").glob(pattern)
    path.unlink() if content is None else path.write_bytes(path.read_bytes()[content])
    assert list_problems(tmp_path) == [("error", kind)]
    status, output, _ = run_cli("check", tmp_path)
    assert status == 1
    assert f"error: {kind} (1)\n  {path.with_suffix('')}" in output
    assert check(tmp_path).coverage["with_eeg"].max() == (pattern == "*.txt")


def test_oddities_are_warnings(tmp_path, recording, run_cli):
    add_patient(tmp_path, CPC=5)
    add_recording(tmp_path, noise_eeg(5)[1:], channels=ELECTRODES[1:], segment=2, start_s=36010)
    kinds = ["contradictory label", "missing electrode", "overlapping recordings"]
    assert list_problems(tmp_path) == [("warning", kind) for kind in kinds]
    assert run_cli("check", tmp_path)[0] == 0


def test_long_lists_are_cut_unless_all_is_asked(tmp_path, run_cli):
    for number in range(12):
        add_patient(tmp_path, f"{number:04d}", Age=-5)
    assert "and 2 more" in run_cli("check", tmp_path)[1]
    assert run_cli("check", tmp_path, "--all")[1].count("Age '-5'") == 12


@pytest.mark.parametrize("wraps", [0, 578_825])
def test_deep_finds_one_changed_bit_in_both_header_forms(tmp_path, recording, run_cli, wraps):
    if wraps:
        line = r"\((-?\d+)\)/nu 16 0 (\S+) (\S+)"
        edit(recording.header_path, line, lambda m: f" 16 {m[1]} {m[2]} {int(m[3]) + 65536 * wraps}")
    assert list_problems(tmp_path, deep=True) == []
    signal = recording.header_path.with_suffix(".mat")
    content = bytearray(signal.read_bytes())
    content[-2] ^= 1
    signal.write_bytes(content)
    assert list_problems(tmp_path) == []
    status, output, _ = run_cli("check", tmp_path, "--deep")
    assert status == 1
    assert "the samples of Pz do not add up" in output


@pytest.mark.parametrize(
    ("sd_uv", "unit", "hum_uv", "kinds"),
    [
        (1, "nu", 0, []),
        (150, "nu", 1000, []),
        (20, "mV", 0, ["implausible amplitude"]),
        (20, "nV", 0, ["implausible amplitude"]),
        (20, "nV", 1000, ["implausible amplitude"]),
        (0.02, "mV", 0, []),
        (0, "nu", 0, ["flat recording"]),
    ],
)
def test_deep_judges_the_scale_despite_hum_offsets_and_gaps(tmp_path, sd_uv, unit, hum_uv, kinds):
    add_patient(tmp_path)
    eeg = noise_eeg(25, 256, sd_uv=sd_uv) + 5000 + hum_uv * np.sin(2 * np.pi * 60 * np.arange(6400) / 256)
    eeg[:12, 100:110] = np.nan
    edit(add_recording(tmp_path, eeg, 256).header_path, "/nu", f"/{unit}")
    assert list_problems(tmp_path, deep=True) == [("warning", kind) for kind in kinds]


@pytest.mark.parametrize(("last", "kinds"), [(7, []), (-2048, ["unverified checksum"])])
def test_deep_reads_other_storage_formats(tmp_path, last, kinds):
    folder = add_patient(tmp_path).parent
    digital = np.r_[np.arange(999), last][:, None]
    wfdb.wrsamp(
        "0001_001_010_ECG", 200, ["uV"], ["ECG"], d_signal=digital, fmt=["212"], adc_gain=[1], baseline=[0],
        comments=["Start time: 10:00:00"], write_dir=str(folder),
    )  # fmt: skip
    assert list_problems(tmp_path, deep=True) == [("warning", kind) for kind in kinds]


def test_real_files_pass_but_for_their_known_gaps():
    problems = check(shared_path("real-cohort"), deep=True).problems
    assert problems[["patient", "kind"]].values.tolist() == [
        ["0284", "missing signal file"],
        ["0582", "missing signal file"],
    ]


def test_no_real_clip_is_flagged_and_all_but_the_largest_are_in_millivolts(tmp_path):
    clips = sorted(shared_path("icu-clips").glob("*.npy"))
    for patient, scale in {"0001": 1, "0002": 1e-3}.items():
        add_patient(tmp_path, patient)
        for hour, clip in enumerate(clips):
            add_recording(tmp_path, scale * np.load(clip)[:19], patient=patient, start_s=3600 * hour)
    problems = check(tmp_path, deep=True).problems
    assert problems[["patient", "kind"]].values.tolist() == [["0002", "implausible amplitude"]] * 23


def test_montages_are_counted_and_coarse_steps_named(tmp_path, recording):
    add_recording(tmp_path, noise_eeg(5)[:18], channels=BIPOLAR_CHANNELS, start_s=40000)
    eight = ("Fp1", "Fp2", "T3", "T4", "C3", "C4", "O1", "O2")
    add_recording(tmp_path, noise_eeg(5)[:8], channels=eight, start_s=50000)
    edit(recording.header_path, r" [\d.]+\(", " 0.125(")
    assert check(tmp_path).montages.values.tolist() == [
        ["bipolar only", 18, 1, 1],
        ["electrodes", 18, 1, 1],
        ["reduced, electrodes", 8, 1, 1],
    ]
    assert list_problems(tmp_path) == [("warning", "coarse resolution"), ("warning", "reduced montage")]
