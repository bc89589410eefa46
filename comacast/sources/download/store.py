"""Verified copies of a site's files, and the account of what became of each."""

import shutil
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from comacast.cohort.outputs import name_some
from comacast.cohort.releases import is_version_1_id
from comacast.cohort.target import Target, move
from comacast.cohort.text import MAX_TEXT_BYTES
from comacast.errors import ComacastError, DataError
from comacast.sources.download.hospitals import (
    add_hospital,
    fetch_hospital,
    has_hash_but_for_hospital,
    has_hospital,
)
from comacast.sources.download.listing import LICENCE_NAME, Listing, RemoteFile
from comacast.sources.download.meter import Meter, format_size
from comacast.sources.download.transfer import Source, TransferError, has_hash, measure_file
from comacast.support.files import write_atomically
from comacast.support.notices import notify
from comacast.support.progress import track


class Row(NamedTuple):
    bytes: int
    status: str
    problem: str = ""


def name_patient_file(patient_id: str) -> str:
    return f"{patient_id}/{patient_id}.txt"


def limit_bytes(expected_bytes: int) -> int:
    """The most that a file of about this size may take of the disk."""
    return 2 * expected_bytes + MAX_TEXT_BYTES


class Store:
    """Files are named relative to the target, as `0284/0284.txt`. A copy waits in the stage until `publish`."""

    def __init__(self, source: Source, listing: Listing, target: Target, *, progress: bool) -> None:
        self.source, self.target, self._progress = source, target, progress
        self.remote: dict[str, RemoteFile] = {
            f"{patient_id}/{name}": file
            for patient_id, files in listing.patients.items()
            for name, file in files.items()
        } | ({LICENCE_NAME: listing.licence} if listing.licence else {})
        self.verified: dict[str, Path] = {}
        self.failed: dict[str, DataError] = {}
        self.rows: dict[str, Row] = {}
        self.signal_meter = Meter("")
        for path in listing.refused:
            self.fail(path, DataError("the source lists it, but it could leave the folder", "refused path"))

    def tabulate(self) -> pd.DataFrame:
        rows = [(file, *row) for file, row in sorted(self.rows.items())]
        return pd.DataFrame(rows, columns=["file", *Row._fields])

    @property
    def doubts_listing(self) -> bool:
        """Whether the site lacks a listed file, or has another under its name."""
        return any(isinstance(error, TransferError) and not error.passing for error in self.failed.values())

    def list_texts(self, files: Iterable[str]) -> None:
        for file in files:
            if copy := self.verified.get(file):
                status = "present" if copy == self.target.data / file else "planned"
                self.rows.setdefault(file, Row(measure_file(copy), status))

    def obtain_texts(self, files: Iterable[str], label: str) -> None:
        self._obtain(dict.fromkeys(files, 0), label, None)

    def obtain_signals(self, sizes: Mapping[str, int], label: str) -> None:
        """Readers see each file as it arrives."""
        absent = {file: size for file, size in sizes.items() if self.rows[file].status == "planned"}
        self._obtain(
            {f: size for f, size in sizes.items() if f not in absent}, "Verifying", None, publish=True
        )
        with self.start_meter(label, absent) as meter:
            self._obtain(absent, label, meter, publish=True)

    def start_meter(self, label: str, sizes: Mapping[str, int]) -> Meter:
        meter = Meter(label, sum(sizes.values()), show=self._progress)
        if sizes:
            self.signal_meter = meter
        return meter

    def _obtain(
        self, sizes: Mapping[str, int], label: str, meter: Meter | None, *, publish: bool = False
    ) -> None:
        files = [f for f in sizes if f in self.remote and f not in self.verified and f not in self.failed]
        if not files:
            return
        results = self.source.run_each(lambda file: self._obtain_one(file, sizes[file], meter), files)
        for file, result in track(results, len(files), label, show=self._progress and meter is None):
            if isinstance(result, Path):
                self.verified[file] = result
                if publish:
                    self.publish([file])
            else:
                self.fail(file, result)
                if publish and result.kind != "refused path":
                    self.target.set_aside(file)  # a copy with the wrong hash must not be read

    def _obtain_one(self, file: str, size_bytes: int, meter: Meter | None) -> Path:
        self.target.require_inside(file)
        remote, draft = self.remote[file], self.target.draft(file)
        if (copy := self.find_copy(file)) is None:
            self.source.fetch(remote, draft, max_bytes=limit_bytes(size_bytes), meter=meter)
            move(draft, copy := self.target.stage / file)
        elif meter:
            meter.note(remote.path, size_bytes)
        return copy

    def find_copy(self, file: str) -> Path | None:
        copies = (self.target.data / file, self.target.stage / file)
        return next((copy for copy in copies if self._is_intact(copy, file)), None)

    def _is_intact(self, copy: Path, file: str) -> bool:
        patient_id, sha256 = file.partition("/")[0], self.remote[file].sha256
        gets_hospital = is_version_1_id(patient_id) and file == name_patient_file(patient_id)
        return has_hash(copy, sha256) or (gets_hospital and has_hash_but_for_hospital(copy, sha256))

    def add_hospitals(self, patient_ids: Sequence[str]) -> None:
        copies = {p: self.verified.get(name_patient_file(p)) for p in patient_ids if is_version_1_id(p)}
        lacking = {patient_id: copy for patient_id, copy in copies.items() if copy and not has_hospital(copy)}
        if not lacking:
            return
        results = self.source.run_each(partial(_fetch_hospital, self.source, self.target), list(lacking))
        problems = {}
        for patient_id, result in track(results, len(lacking), "Hospitals", show=self._progress):
            if isinstance(result, str):
                file = name_patient_file(patient_id)
                write_atomically(
                    self.target.stage / file, add_hospital(lacking[patient_id].read_bytes(), result)
                )
                self.verified[file] = self.target.stage / file
            else:
                problems[patient_id] = str(result)
                self.rows[f"{patient_id}/Hospital"] = Row(0, "failed", str(result))
        if problems:
            notify(
                "no hospital",
                f"{problems[min(problems)]}; the hospital of {name_some(sorted(problems), 3)} is unknown, "
                "and `validate` needs it to leave one out",
            )

    def publish(self, files: Iterable[str]) -> None:
        for file in files:
            if copy := self.verified.get(file):
                place = self.target.data / file
                if copy != place:
                    if not self._is_intact(place, file):
                        self.target.set_aside(file)
                    move(copy, place)
                    self.verified[file] = place
                    self.rows[file] = Row(measure_file(place), "downloaded")
                elif self.rows[file].status == "planned":  # there all along, but not of the estimated size
                    self.rows[file] = Row(measure_file(place), "present")

    def fail(self, file: str, error: DataError) -> None:
        self.failed[file] = error
        self.rows[file] = Row(0, "failed", str(error))
        notify(error.kind, f"{file}: not downloaded: {error}")

    def count_absent_bytes(self) -> int:
        planned = {file: row.bytes for file, row in self.rows.items() if row.status == "planned"}
        return sum(max(size - measure_file(self.target.draft(file)), 0) for file, size in planned.items())

    def require_space(self, needed_bytes: int) -> None:
        if needed_bytes > (free := shutil.disk_usage(self.target.data).free):
            raise ComacastError(
                f"{self.target.data}: has {format_size(free)} free and needs {format_size(needed_bytes)}; "
                "free some space, or choose another folder or fewer patients"
            )


def _fetch_hospital(source: Source, target: Target, patient_id: str) -> str:
    file = f"{patient_id}/.hospital"
    target.require_inside(file)
    return fetch_hospital(source, patient_id, target.draft(file))
