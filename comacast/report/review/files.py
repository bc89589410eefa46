"""The files of a review: their names, how they are told from a user's own, and the annotations."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from comacast.cohort.output_kinds import PAGE, marked_by, table_with, table_within
from comacast.cohort.outputs import prepare_folder
from comacast.methods.reading.epochs import EPOCH_COLUMNS
from comacast.patterns.classes import PATTERNS
from comacast.report.review.stay import Stay
from comacast.support.files import PathLike

INDEX = "index.html"

_TABLES = {
    "epochs.csv": table_within("table of epochs", ["patient", *EPOCH_COLUMNS]),
    "hours.csv": table_within("table of hours", ["patient", "hour", "pattern", *PATTERNS]),
    "patients.csv": table_within(
        "table of calls", ["patient", "call", "reason", "recorded_min", "interpretable_min", "simulated"]
    ),
}
_COMPARISON = {
    "agreement.csv": table_with("table of agreement", "comparison", "kappa", "comacast_only"),
    "confusion.csv": table_with("confusion table", "reader", "identical-bursts", "uninterpretable"),
    "compared.csv": table_with("table of compared hours", "hour", "reader", "comacast", "agree"),
}
_ANNOTATIONS_MARK = "# Made by comacast. Onsets are seconds since ROSC."
_ANNOTATIONS = marked_by("file of annotations", (".txt",), _ANNOTATIONS_MARK.encode())


def name_stems(patient_ids: Iterable[str]) -> dict[str, str]:
    """What each patient's files are called: the id, with `_` added while a disk that ignores case has that name."""
    patient_ids = sorted(patient_ids)
    ids, taken, stems = {patient_id.casefold() for patient_id in patient_ids}, {Path(INDEX).stem}, {}
    for patient_id in patient_ids:
        stem = patient_id
        while stem.casefold() in taken or (stem != patient_id and stem.casefold() in ids):
            stem += "_"
        taken.add(stem.casefold())
        stems[patient_id] = stem
    return stems


def name_page(stem: str) -> str:
    return f"{stem}.html"


def name_annotations(stem: str) -> str:
    return f"annotations/{stem}-patterns.txt"


def prepare_review(folder: Path, stems: Iterable[str], *, compares: bool, sheet: PathLike | None) -> None:
    files = {INDEX: PAGE, **_TABLES, **(_COMPARISON if compares else {})}
    for stem in stems:
        files |= {name_page(stem): PAGE, name_annotations(stem): _ANNOTATIONS}
    leftovers = {name_page("*"): PAGE, name_annotations("*"): _ANNOTATIONS, **_COMPARISON}
    prepare_folder(folder, files, inputs=[sheet], leftovers=leftovers)


def format_annotations(stay: Stay) -> str:
    """MNE's text format, with a line for each unbroken stretch of one class."""
    starts_s, patterns = stay.epochs["start_s"], stay.epochs["pattern"]
    epochs = pd.DataFrame({"start_s": starts_s, "stop_s": starts_s + stay.epochs["duration_s"]})
    goes_on = (patterns == patterns.shift()) & ((starts_s - epochs["stop_s"].shift()).abs() < 1e-3)
    runs = epochs.assign(pattern=patterns).groupby((~goes_on).cumsum())
    lines = ["# MNE-Annotations", _ANNOTATIONS_MARK, "# Research software, not a medical device."]
    lines += ["# This patient is simulated."] * stay.patient.simulated + ["# onset, duration, description"]
    for start_s, stop_s, pattern in runs.agg(
        {"start_s": "first", "stop_s": "last", "pattern": "first"}
    ).values:
        lines.append(f"{start_s:.3f},{stop_s - start_s:.3f},{pattern}")
    return "\n".join(lines) + "\n"
