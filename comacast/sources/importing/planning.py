"""What an import will do to one patient. Nothing is written here."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from comacast.cohort.folders import list_folder
from comacast.cohort.outputs import name_some
from comacast.cohort.recordings import Recording
from comacast.errors import DataError
from comacast.sources.importing.channels import Export
from comacast.sources.importing.inspection import inspect_source
from comacast.sources.importing.options import Hints
from comacast.sources.importing.overlaps import Holdings, Stored, find_moved
from comacast.sources.importing.pieces import HOUR_S, Piece, cut_into_pieces
from comacast.sources.importing.source import NoEegError, Source
from comacast.sources.importing.timeline import Timing, place_sources
from comacast.support.notices import Notice, collect_notices, notify

_USUAL_HORIZON_H = 72


@dataclass(frozen=True)
class Batch:
    """Sources that are placed in time together."""

    sources: Sequence[Source]
    timing: Timing
    hints: Hints


@dataclass(frozen=True)
class Plan:
    offered: dict[Export, list[Piece]]  # all that each source holds
    new: list[Piece]
    last_segment: int
    replaced: list[Path]  # the files of records whose time or samples the new ones have
    displaced: list[Path]  # with `overwrite`, those of the other records


def plan_import(folder: Path, batches: Sequence[Batch], *, overwrite: bool, may_repeat: bool) -> Plan:
    """`may_repeat` lets a recording be added that the folder has at another time."""
    offered = dict(
        sorted(_cut_batches(batches), key=lambda item: (item[1][0].start_s, -item[0].source.end_s))
    )
    files = _list_record_files(folder) if offered else {}
    stored = [
        found for path, r in files.items() if path.suffix.lower() == ".hea" and (found := _open(r, overwrite))
    ]
    holdings, new = Holdings(() if overwrite else stored), []
    remedy = (
        "check the start time and the unit; to import anew, delete that record's files, or pass --overwrite, "
        f"which replaces all of this patient's recordings ({_describe_hours([r.recording for r in stored])})"
    )
    for export, pieces in offered.items():
        new += holdings.admit(pieces, remedy)
        export.source.release()
    _warn_of_other_choices(holdings.recognised, batches[0].hints.mains_hz if batches else None)
    moved = find_moved(new, [record for record in stored if record not in holdings.recognised])
    new.sort(key=lambda piece: piece.start_s)
    if new and new[0].hour >= _USUAL_HORIZON_H and not stored:
        late = f"starts in hour {new[0].hour} after ROSC, and predictions use the first {_USUAL_HORIZON_H}"
        notify("late recording", f"{new[0].name}: {late}")
    if overwrite:
        before = Holdings(stored)
        superseded = {*moved, *(held for piece in new for held in before.list_covered(piece))}
        names = {record.recording.name for record in stored if record in superseded}
        return Plan(
            offered,
            new,
            0,
            *([p for p, r in files.items() if (r.name in names) == is_in] for is_in in (True, False)),
        )
    for record, piece in list(moved.items())[:1]:
        hours = f"at hour {record.start_s / HOUR_S:.3f} and not {piece.start_s / HOUR_S:.3f}"
        cause = f"{piece.name}: is already there as {record.name}, {hours}"
        if not may_repeat or Holdings([record]).list_overlapping(piece):
            raise DataError(f"{cause}; {remedy}", "overlapping files")
        notify("repeated recording", f"{cause}; the patient now has it twice")
    return Plan(offered, new, max((record.segment for record in files.values()), default=0), [], [])


def _cut_batches(batches: Sequence[Batch]) -> Iterator[tuple[Export, list[Piece]]]:
    for batch in batches:
        exports, empty = [], []
        for source in batch.sources:
            try:
                exports.append(inspect_source(source, batch.hints))
            except NoEegError as error:
                empty.append(error)
        if not exports:
            raise empty[0]
        for skipped in empty:
            notify("skipped file", f"{skipped}; it is skipped")
        offsets_s = place_sources([export.source for export in exports], batch.timing, batch.hints.zone)
        for export, offset_s in zip(exports, offsets_s, strict=True):
            yield export, cut_into_pieces(export, offset_s)


def _warn_of_other_choices(recognised: Mapping[Stored, Piece], mains_hz: int | None) -> None:
    """Records stay as they were written, so an option that is new in a rerun would seem to have no effect."""
    for record, piece in recognised.items():
        header = record.recording.header
        if lacking := [name for name in piece.channels if name not in record.channels]:
            cause = f"without {', '.join(lacking)}"
        elif piece.group.reference not in (None, header.reference):
            cause = f"without its reference {piece.group.reference}"
        elif mains_hz not in (None, header.mains_hz):
            cause = f"with another mains frequency than {mains_hz} Hz"
        else:
            continue
        notify(
            "kept recording", f"{piece.name}: was imported {cause}, and stays so unless you pass --overwrite"
        )


def _list_record_files(folder: Path) -> dict[Path, Recording]:
    paths = [path for path in list_folder(folder) if path.is_file()] if folder.is_dir() else []
    records = {path: Recording.from_path(path) for path in paths if path.suffix.lower() in (".hea", ".mat")}
    return {path: record for path, record in records.items() if record}


def _open(recording: Recording, overwrite: bool) -> Stored | None:
    try:
        return Stored.whole(recording)
    except DataError as error:
        if overwrite:
            return None
        raise DataError(
            f"{error}; delete that record's files, and import will write it again", error.kind
        ) from None


def _describe_hours(recordings: Sequence[Recording]) -> str:
    hours = sorted({recording.hour for recording in recordings})
    return f"{len(recordings)} records, from hour {hours[0]} to {hours[-1]}" if hours else "none"


def name_records(paths: Sequence[Path]) -> str:
    return name_some(dict.fromkeys(path.stem for path in paths))


@contextmanager
def merge_notices() -> Iterator[None]:
    """Give a warning once that holds in the same words for many of a patient's files."""
    held: list[Notice] = []
    try:
        with collect_notices() as held:
            yield
    finally:
        subjects: dict[tuple[str, str], list[str]] = defaultdict(list)
        for kind, message in dict.fromkeys(held):
            subject, _, text = message.partition(": ")
            subjects[kind, text].append(subject)
        for (kind, text), (first, *others) in subjects.items():
            more = f" and {others[0]}" if len(others) == 1 else f" and {len(others)} more"
            notify(kind, f"{first}{more if others else ''}: {text}")
