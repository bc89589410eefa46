"""Features of a cohort at one or more horizons."""

import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from comacast.cohort.clinical import Clinical
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import read_labels
from comacast.cohort.patients import Patient, load_patient
from comacast.errors import ComacastError
from comacast.methods.interface.base import Method, PatientFeatures
from comacast.pipeline.cache import code_version
from comacast.pipeline.measuring import Measurer, summarise
from comacast.pipeline.needs import warn_of_missing_downloads
from comacast.pipeline.pruning import prune_cache, read_cache_limits
from comacast.pipeline.workers import Result, Runtime, run_tasks
from comacast.support.notices import Notice, collect_notices, notify, replay
from comacast.support.progress import track

_PATIENTS_PER_PRUNING = 50


@dataclass(frozen=True)
class Extracted:
    """A patient's features by horizon. Copies of a patient share a `signature`; without EEG it is None."""

    patient: str
    clinical: Clinical
    features: dict[float, PatientFeatures]
    simulated: bool
    signature: str | None


class Measured(Protocol):
    """A cohort that was measured before, as a table of hours holds one. It prints as its name."""

    @property
    def labels(self) -> pd.DataFrame: ...

    def __truediv__(self, patient_id: str) -> str: ...

    def extract(
        self,
        method: Method[Any],
        patient_ids: Sequence[str],
        hours: Sequence[float],
        quiet_hours: Sequence[float],
    ) -> Iterator[Extracted]: ...


Source = Path | Measured


def list_labels(data: Source) -> pd.DataFrame:
    """The label table of all its patients, the unlabelled ones included."""
    return read_labels(data, find_patient_ids(data)) if isinstance(data, Path) else data.labels


def extract_cohort(
    method: Method[Any],
    data: Source,
    patient_ids: Sequence[str],
    hours: Sequence[float],
    runtime: Runtime,
    *,
    quiet_hours: Sequence[float] = (),
) -> Iterator[Extracted]:
    """Yield each patient in order. At `quiet_hours`, further horizons, having no EEG yet earns no warning."""
    if not isinstance(data, Path):
        return data.extract(method, patient_ids, hours, quiet_hours)
    return map_patients(
        partial(_extract_patient, method, hours, quiet_hours), method, data, patient_ids, runtime
    )


def map_patients(
    function: Callable[[Path, str, Runtime], Result],
    method: Method[Any],
    data: Path,
    patient_ids: Sequence[str],
    runtime: Runtime,
) -> Iterator[Result]:
    """Yield `function(data, patient_id, runtime)` for each patient in order, with progress and its warnings."""
    inner = Runtime(jobs=1, cache=runtime.cache)
    if runtime.scheduler:  # its workers have other working directories
        data, inner = data.absolute(), Runtime(jobs=1, cache=runtime.cache and runtime.cache.absolute())
    elif len(patient_ids) == 1:  # then the patient's recordings share the cores
        inner = replace(inner, jobs=runtime.jobs)
    version = code_version(type(method).__module__) if runtime.scheduler else None
    limits, started_s = read_cache_limits() if runtime.cache else None, time.time()
    results = run_tasks(partial(_run_patient, function, method, data, inner, version), patient_ids, runtime)
    tracked = track(results, len(patient_ids), f"Patients ({method.name})", show=runtime.progress)
    for done, (result, notices) in enumerate(tracked, 1):
        replay(notices)
        if runtime.cache and limits and (done == len(patient_ids) or done % _PATIENTS_PER_PRUNING == 0):
            prune_cache(runtime.cache, limits, run_started_s=started_s)
        yield result


def _run_patient(
    function: Callable[[Path, str, Runtime], Result],
    method: Method[Any],
    data: Path,
    runtime: Runtime,
    version: str | None,
    patient_id: str,
) -> tuple[Result, list[Notice]]:
    if version is not None:
        _check_cluster_worker(method, data / patient_id, version)
    with collect_notices() as notices:
        return function(data, patient_id, runtime), notices


def _extract_patient(
    method: Method[Any],
    hours: Sequence[float],
    quiet_hours: Sequence[float],
    data: Path,
    patient_id: str,
    runtime: Runtime,
) -> Extracted:
    patient = load_patient(data, patient_id, groups=method.groups)
    measurer = Measurer(method, runtime)
    features = {}
    for horizon in sorted({*hours, *quiet_hours}):
        known = patient.until(horizon)
        measurements = measurer.measure(known)
        warn_of_missing_downloads(method, data, patient_id, horizon, measurements)
        features[horizon] = summarise(method, known, measurements)
        if horizon in hours:
            warn_without_eeg(method, known, features[horizon], data, horizon)
    return Extracted(patient_id, patient.clinical, features, patient.simulated, _sign(known))


def _check_cluster_worker(method: Method[Any], folder: Path, version: str) -> None:
    if not folder.is_dir():
        raise ComacastError(
            f"{folder}: a worker of the cluster cannot see it; put the data on a shared file system"
        )
    if code_version(type(method).__module__) != version:
        raise ComacastError(
            "a worker of the cluster has other versions of comacast or its libraries; install the same"
        )


def warn_without_eeg(
    method: Method[Any], patient: Patient, features: PatientFeatures, data: Path, hours: float
) -> None:
    if "EEG" not in method.groups or features.has_eeg:
        return
    if patient.select("EEG"):
        kind, cause = (
            "patient without usable EEG",
            f"has no EEG before hour {hours:g} that {method.name} can use",
        )
    else:
        kind, cause = "patient without EEG", f"has no EEG recording before hour {hours:g}"
    notify(
        kind,
        f"{data / patient.id}: patient {patient.id} {cause}; the EEG features are imputed or left missing",
    )


def _sign(patient: Patient) -> str | None:
    signals = [
        (
            recording.start_s,
            recording.header.n_samples,
            [(c.gain, c.first_sample, c.checksum) for c in recording.header.channels],
        )
        for recording in patient.select("EEG")
    ]
    return hashlib.sha256(repr((patient.clinical, signals)).encode()).hexdigest() if signals else None
