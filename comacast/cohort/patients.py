"""A patient as the methods see one: clinical values and recordings, and never the outcome."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from comacast.cohort.clinical import CLINICAL_FIELDS, Clinical, parse_clinical, parse_field
from comacast.cohort.folders import list_folder, patient_file
from comacast.cohort.recordings import Recording
from comacast.cohort.tables import match_patient_id
from comacast.cohort.text import Fields, normalise_name, read_text
from comacast.cohort.values import parse_flag, tidy
from comacast.errors import DataError
from comacast.support.notices import notify

_KNOWN_FIELDS = {normalise_name(name): name for name in [*CLINICAL_FIELDS, "Hospital", "Outcome", "CPC"]}


@dataclass(frozen=True)
class Patient:
    id: str
    clinical: Clinical
    recordings: tuple[Recording, ...] = ()
    simulated: bool = False

    def until(self, hours: float) -> "Patient":
        """The patient as known `hours` after ROSC, with the recordings in order of their ends.

        A recording that ends later is dropped whole, as in the Challenge. So is one whose header is bad.
        """
        kept = []
        for recording in self.recordings:
            try:
                if recording.hour < hours and recording.end_s <= 3600 * hours + 1e-6:
                    recording.check_times()
                    kept.append(recording)
            except DataError as error:
                notify(error.kind, f"{error}; the recording is skipped")
        kept.sort(key=lambda recording: (recording.end_s, recording.segment, recording.name))
        for group in sorted({recording.group for recording in kept}):
            _warn_of_overlaps([recording for recording in kept if recording.group == group])
        return replace(self, recordings=tuple(kept))

    def select(self, group: str) -> tuple[Recording, ...]:
        """The recordings of one group, such as `EEG`."""
        return tuple(recording for recording in self.recordings if recording.group == group)


def _warn_of_overlaps(recordings: Sequence[Recording]) -> None:
    timed = [recording for recording in recordings if recording.header.start_s is not None]
    for index, later in enumerate(timed[1:]):
        overlap_s = timed[index].end_s - max(later.start_s, timed[index].start_s)
        if overlap_s > 2:
            notify(
                "overlapping recordings",
                f"{later.header_path}: overlaps {timed[index].name} by {overlap_s:.0f} s; each is read by itself",
            )


def load_patient(data: Path, patient_id: str, *, groups: Collection[str] = ("EEG", "ECG")) -> Patient:
    """Read the patient file and list the recordings of `groups`. Whatever is bad costs a warning only."""
    path = patient_file(data, patient_id)
    try:
        fields = Fields(read_text(path), path)
        _warn_of_odd_lines(fields, path, patient_id)
    except DataError as error:
        notify(error.kind, f"{error}; all clinical values count as missing")
        fields = Fields("", path)
    try:
        recordings = tuple(_find_recordings(data / patient_id, groups))
    except DataError as error:
        notify(error.kind, str(error))
        recordings = ()
    simulated = parse_field(fields.get, "Simulated", parse_flag) == 1
    return Patient(patient_id, parse_clinical(fields.get), recordings, simulated)


def _warn_of_odd_lines(fields: Fields, path: Path, patient_id: str) -> None:
    for line in fields.stray_lines[:3]:
        if not line.value.startswith("#"):
            notify(
                "odd patient file", f"{line.where}: {line.value[:40]!r} is not 'Name: value'; it is ignored"
            )
    if not fields.names():
        notify("odd patient file", f"{path}: holds no values; all clinical values count as missing")
    absent = [name for name in _KNOWN_FIELDS if name not in fields.names()]
    for name in fields.names():
        if name not in _KNOWN_FIELDS and (near := get_close_matches(name, absent, 1, 0.7)):
            meant = _KNOWN_FIELDS[near[0]]
            notify(
                "odd patient file", f"{path}: the field {name!r} is ignored; if it means {meant}, write that"
            )
    stated = parse_field(fields.get, "Patient", tidy)
    if stated and not match_patient_id(stated, [patient_id]):
        notify("odd patient file", f"{path}: names patient {stated[:40]!r}; the folder's name counts")


def _find_recordings(folder: Path, groups: Collection[str]) -> Iterator[Recording]:
    files = list_folder(folder)
    headers = {path.stem for path in files if path.suffix.lower() == ".hea"}
    for path in files:
        recording = Recording.from_path(path)
        wanted = recording is not None and recording.group in groups
        if path.suffix.lower() == ".hea" and recording is None:
            notify("odd file name", f"{path}: is not named ID_SEGMENT_HOUR_GROUP.hea; it is skipped")
        elif path.suffix.lower() == ".hea" and recording and wanted:
            if recording.owner != folder.name:
                notify(
                    "odd file name", f"{folder}: holds recordings named for {recording.owner}; they are used"
                )
            yield recording
        elif path.suffix.lower() == ".mat" and wanted and path.stem not in headers:
            notify("missing header", f"{path}: its .hea header is missing; the recording is skipped")
