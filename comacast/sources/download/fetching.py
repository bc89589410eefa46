"""Carrying out a download: headers until the plan is certain, then signals, then any fallbacks."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from comacast.cohort.outline import estimate_signal_bytes, outline_patient
from comacast.cohort.recordings import Recording
from comacast.errors import DataError
from comacast.methods.interface.base import Step
from comacast.pipeline.cache import run_step
from comacast.pipeline.needs import Needs, Reading, find_needs
from comacast.pipeline.workers import Runtime, run_tasks
from comacast.sources.download.listing import LICENCE_NAME, Listing
from comacast.sources.download.sampling import rank_patients, thin_hours
from comacast.sources.download.store import Row, Store, name_patient_file
from comacast.sources.download.transfer import measure_file
from comacast.support.notices import Notice, collect_notices, replay
from comacast.support.progress import track

_OVERRUN_S = 2  # headers give whole seconds


class Order(NamedTuple):
    """One patient's next round. Unlike `Needs` it keeps no parsed headers, of which there can be 50,000."""

    headers: list[str]
    signal_bytes: dict[str, int]
    trials: list[tuple[Step, Recording]]
    by_hour: dict[int, list[str]]  # the headers and the signal files


def name_times_file(patient_id: str) -> str:
    """Only I-CARE 1.0 has it."""
    return f"{patient_id}/{patient_id}.tsv"


class Download:
    """Call `plan`, then `fetch`. `patients` asks for a sample, and `every` for one in so many hours.

    Headers are published before their signals, and a patient's own file after everything else, so that
    readers warn of whatever an interruption leaves out.
    """

    def __init__(
        self,
        store: Store,
        listing: Listing,
        readings: Sequence[Reading],
        runtime: Runtime,
        *,
        patients: int | None = None,
        every: int = 1,
    ) -> None:
        self._store, self._listing, self._readings, self._runtime = store, listing, readings, runtime
        self._sample_size = patients
        thinned = listing if every == 1 else thin_hours(listing, every)
        self._offered = {patient_id: set(files) for patient_id, files in thinned.patients.items()}
        self._verdicts: defaultdict[str, dict[tuple[Step, str], bool]] = defaultdict(dict)
        self.orders: dict[str, Order] = {}

    def plan(self) -> None:
        """Fetch the patient files and the deciding headers into the stage. Readers see no change."""
        store = self._store
        for patient_id in list(self._offered):
            try:
                store.target.require_inside(patient_id)
            except DataError as error:
                store.fail(patient_id, error)
                del self._offered[patient_id]
        store.obtain_texts([LICENCE_NAME, *map(name_patient_file, self._offered)], "Patient files")
        store.add_hospitals(list(self._offered))
        if self._sample_size is not None:
            files = {p: copy for p in self._offered if (copy := store.verified.get(name_patient_file(p)))}
            ranked = [p for p in rank_patients(self._listing, files) if p in self._offered]
            self._offered = {p: self._offered[p] for p in sorted(ranked[: self._sample_size])}
        times = list(map(name_times_file, self._offered))
        store.obtain_texts(times, "Times of recordings")
        store.list_texts([LICENCE_NAME, *map(name_patient_file, self._offered), *times])
        self.orders = self._survey(self._offered)

    def publish_offer(self) -> None:
        """What every kind of download begins with."""
        self._store.publish([LICENCE_NAME, *map(name_times_file, self._offered)])
        for patient_id in self._offered:
            self._store.target.note_offer(patient_id, sorted(self._listing.patients[patient_id]))

    def fetch(self) -> None:
        store = self._store
        store.require_space(store.count_absent_bytes())
        self.publish_offer()
        orders, label = self.orders, "Recordings"
        while orders:
            for order in orders.values():
                store.publish(order.headers)
            store.publish(name_patient_file(p) for p, order in orders.items() if not order.signal_bytes)
            store.obtain_signals(
                {f: n for order in orders.values() for f, n in order.signal_bytes.items()}, label
            )
            store.publish(name_patient_file(p) for p, order in orders.items() if not order.trials)
            self._run_trials(orders)
            orders, label = self._survey([p for p, order in orders.items() if order.trials]), "Fallbacks"

    def _survey(self, patient_ids: Collection[str]) -> dict[str, Order]:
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
            self._store.obtain_texts([file for files in wanted.values() for file in files], "Headers")
            patient_ids = list(wanted)
        return dict(sorted(orders.items()))

    def _find_needs(self, patient_id: str) -> Needs:
        store, verdicts = self._store, self._verdicts[patient_id]
        files = {name: f"{patient_id}/{name}" for name in self._offered[patient_id]}
        held = {name: store.verified[file] for name, file in files.items() if file in store.verified}
        with collect_notices():  # whatever is odd in the data is for `check` and the readers to say
            return find_needs(
                outline_patient(
                    patient_id, [n for n, file in files.items() if file not in store.failed], held
                ),
                self._readings,
                lambda request, recording: verdicts.get((request.step, recording.name)),
                offered=files,
                present={path.name for path in (store.target.data / patient_id).glob("*.hea")},
            )

    def _place_order(self, patient_id: str, needs: Needs) -> Order:
        store, order = self._store, Order([], {}, [], {})
        first_hours = _join_hours(needs.recordings.values())
        for recording in needs.recordings.values():
            header = f"{patient_id}/{recording.header_path.name}"
            sizes = {
                file: size
                for name, size in estimate_signal_bytes(recording).items()
                if (file := f"{patient_id}/{name}") in store.remote  # if not, the full set lacks it too
            }
            order.headers.append(header)
            order.signal_bytes.update(sizes)
            order.by_hour.setdefault(first_hours[recording.name], []).extend([header, *sizes])
        store.list_texts(order.headers)
        for file, size in order.signal_bytes.items():
            present = (
                measure_file(store.target.data / file) == size
            )  # its hash is checked when its turn comes
            store.rows.setdefault(file, Row(size, "present" if present else "planned"))
        order.trials.extend(dict.fromkeys((step, replace(recording)) for step, recording in needs.trials))
        return order

    def _run_trials(self, orders: dict[str, Order]) -> None:
        """Run the deciding steps on the published files, so that later commands find them in the cache."""
        data, cache = self._store.target.data, self._runtime.cache
        if self._runtime.scheduler:  # its workers have other working directories
            data, cache = data.absolute(), cache and cache.absolute()
        tasks = [
            (step, replace(recording, header_path=data / patient_id / recording.header_path.name))
            for patient_id, order in orders.items()
            for step, recording in order.trials
        ]
        if not tasks:
            return
        results = run_tasks(partial(_try_step, cache), tasks, self._runtime)
        tracked = track(results, len(tasks), "Trying recordings", show=self._runtime.progress)
        for (gives_result, notices), (step, recording) in zip(tracked, tasks, strict=True):
            self._verdicts[recording.header_path.parent.name][step, recording.name] = gives_result
            replay(notices)


def _join_hours(recordings: Iterable[Recording]) -> dict[str, int]:
    """Each recording's hour by name. Where one reaches into further hours, all those go by the first."""
    first_hours, first, last = {}, -1, -1
    for recording in sorted(recordings, key=lambda recording: recording.hour):
        first = first if recording.hour <= last else recording.hour
        last = max(last, recording.start_hour, int((recording.end_s - _OVERRUN_S) // 3600))
        first_hours[recording.name] = first
    return first_hours


def _try_step(cache: Path | None, task: tuple[Step, Recording]) -> tuple[bool, tuple[Notice, ...]]:
    """Whether the step gives a result, and if not, why."""
    with collect_notices():
        result = run_step(*task, cache)
    return (True, ()) if result.values is not None else (False, result.notices[-1:])
