"""Which of a site's recordings a method will read, found by asking the method itself."""

import math
import shlex
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from comacast.cohort.folders import list_folder
from comacast.cohort.outline import Provisional, outline_patient
from comacast.cohort.patients import Patient
from comacast.cohort.recordings import Recording
from comacast.cohort.samples import list_signal_files
from comacast.cohort.target import Target
from comacast.errors import DataError
from comacast.methods.interface.base import Measurement, Method, Request, Step
from comacast.pipeline.config import DEFAULT_HOURS
from comacast.support.notices import collect_notices, notify

# Whether a request's step gives a result on a recording; None if that is not known yet.
Verdict = Callable[[Request, Recording], bool | None]


class Reading(NamedTuple):
    """A method at one horizon."""

    method: Method[Any]
    hours: float

    def select(self, patient: Patient) -> Patient:
        """The recordings that this reading can see, if their headers agree with their names."""
        own = (r for r in patient.recordings if r.group in self.method.groups and r.hour < self.hours)
        return replace(patient, recordings=tuple(own))

    def cut(self, patient: Patient) -> Patient:
        return self.select(patient).until(self.hours)


@dataclass
class Needs:
    """What one patient's readings need. While `headers` names any file, the rest is not final.

    `trials` are the steps whose result decides whether a further recording is needed.
    """

    headers: set[str] = field(default_factory=set)
    recordings: dict[str, Recording] = field(default_factory=dict)
    trials: list[tuple[Step, Recording]] = field(default_factory=list)


def find_needs(
    patient: Patient,
    readings: Sequence[Reading],
    verdict: Verdict,
    *,
    offered: Collection[str],
    present: Collection[str],
) -> Needs:
    """The needs of an outlined patient. `offered` names the site's files and `present` the folder's."""
    needs = Needs()
    choices = {}
    for reading in readings:
        # A horizon within an hour drops the whole provisional hour, but perhaps not the real recording.
        split = [r for r in reading.select(patient).recordings if r.hour + 1 > reading.hours]
        _want_headers(needs, patient, split)
        choices[reading] = _follow_plan(reading, patient, verdict, offered, needs)

    # A plan may depend on recordings that it does not read. Then only all of them give the same plan.
    while not needs.headers:
        kept = (r for r in patient.recordings if r.name in needs.recordings or r.header_path.name in present)
        subset = replace(patient, recordings=tuple(kept))
        unsteady = [r for r in choices if _follow_plan(r, subset, verdict, offered, Needs()) != choices[r]]
        if not unsteady:
            break
        for reading in unsteady:
            del choices[reading]
            everything = reading.cut(patient).recordings
            _want_headers(needs, patient, everything)
            needs.recordings |= {recording.name: recording for recording in everything}
    return needs


def _follow_plan(
    reading: Reading, patient: Patient, verdict: Verdict, offered: Collection[str], needs: Needs
) -> list[tuple[str, Step, str]]:
    """Go through each request as the `Measurer` will, adding to `needs`. Returns what is read, in order."""
    choices = []
    for request in reading.method.plan(reading.cut(patient)):
        for position, recording in enumerate(request.candidates, 1):
            if isinstance(recording, Provisional):
                _want_headers(needs, patient, [recording])
                break
            if not _passes_check(request.step, recording):
                continue
            choices.append((request.label, request.step, recording.name))
            needs.recordings[recording.name] = recording
            needs.recordings |= {c.name: c for c in request.companions if not isinstance(c, Provisional)}
            gives_result = _is_offered(recording, offered) and verdict(request, recording)
            if gives_result is None and position < len(request.candidates):
                needs.trials.append((request.step, recording))
            if gives_result is not False:
                break
    return choices


def _want_headers(needs: Needs, patient: Patient, recordings: Iterable[Recording]) -> None:
    """Ask for whole hours, since names do not tell the order of the recordings within one."""
    hours = {(recording.group, recording.hour) for recording in recordings}
    needs.headers |= {
        recording.header_path.name
        for recording in patient.recordings
        if isinstance(recording, Provisional) and (recording.group, recording.hour) in hours
    }


def _passes_check(step: Step, recording: Recording) -> bool:
    try:
        step.check(recording)
    except DataError:
        return False
    return True


def _is_offered(recording: Recording, offered: Collection[str]) -> bool:
    return all(path.name in offered for path in list_signal_files(recording))


def warn_of_missing_downloads(
    method: Method[Any], data: Path, patient_id: str, hours: float, measurements: Sequence[Measurement]
) -> None:
    """Warn if a downloaded patient lacks a recording that the method would have read from the full set."""
    target = Target.at(data)
    try:
        if not (offered := set(target.read_offer(patient_id))):
            return
        present = {path.name: path for path in list_folder(data / patient_id)}
        if not any(_is_visible(name, method, hours) for name in offered - present.keys()):
            return
        held = {path.name: path for path in list_folder(target.stage / patient_id)} | present
    except DataError as error:
        notify(error.kind, f"{error}; whether the download is complete cannot be told")
        return
    measured = {(measurement.label, measurement.recording.name) for measurement in measurements}

    def verdict(request: Request, recording: Recording) -> bool:
        return (request.label, recording.name) in measured

    with collect_notices():  # the real reading has given them
        patient = outline_patient(patient_id, offered, held)
        needs = find_needs(patient, [Reading(method, hours)], verdict, offered=offered, present=present)
    files = (p.name for r in needs.recordings.values() for p in [r.header_path, *list_signal_files(r)])
    if needs.headers or offered.intersection(files) - present.keys():
        if math.isinf(hours):
            hours = max(DEFAULT_HOURS, *(recording.hour + 1 for recording in patient.recordings))
        command = f"comacast download {shlex.quote(str(data))} --method {method.name} --hours {hours:g}"
        notify(
            "incomplete download",
            f"{data / patient_id}: lacks recordings that {method.name} reads at {hours:g} h, so its result "
            f"may differ from the full data's; run `{command}`",
        )


def _is_visible(name: str, method: Method[Any], hours: float) -> bool:
    recording = Recording.from_path(Path(name))
    return recording is not None and recording.group in method.groups and recording.hour < hours
