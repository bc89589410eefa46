"""A patient as the methods see one: clinical values and recordings, and never the outcome."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from comacast.cohort.clinical import Clinical, doubt_ttm, parse_clinical, parse_field
from comacast.cohort.folders import list_folder, patient_file
from comacast.cohort.names import FIELD_NAMES, describe_unused, find_spellings, normalise_name, recognise_name
from comacast.cohort.recordings import Recording
from comacast.cohort.releases import is_version_1_id, read_start_times
from comacast.cohort.tables import match_patient_id
from comacast.cohort.text import Fields, read_text
from comacast.cohort.values import parse_flag, tidy
from comacast.errors import DataError
from comacast.support.notices import notify

_MOST_LINES_NAMED = 12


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
        fields = Fields("TTM: unknown", path)
    try:
        found = list(_find_recordings(data / patient_id, groups))
        recordings = tuple(add_start_times(found, data / patient_id / f"{patient_id}.tsv"))
    except DataError as error:
        notify(error.kind, str(error))
        recordings = ()
    simulated = parse_field(fields.get, "Simulated", parse_flag) == 1
    ignored = [name for name in fields.written_names if not recognise_name(name)]
    ignored += [line.value for line in fields.stray_lines]
    lookup = doubt_ttm(fields.get, [name for name in ignored[:50] if not name.startswith("#")])
    return Patient(patient_id, parse_clinical(lookup), recordings, simulated)


def _warn_of_odd_lines(fields: Fields, path: Path, patient_id: str) -> None:
    stray = [line for line in fields.stray_lines if not line.value.startswith("#")]
    for line in stray[:_MOST_LINES_NAMED]:
        notify("odd patient file", f"{line.where}: {line.value[:40]!r} is not 'Name: value'; it is ignored")
    if more := stray[_MOST_LINES_NAMED:]:
        notify("odd patient file", f"{more[0].where}: so are {len(more)} more such lines, from this one on")
    if not fields.names():
        notify("odd patient file", f"{path}: holds no values; all clinical values count as missing")
    own = ("VFib",) if is_version_1_id(patient_id) else ()
    _name_other_spellings(fields.written_names, path, own)
    stated = parse_field(fields.get, "Patient", tidy)
    if stated and not match_patient_id(stated, [patient_id]):
        notify("odd patient file", f"{path}: names patient {stated[:40]!r}; the folder's name counts")


def _name_other_spellings(written: Sequence[str], path: Path, own: Collection[str]) -> None:
    """`own` are the spellings of the patient's release, which need no word."""
    meanings = {other: name for name in FIELD_NAMES for other in find_spellings(name, written)}
    if read := [
        f"{o!r} as {name}"
        for o, name in meanings.items()
        if normalise_name(o) != normalise_name(name) and o not in own
    ]:
        notify("name understood", f"{path}: read {', '.join(read)}")
    if unused := [other for other in written if other not in meanings and not other.startswith("#")]:
        absent = [name for name in FIELD_NAMES if name not in meanings.values()]
        notify("odd patient file", f"{path}: fields that are ignored: {describe_unused(unused[:50], absent)}")


def add_start_times(recordings: list[Recording], path: Path) -> list[Recording]:
    """Give the records of I-CARE 1.0 their times from the patient's `.tsv` at `path`."""
    names = [recording.name for recording in recordings if recording.is_version_1]
    if not names or (starts_s := read_start_times(path)) is None:
        return recordings
    if untimed := [name for name in names if name not in starts_s]:
        more = f" and {len(untimed) - 1} more" if untimed[1:] else ""
        notify(
            "odd patient file", f"{path}: gives no time for {untimed[0]}{more}; the hour in the name counts"
        )
    return [replace(recording, listed_start_s=starts_s.get(recording.name)) for recording in recordings]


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
