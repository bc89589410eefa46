"""A download that keeps no signal: each hour is fetched, verified, measured and deleted.

An hour's files lie in a data folder of their own within the stage, and nothing else is ever deleted.
"""

import shutil
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from queue import SimpleQueue

import pandas as pd

from comacast.cohort.target import move
from comacast.errors import ComacastError, DataError
from comacast.pipeline.workers import Runtime, run_tasks
from comacast.sources.download import patience
from comacast.sources.download.fetching import Download, name_times_file
from comacast.sources.download.ledger import Ledger
from comacast.sources.download.meter import Meter
from comacast.sources.download.store import Store, limit_bytes, name_patient_file
from comacast.sources.download.transfer import TransferError, has_hash, measure_file
from comacast.support.files import WriteError
from comacast.support.notices import Notice, collect_notices, replay

MAX_SIGNAL_BYTES = 1_500_000_000  # on disk at one time

Measure = Callable[[Path], pd.DataFrame]  # from a data folder to its table of hours

_FOLDER_NAME = ".measuring"
_TABLE_INTERVAL_S = 900.0
_ROW_BYTES = 16_384  # in the ledger and the table, with room to spare
_OF_WHOLE_PATIENTS = ("patient without EEG", "patient without usable EEG")


@dataclass(frozen=True, eq=False)
class _Hour:
    patient: str
    name: str
    sha256: dict[str, str | None]  # of its headers and signal files
    signal_bytes: dict[str, int]

    @property
    def bytes(self) -> int:
        return sum(self.signal_bytes.values())


class _Room:
    """Makes a transfer wait until its hour fits on the disk. One that is too large by itself goes alone."""

    def __init__(self, held: Sequence[_Hour]) -> None:
        self._held, self._change, self._closed = set(held), threading.Condition(), False

    def take(self, hour: _Hour) -> None:
        with self._change:
            self._change.wait_for(lambda: self._closed or self._fits(hour))
            if self._closed:
                raise TransferError("the download was stopped")
            self._held.add(hour)

    def _fits(self, hour: _Hour) -> bool:
        others_bytes = sum(other.bytes for other in self._held)
        return hour in self._held or not self._held or others_bytes + hour.bytes <= MAX_SIGNAL_BYTES

    def free(self, hour: _Hour) -> None:
        with self._change:
            self._held.discard(hour)
            self._change.notify_all()

    def close(self) -> None:
        with self._change:
            self._closed = True
            self._change.notify_all()


class MeasuringDownload:
    """Call `plan`, then `fetch`. The files of an hour that was measured before count as present."""

    def __init__(
        self, download: Download, store: Store, ledger: Ledger, measure: Measure, runtime: Runtime
    ) -> None:
        self._download, self._store, self._ledger = download, store, ledger
        self._measure, self._runtime = measure, runtime
        self._folder = store.target.stage.absolute() / _FOLDER_NAME
        self._hours: list[_Hour] = []
        self._culprits: dict[_Hour, str] = {}

    def plan(self) -> None:
        self._download.plan()
        for patient_id, order in self._download.orders.items():
            for number, files in sorted(order.by_hour.items()):
                sha256 = {file: self._store.remote[file].sha256 for file in files}
                sizes = {file: order.signal_bytes[file] for file in files if file in order.signal_bytes}
                hour = _Hour(patient_id, f"{patient_id}-{number:03d}", sha256, sizes)
                if self._ledger.has(hour.name, sha256):
                    self._note_status(hour, "present")
                else:
                    self._hours.append(hour)

    def fetch(self) -> None:
        store, begun = self._store, self._clear_leftovers()
        held_bytes = sum(measure_file(path) for path in self._folder.rglob("*"))
        signal_bytes = min(sum(hour.bytes for hour in self._hours), MAX_SIGNAL_BYTES)
        store.require_space(signal_bytes - held_bytes + _ROW_BYTES * len(self._hours))
        self._download.publish_offer()
        store.publish(map(name_patient_file, self._download.orders))
        room, written_s = _Room(begun), patience.CLOCK.now_s()
        sizes = {file: size for hour in self._hours for file, size in hour.signal_bytes.items()}
        try:
            with store.start_meter("Recordings", sizes) as meter:
                for arrived in self._gather(sorted(self._hours, key=lambda h: h not in begun), room, meter):
                    self._measure_hours(arrived, room)
                    if patience.CLOCK.now_s() - written_s > _TABLE_INTERVAL_S:
                        self._ledger.write_table()
                        written_s = patience.CLOCK.now_s()
        finally:
            room.close()
            self._ledger.write_table()
        with suppress(OSError):
            self._folder.rmdir()

    def _clear_leftovers(self) -> list[_Hour]:
        """The hours that an earlier run had begun. What it left of others goes."""
        if self._folder.is_symlink() or any(path.is_symlink() for path in self._folder.glob("*")):
            raise ComacastError(f"{self._folder}: is or holds a symbolic link; remove it")
        wanted = {hour.name: hour for hour in self._hours}
        for path in self._folder.glob("*"):
            if path.name not in wanted:
                shutil.rmtree(path, ignore_errors=True)
        return [wanted[path.name] for path in self._folder.glob("*") if path.name in wanted]

    def _gather(self, hours: Sequence[_Hour], room: _Room, meter: Meter) -> Iterator[list[_Hour]]:
        """Yield all hours that have arrived since the last time. The transfers go on meanwhile."""
        arrivals: SimpleQueue[tuple[_Hour, DataError | None] | Exception | None] = SimpleQueue()

        def feed() -> None:
            try:
                for arrival in self._store.source.run_each(partial(self._fetch_hour, room, meter), hours):
                    arrivals.put(arrival)
                arrivals.put(None)
            except Exception as error:  # noqa: BLE001 - the main thread raises it
                arrivals.put(error)

        threading.Thread(target=feed, daemon=True).start()
        while True:
            batch = [arrivals.get(), *(arrivals.get() for _ in range(arrivals.qsize()))]
            ended = [arrival for arrival in batch if isinstance(arrival, tuple)]
            for hour, error in ended:
                if error:
                    for file in hour.sha256:
                        del self._store.rows[file]
                    self._store.fail(self._culprits[hour], error)
            yield [hour for hour, error in ended if not error]
            if isinstance(batch[-1], Exception):
                raise batch[-1]
            if batch[-1] is None:
                return

    def _fetch_hour(self, room: _Room, meter: Meter, hour: _Hour) -> None:
        store, folder = self._store, self._folder / hour.name
        self._culprits[hour] = next(iter(hour.sha256))
        room.take(hour)
        try:
            for file, size_bytes in hour.signal_bytes.items():
                self._culprits[hour] = file
                self._fetch_signal(file, size_bytes, folder / file, meter)
            (folder / hour.patient).mkdir(parents=True, exist_ok=True)
            for file in (name_patient_file(hour.patient), name_times_file(hour.patient), *hour.sha256):
                if file in store.verified:
                    shutil.copyfile(store.verified[file], folder / file)
        except DataError:
            if not store.source.is_stopped:  # an hour is measured from all of its files or not at all
                self._discard(hour, room)
            raise
        except OSError as error:
            raise WriteError.at(folder, error) from error

    def _fetch_signal(self, file: str, size_bytes: int, place: Path, meter: Meter) -> None:
        remote, draft = self._store.remote[file], place.with_name(f"{place.name}.part")
        if not has_hash(place, remote.sha256):
            place.unlink(missing_ok=True)
            if copy := self._store.find_copy(file):
                _borrow(copy, place)
            else:
                self._store.source.fetch(remote, draft, max_bytes=limit_bytes(size_bytes), meter=meter)
                move(draft, place)
        meter.note(remote.path, size_bytes)

    def _measure_hours(self, hours: Sequence[_Hour], room: _Room) -> None:
        folders = [self._folder / hour.name for hour in hours]
        results = run_tasks(partial(_measure_folder, self._measure), folders, self._runtime) if hours else ()
        for hour, folder, (table, notices) in zip(hours, folders, results, strict=True):
            self._ledger.add(hour.name, hour.sha256, table)
            self._discard(hour, room)
            self._note_status(hour, "downloaded")
            replay(
                Notice(kind, message.replace(str(folder), str(self._store.target.data)))
                for kind, message in notices
                if kind not in _OF_WHOLE_PATIENTS
            )

    def _discard(self, hour: _Hour, room: _Room) -> None:
        with suppress(FileNotFoundError):
            shutil.rmtree(self._folder / hour.name)  # which removes a link, and not what it leads to
        room.free(hour)

    def _note_status(self, hour: _Hour, status: str) -> None:
        for file in hour.sha256:
            if self._store.rows[file].status == "planned":
                self._store.rows[file] = self._store.rows[file]._replace(status=status)


def _borrow(copy: Path, place: Path) -> None:
    """Let a file that is already in the folder be read in `place` too."""
    place.parent.mkdir(parents=True, exist_ok=True)
    try:
        place.symlink_to(copy.absolute())
    except OSError:  # not every system has links
        shutil.copyfile(copy, place)


def _measure_folder(measure: Measure, folder: Path) -> tuple[pd.DataFrame, list[Notice]]:
    with collect_notices() as notices:
        return measure(folder), notices
