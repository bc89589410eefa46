"""Carrying out a method's requests for one patient."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from comacast.cohort.patients import Patient
from comacast.cohort.recordings import Recording
from comacast.methods.interface.base import Measurement, Method, PatientFeatures, Request, Step
from comacast.pipeline.cache import StepResult, run_step
from comacast.pipeline.workers import Runtime, run_tasks
from comacast.support.notices import replay

LARGEST_FEATURE = 1e30  # tree learners work in float32

Task = tuple[Step, Recording, tuple[Recording, ...]]


class Measurer:
    """Runs each step on each recording at most once, however many horizons ask for it."""

    def __init__(self, method: Method[Any], runtime: Runtime) -> None:
        self._method = method
        self._runtime = replace(runtime, scheduler=None)
        self._results: dict[Task, StepResult] = {}

    def measure(self, patient: Patient) -> list[Measurement]:
        """The measurements of a patient who has been cut with `until`."""
        self._method.require_band(min((r.limit_hz for r in patient.recordings), default=math.inf))
        requests = self._method.plan(patient)
        while wanted := self._list_wanted(requests):
            results = run_tasks(partial(_run, self._runtime.cache), wanted, self._runtime)
            self._results.update(zip(wanted, results, strict=True))
        measurements = []
        for request in requests:
            for recording in request.candidates:
                result = self._results[request.step, recording, request.companions]
                replay(result.notices)
                if result.values is not None:
                    measurements.append(Measurement(request.label, recording, result.values))
                    break
        return measurements

    def _list_wanted(self, requests: Sequence[Request]) -> list[Task]:
        """The next untried candidate of each request that has no result yet."""
        wanted: dict[Task, None] = {}
        for request in requests:
            for recording in request.candidates:
                result = self._results.get((request.step, recording, request.companions))
                if result is None:
                    wanted[request.step, recording, request.companions] = None
                if result is None or result.values is not None:
                    break
        return list(wanted)


def _run(cache: Path | None, task: Task) -> StepResult:
    step, recording, companions = task
    return run_step(step, recording, cache, companions)


def summarise(method: Method[Any], patient: Patient, measurements: Sequence[Measurement]) -> PatientFeatures:
    """The method's features, with NaN for any that is infinite."""
    features = method.summarise(patient, measurements)
    summary = {
        name: float(v) if abs(v) < LARGEST_FEATURE else math.nan for name, v in features.summary.items()
    }
    hourly = features.hourly
    if len(hourly) and (huge := hourly.select_dtypes("number").abs() >= LARGEST_FEATURE).any(axis=None):
        hourly = hourly.mask(huge.reindex(columns=hourly.columns, fill_value=False))
    # Fresh handles, without their parsed headers, so that memory does not grow with the hours.
    recordings = tuple(dict.fromkeys(replace(m.recording) for m in measurements if method.uses(m)))
    return replace(features, summary=summary, hourly=hourly, recordings=recordings)
