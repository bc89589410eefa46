"""Each method's training time with its default settings, projected to I-CARE's training set.

python -m benchmarks.training [--methods M ...]

Extraction is the cost of one simulated 500 Hz hour times the hours that the method's plan reads. Fitting is
timed on a stand-in for the 607 patients: features of simulated ones, multiplied with noise.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.fixtures import link_cohort, write_hour
from benchmarks.jobs import extract
from benchmarks.probe import describe_machine, measure
from comacast.cohort.folders import find_patient_ids
from comacast.cohort.labels import read_labels
from comacast.cohort.patients import load_patient
from comacast.methods import METHODS
from comacast.methods.interface.base import Method, PatientFeatures, TrainingSet
from comacast.model.fitting import fit_method
from comacast.model.training import build_training_set, list_earlier_hours
from comacast.pipeline.config import load_config
from comacast.pipeline.extraction import extract_cohort
from comacast.pipeline.workers import Runtime
from comacast.simulation import simulate_cohort
from comacast.support.notices import collect_notices

PATIENTS = 607
HOURS = range(10, 49)  # 39 each, which makes about I-CARE's 23,500

_SIMULATED = 10
# Fits that are too long to run whole: a setting that the time grows with in a line, and two values on it.
_LOWERED = {"multiband": ("repeats", 1, 9), "multilevel-xgb": ("trials", 0, 2)}
# Fits that read the recordings, so they are timed on the simulated patients and scaled by their number.
_READS_SAMPLES = ("vgg-forest",)


def _imitate(
    original: PatientFeatures, patient: str, horizon: float, rng: np.random.Generator
) -> PatientFeatures:
    summary = {name: value * rng.lognormal(0, 0.3) for name, value in original.summary.items()}
    hourly = original.hourly
    if len(hourly):
        hours = [hour for hour in HOURS if hour < horizon]
        rows = (
            hourly.drop(columns="hour")
            .select_dtypes("number")
            .sample(len(hours), replace=True, random_state=rng)
        )
        noisy = rows.reset_index(drop=True) * rng.lognormal(0, 0.3, rows.shape)
        hourly = pd.concat([pd.DataFrame({"hour": hours}), noisy], axis=1)
    return replace(original, patient=patient, summary=summary, hourly=hourly)


def _grow(small: TrainingSet) -> TrainingSet:
    rng = np.random.default_rng(0)
    rows, ids = rng.integers(len(small.features), size=PATIENTS), [f"{n:04d}" for n in range(PATIENTS)]
    cuts = {
        horizon: [_imitate(cut[row], patient, horizon, rng) for row, patient in zip(rows, ids, strict=True)]
        for horizon, cut in {**small.earlier, 72: small.features}.items()
    }
    # A quarter of the labels is drawn anew, since easy data would make the trees small and the fits quick.
    labelled_as = np.where(rng.random(PATIENTS) < 0.25, rng.permutation(rows), rows)
    return TrainingSet(cuts.pop(72), small.labels.iloc[labelled_as].set_axis(ids), cuts)


def _project_fit_s(method: Method[Any], data: Path) -> tuple[float, str]:
    ids = find_patient_ids(data)
    extracted = extract_cohort(method, data, ids, [72], Runtime(), quiet_hours=list_earlier_hours(method, 72))
    training = build_training_set(method, list(extracted), read_labels(data, ids), 72)
    factor, how = PATIENTS / _SIMULATED, f"{_SIMULATED} patients, scaled"
    if method.name not in _READS_SAMPLES:
        training, factor, how = _grow(training), 1, "whole"
    if method.name not in _LOWERED:
        return factor * _time_fit_s(method, training), how
    key, low, high = _LOWERED[method.name]
    low_s, high_s = (
        _time_fit_s(load_config({}).build_method(method.name, **{key: value}), training)
        for value in (low, high)
    )
    steps = (getattr(method.settings, key) - low) / (high - low)
    return low_s + steps * (high_s - low_s), f"`{key}` of {low} and {high}, extended"


def _time_fit_s(method: Method[Any], training: TrainingSet) -> float:
    started = time.process_time()
    fit_method(method, training)
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--methods", nargs="+", default=list(METHODS), choices=list(METHODS))
    print(f"Projected CPU hours on one core, disk time excluded. {describe_machine()}\n")
    print("| method | EEG hours read | extraction | fit | fit timed as | total |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch, collect_notices():
        hour, stay, cohort = (Path(scratch, name) for name in ("hour", "stay", "cohort"))
        write_hour(hour, 500)
        link_cohort(hour, stay, 1, HOURS)
        simulate_cohort(cohort, patients=_SIMULATED, hours=[11, 17, 23, 35, 47])
        for name in parser.parse_args().methods:
            method = load_config({}).build_method(name)
            requests = method.plan(load_patient(stay, "0001", groups=("EEG",)).until(72))
            job, read = partial(extract, name, hour), PATIENTS * len(requests)
            extraction_h = read * measure(job, warm_up=job).cpu_s / 3600
            fit_s, how = _project_fit_s(method, cohort)
            cells = f"{extraction_h:.2f} | {fit_s / 3600:.3f} | {how} | {extraction_h + fit_s / 3600:.1f}"
            print(f"| `{name}` | {read:,} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
