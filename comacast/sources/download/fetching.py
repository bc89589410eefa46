"""Carrying out a download: headers until the plan is certain, then signals, then any fallbacks."""

import shutil
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from comacast.cohort.outline import estimate_signal_bytes, outline_patient
from comacast.cohort.recordings import Recording
from comacast.cohort.target import Target, move
from comacast.cohort.text import MAX_TEXT_BYTES
from comacast.errors import ComacastError, DataError
from comacast.methods.interface.base import Step
from comacast.pipeline.cache import run_step
from comacast.pipeline.needs import Needs, Reading, find_needs
from comacast.pipeline.workers import Runtime, run_tasks
from comacast.sources.download.listing import LICENCE_NAME, Listing, RemoteFile
from comacast.sources.download.transfer import Source, has_hash
from comacast.support.notices import Notice, collect_notices, notify, replay
from comacast.support.progress import track


class _Row(NamedTuple):
    bytes: int
    status: str
    problem: str = ""


class _Order(NamedTuple):
    """One patient's next round. Unlike `Needs` it keeps no parsed headers, of which there can be 50,000."""

    headers: list[str]
    signal_bytes: dict[str, int]
    trials: list[tuple[Step, str]]


class Download:
    """Call `plan`, then `fetch`. Files are named relative to the target, as `0284/0284.txt`.

    Headers are published before their signals, and a patient's own file after everything else, so that
    readers warn of whatever an interruption leaves out.
    """

    def __init__(
        self, source: Source, listing: Listing, target: Target, readings: Sequence[Reading], runtime: Runtime
    ) -> None:
        self._source, self._target, self._readings, self._runtime = source, target, readings, runtime
        self._offered = {patient_id: set(files) for patient_id, files in listing.patients.items()}
        self._remote: dict[str, RemoteFile] = {
            f"{patient_id}/{name}": file
            for patient_id, files in listing.patients.items()
            for name, file in files.items()
        } | ({LICENCE_NAME: listing.licence} if listing.licence else {})
        self._verified: dict[str, Path] = {}
        self._failed: set[str] = set()
        self._verdicts: defaultdict[str, dict[tuple[Step, str], bool]] = defaultdict(dict)
        self._rows: dict[str, _Row] = {}
        self._orders: dict[str, _Order] = {}
        for path in listing.refused:
            self._fail(path, DataError("the source lists it, but it could leave the folder", "refused path"))

    def tabulate(self) -> pd.DataFrame:
        rows = [(file, *row) for file, row in sorted(self._rows.items())]
        return pd.DataFrame(rows, columns=["file", *_Row._fields])

    def plan(self) -> None:
        """Fetch the patient files and the deciding headers into the stage. Readers see no change."""
        for patient_id in list(self._offered):
            try:
                self._target.require_inside(patient_id)
            except DataError as error:
                self._fail(patient_id, error)
                del self._offered[patient_id]
        texts = [LICENCE_NAME, *map(_name_patient_file, self._offered)]
        self._obtain_texts([file for file in texts if file in self._remote], "Patient files")
        self._list_texts(texts)
        self._orders = self._survey(self._offered)

    def fetch(self) -> None:
        self._require_space()
        self._publish([LICENCE_NAME])
        for patient_id, names in self._offered.items():
            self._target.note_offer(patient_id, sorted(names))
        orders, label = self._orders, "Recordings"
        while orders:
            for order in orders.values():
                self._publish(order.headers)
            self._publish([_name_patient_file(p) for p, order in orders.items() if not order.signal_bytes])
            sizes = {file: size for order in orders.values() for file, size in order.signal_bytes.items()}
            self._obtain(
                {file: 2 * size + MAX_TEXT_BYTES for file, size in sizes.items()}, label, publish=True
            )
            self._publish([_name_patient_file(p) for p, order in orders.items() if not order.trials])
            self._run_trials(orders)
            orders, label = self._survey([p for p, order in orders.items() if order.trials]), "Fallbacks"

    def _survey(self, patient_ids: Collection[str]) -> dict[str, _Order]:
        """Fetch headers until each patient's first candidates are all real."""
        orders = {}
        while patient_ids:
            wanted = {}
            for patient_id in patient_ids:
                needs = self._find_needs(patient_id)
                if needs.headers:
                    wanted[patient_id] = [f"{patient_id}/{name}" for name in sorted(needs.headers)]
                else:
                    orders[patient_id] = self._place_order(patient_id, needs)
            self._obtain_texts([file for files in wanted.values() for file in files], "Headers")
            patient_ids = list(wanted)
        return dict(sorted(orders.items()))

    def _find_needs(self, patient_id: str) -> Needs:
        files = {name: f"{patient_id}/{name}" for name in self._offered[patient_id]}
        held = {name: self._verified[file] for name, file in files.items() if file in self._verified}
        verdicts = self._verdicts[patient_id]
        with collect_notices():  # whatever is odd in the data is for `check` and the readers to say
            return find_needs(
                outline_patient(
                    patient_id, [n for n, file in files.items() if file not in self._failed], held
                ),
                self._readings,
                lambda request, recording: verdicts.get((request.step, recording.name)),
                offered=files,
                present={path.name for path in (self._target.data / patient_id).glob("*.hea")},
            )

    def _place_order(self, patient_id: str, needs: Needs) -> _Order:
        recordings = needs.recordings.values()
        headers = [f"{patient_id}/{recording.header_path.name}" for recording in recordings]
        self._list_texts(headers)
        sizes = {
            file: size
            for recording in recordings
            for name, size in estimate_signal_bytes(recording).items()
            if (file := f"{patient_id}/{name}") in self._remote  # if not, the full set lacks it too
        }
        for file, size in sizes.items():
            present = _measure(self._target.data / file) == size  # its hash is checked when its turn comes
            self._rows.setdefault(file, _Row(size, "present" if present else "planned"))
        trials = dict.fromkeys((step, recording.header_path.name) for step, recording in needs.trials)
        return _Order(headers, sizes, list(trials))

    def _list_texts(self, files: Sequence[str]) -> None:
        for file in files:
            if copy := self._verified.get(file):
                status = "present" if copy == self._target.data / file else "planned"
                self._rows.setdefault(file, _Row(_measure(copy), status))

    def _obtain_texts(self, files: Sequence[str], label: str) -> None:
        self._obtain(dict.fromkeys(files, MAX_TEXT_BYTES), label, publish=False)

    def _obtain(self, max_bytes: dict[str, int], label: str, *, publish: bool) -> None:
        """Get a verified copy of each file. With `publish`, readers see each as it arrives."""
        tasks = [
            task for task in max_bytes.items() if not (task[0] in self._verified or task[0] in self._failed)
        ]
        if not tasks:
            return
        results = self._source.run_each(self._obtain_one, tasks)
        for file, result in track(results, len(tasks), label, show=self._runtime.progress):
            if isinstance(result, Path):
                self._verified[file] = result
                if publish:
                    self._publish([file])
            else:
                self._fail(file, result)
                if publish and result.kind != "refused path":
                    self._target.set_aside(file)  # a copy with the wrong hash must not be read

    def _obtain_one(self, task: tuple[str, int]) -> tuple[str, Path | DataError]:
        file, max_bytes = task
        remote, staged = self._remote[file], self._target.stage / file
        try:
            self._target.require_inside(file)
            for copy in (self._target.data / file, staged):
                if has_hash(copy, remote.sha256):
                    return file, copy
            self._source.fetch(remote, self._target.draft(file), max_bytes=max_bytes)
        except DataError as error:
            return file, error
        move(self._target.draft(file), staged)
        return file, staged

    def _publish(self, files: Sequence[str]) -> None:
        for file in files:
            if copy := self._verified.get(file):
                place = self._target.data / file
                if copy != place:
                    self._target.publish(copy, file)
                    self._verified[file] = place
                    self._rows[file] = _Row(_measure(place), "downloaded")
                elif self._rows[file].status == "planned":  # there all along, but not of the estimated size
                    self._rows[file] = _Row(_measure(place), "present")

    def _fail(self, file: str, error: DataError) -> None:
        self._failed.add(file)
        self._rows[file] = _Row(0, "failed", str(error))
        notify(error.kind, f"{file}: not downloaded: {error}")

    def _run_trials(self, orders: dict[str, _Order]) -> None:
        """Run the deciding steps on the published files, so that later commands find them in the cache."""
        data, cache = self._target.data, self._runtime.cache
        if self._runtime.scheduler:  # its workers have other working directories
            data, cache = data.absolute(), cache and cache.absolute()
        tasks = [(step, data / p / name) for p, order in orders.items() for step, name in order.trials]
        if not tasks:
            return
        results = run_tasks(partial(_try_step, cache), tasks, self._runtime)
        tracked = track(results, len(tasks), "Trying recordings", show=self._runtime.progress)
        for (gives_result, notices), (step, path) in zip(tracked, tasks, strict=True):
            self._verdicts[path.parent.name][step, path.stem] = gives_result
            replay(notices)

    def _require_space(self) -> None:
        planned = {file: row.bytes for file, row in self._rows.items() if row.status == "planned"}
        needed = sum(max(size - _measure(self._target.draft(file)), 0) for file, size in planned.items())
        if needed > (free := shutil.disk_usage(self._target.data).free):
            raise ComacastError(
                f"{self._target.data}: has {format_size(free)} free and needs {format_size(needed)}; "
                "free some space, or choose another folder or fewer patients"
            )


def _try_step(cache: Path | None, task: tuple[Step, Path]) -> tuple[bool, tuple[Notice, ...]]:
    """Whether the step gives a result, and if not, why."""
    step, header_path = task
    recording = Recording.from_path(header_path)
    if recording is None:
        raise ValueError(f"{header_path} was planned but is not named like a recording, which is a bug")
    with collect_notices():
        result = run_step(step, recording, cache)
    return (True, ()) if result.values is not None else (False, result.notices[-1:])


def _name_patient_file(patient_id: str) -> str:
    return f"{patient_id}/{patient_id}.txt"


def _measure(path: Path) -> int:
    return path.stat().st_size if path.is_file() else 0


def format_size(size_bytes: float) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if size_bytes >= scale:
            return f"{size_bytes / scale:.1f} {unit}"
    return f"{size_bytes:.0f} bytes"
