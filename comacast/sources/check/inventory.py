"""What a data folder holds and what is wrong with it, from headers and file sizes."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd

from comacast.cohort.clinical import CLINICAL_FIELDS
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import read_labels
from comacast.cohort.patients import Patient, load_patient
from comacast.cohort.recordings import GROUPS, Recording
from comacast.cohort.releases import VERSION_1
from comacast.cohort.samples import check_signal_files
from comacast.errors import DataError
from comacast.loading.channels import plan_bipolar_rows
from comacast.loading.derivations import find_common_reference, is_reduced
from comacast.pipeline.workers import Runtime, run_tasks
from comacast.sources.check.samples import COARSE_STEP_UV, check_samples
from comacast.support.notebook import ShowsTables
from comacast.support.notices import Notice, collect_notices, notify
from comacast.support.progress import track

HORIZONS_H = (12, 24, 48, 72)
DAMAGE_KINDS = (
    "missing file",
    "missing header",
    "missing signal file",
    "truncated signal file",
    "damaged header",
    "unreadable file",
    "wrong checksum",
)


@dataclass(frozen=True)
class Inventory(ShowsTables):
    """The tables of `check`. Only intact recordings count. Tables by `hospital` start with a row for `all`.

    `hospitals`: patients, good, poor, unlabelled and simulated.
    `coverage`: per hospital and horizon (`hours`), the patients `with_eeg` and the `eeg_hours` recorded.
    `rates`: patients, recordings and `recorded_hours` per `group` and `rate_hz`.
    `montages`: patients and EEG recordings per `montage`, with the number of bipolar `channels` that it gives.
    `missing_values`: per hospital, the patients who lack each clinical value.
    `problems`: `patient`, `severity` (error for a damaged or missing file, else warning), `kind`, `message`.
    `releases`: the `patients` per `release` that the data tells, which only I-CARE 1.0 does.
    """

    hospitals: pd.DataFrame
    coverage: pd.DataFrame
    rates: pd.DataFrame
    missing_values: pd.DataFrame
    problems: pd.DataFrame
    montages: pd.DataFrame
    releases: pd.DataFrame


@dataclass(frozen=True)
class _Findings:
    patient: Patient  # without its recordings, whose headers would be slow to send between processes
    eeg_hours: dict[int, float]
    recordings: list[tuple[str, float, float]]  # group, rate in Hz, hours
    montages: list[tuple[str, int]]  # of each EEG recording: the kind, and the bipolar channels
    is_version_1: bool
    notices: list[Notice]


def take_inventory(data: Path, runtime: Runtime, *, deep: bool = False) -> Inventory:
    with collect_notices() as general:
        patient_ids = find_patient_ids(data)
    with collect_notices():  # each patient's are collected with the rest of that patient's
        labels = read_labels(data, patient_ids)
    results = run_tasks(partial(_examine_patient, data, deep), patient_ids, runtime)
    findings = list(track(results, len(patient_ids), "Patients", show=runtime.progress))

    outcome, patients = labels["outcome"], [found.patient for found in findings]
    counts = {"patients": 1, "good": outcome == 0, "poor": outcome == 1, "unlabelled": outcome.isna()}
    missing = {
        name: [pd.isna(getattr(patient.clinical, attribute)) for patient in patients]
        for name, (attribute, _) in CLINICAL_FIELDS.items()
    }
    releases = Counter(VERSION_1 for found in findings if found.is_version_1)
    return Inventory(
        hospitals=_sum_by_hospital(labels, counts | {"simulated": [p.simulated for p in patients]}),
        coverage=_tabulate_coverage(labels, findings),
        rates=_tabulate_rates(findings),
        missing_values=_sum_by_hospital(labels, {"patients": 1} | missing | {"CPC": labels["cpc"].isna()}),
        problems=_tabulate_problems({"": general} | {found.patient.id: found.notices for found in findings}),
        montages=_tabulate_montages(findings),
        releases=pd.DataFrame(list(releases.items()), columns=["release", "patients"]),
    )


def _examine_patient(data: Path, deep: bool, patient_id: str) -> _Findings:
    with collect_notices() as notices:
        patient = load_patient(data, patient_id, groups=GROUPS)
        montages = {recording: _examine_recording(recording, deep) for recording in patient.recordings}
        intact = tuple(recording for recording, montage in montages.items() if montage)
        patient = replace(patient, recordings=intact).until(math.inf)  # which compares their times
    with collect_notices() as of_labels:
        read_labels(data, [patient_id])
    # An unreadable patient file has been named already.
    notices += [notice for notice in of_labels if notice.kind not in DAMAGE_KINDS]
    eeg, eeg_hours = replace(patient, recordings=patient.select("EEG")), {}
    with collect_notices():
        for hours in sorted(HORIZONS_H, reverse=True):
            eeg = eeg.until(hours)
            eeg_hours[hours] = sum(recording.duration_s for recording in eeg.recordings) / 3600
    recordings = [(r.group, r.header.rate_hz, r.duration_s / 3600) for r in patient.recordings]
    of_eeg = [montage for recording, montage in montages.items() if montage and recording.group == "EEG"]
    is_version_1 = any(recording.is_version_1 for recording in montages)
    return _Findings(
        replace(patient, recordings=()),
        eeg_hours,
        recordings,
        of_eeg,
        is_version_1,
        list(dict.fromkeys(notices)),
    )


def _examine_recording(recording: Recording, deep: bool) -> tuple[str, int] | None:
    """The kind of montage and its bipolar channels, or None if the recording is not intact."""
    try:
        check_signal_files(recording)
        is_plausible = not deep or check_samples(recording)
        if recording.group != "EEG":
            return recording.group, 0
        rows, montage = plan_bipolar_rows(recording)
    except DataError as error:
        notify(error.kind, str(error))
        return None
    step_uv = statistics.median(
        abs(recording.header.channels[row].microvolts_per_step) for row in rows.values()
    )
    if step_uv > COARSE_STEP_UV and is_plausible:  # under a wrong unit, the step is wrong too
        cause = f"stores the EEG in steps of {step_uv:.3g} uV, too coarse to tell suppression from activity"
        notify("coarse resolution", f"{recording.header_path}: {cause}")
    kind = "electrodes" if find_common_reference(tuple(rows)) else "bipolar only"
    return f"reduced, {kind}" if is_reduced(tuple(rows)) else kind, sum(map(bool, montage.values()))


def _sum_by_hospital(labels: pd.DataFrame, columns: dict[str, object]) -> pd.DataFrame:
    table = pd.DataFrame(columns, index=labels.index)
    sums = [table.groupby(lambda _: "all").sum(), table.groupby(labels["hospital"]).sum()]
    return pd.concat(sums).rename_axis("hospital").reset_index()


def _tabulate_coverage(labels: pd.DataFrame, findings: Sequence[_Findings]) -> pd.DataFrame:
    tables = []
    for hours in HORIZONS_H:
        recorded = [found.eeg_hours[hours] for found in findings]
        columns = {"patients": 1, "with_eeg": [amount > 0 for amount in recorded], "eeg_hours": recorded}
        tables.append(_sum_by_hospital(labels, columns))
        tables[-1].insert(1, "hours", hours)
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def _tabulate_rates(findings: Sequence[_Findings]) -> pd.DataFrame:
    rows = [(found.patient.id, *recording) for found in findings for recording in found.recordings]
    grouped = pd.DataFrame(rows, columns=["patient", "group", "rate_hz", "hours"]).groupby(
        ["group", "rate_hz"]
    )
    table = grouped.agg(
        patients=("patient", "nunique"), recordings=("hours", "size"), recorded_hours=("hours", "sum")
    ).reset_index()
    return table.sort_values(
        "group", key=lambda groups: groups.map(GROUPS.index), kind="stable", ignore_index=True
    )


def _tabulate_montages(findings: Sequence[_Findings]) -> pd.DataFrame:
    rows = [(found.patient.id, *montage) for found in findings for montage in found.montages]
    grouped = pd.DataFrame(rows, columns=["patient", "montage", "channels"]).groupby(["montage", "channels"])
    return grouped.agg(patients=("patient", "nunique"), recordings=("patient", "size")).reset_index()


def _tabulate_problems(notices: dict[str, list[Notice]]) -> pd.DataFrame:
    rows = [
        (patient_id, "error" if kind in DAMAGE_KINDS else "warning", kind, message)
        for patient_id, own in notices.items()
        for kind, message in own
    ]
    table = pd.DataFrame(rows, columns=["patient", "severity", "kind", "message"], dtype=str)
    return table.sort_values(["severity", "kind"], kind="stable", ignore_index=True)
