"""Which model and horizon gave each output in a folder of predictions.

The Challenge's output files cannot say, so a hidden file beside the patients' folders does.
"""

import hashlib
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pydantic import BaseModel, TypeAdapter, ValidationError

from comacast.cohort.folders import patient_file
from comacast.cohort.outputs import REPLACED, name_some
from comacast.cohort.predictions import prepare_predictions
from comacast.cohort.text import read_text
from comacast.errors import ComacastError, DataError
from comacast.model.manifest import read_manifest
from comacast.support.files import write_atomically
from comacast.support.notices import notify
from comacast.support.numbers import count

RECORD_NAME = ".comacast-runs.json"

_UNRECORDED = "an unrecorded run"
_MAX_RECORD_BYTES = 2**26


class _Entry(BaseModel):
    run: str
    digest: str  # of the output, which another program may replace unseen


_RECORD = TypeAdapter(dict[str, _Entry])


def describe_run(model: Path, hours: float | None = None) -> str:
    """Such as `trajectory model 3fa9c1d2 at 24 h`. The same training gives the same description."""
    try:
        manifest = read_manifest(model)
    except ComacastError:  # another entry's model
        return "another entry's model"
    # A .skops file differs from save to save, and follows from the stored table and recipe.
    parts = {name: digest for name, digest in manifest.sha256.items() if not name.endswith(".skops")}
    content = json.dumps([manifest.settings, manifest.hours, manifest.threshold, parts], sort_keys=True)
    return f"{manifest.method} model {_digest(content)[:8]} at {manifest.hours if hours is None else hours:.12g} h"


@contextmanager
def record_run(
    outputs: Path, data: Path, patient_ids: Iterable[str], run: str, *, only_if_mixed: bool = False
) -> Iterator[list[str]]:
    """Prepare `outputs` for these patients. Append to the yielded list each one that is done.

    With `only_if_mixed`, a folder that holds this run alone gets no record.
    """
    wanted = set(patient_ids)
    earlier = prepare_predictions(outputs, data, wanted)
    if replaced := [patient_id for patient_id in earlier if patient_id in wanted]:
        runs = " and ".join(_group_by_run(outputs, replaced))
        notify(REPLACED, f"{outputs}: replacing {count(len(replaced), 'prediction')} of {runs}")
    kept = _group_by_run(outputs, [patient_id for patient_id in earlier if patient_id not in wanted])
    if stale := {other: ids for other, ids in kept.items() if other != run}:
        notify("stale output", f"{outputs}: beside those of {run}, it keeps {_describe_groups(stale)}")
    written: list[str] = []
    try:
        yield written
    finally:  # an interrupted run is what mixes a folder
        alone = set(earlier) <= set(written) and not (outputs / RECORD_NAME).exists()
        if written and not (only_if_mixed and alone):
            entries = {p: _Entry(run=run, digest=_digest_output(outputs, p)) for p in written}
            record = dict(sorted((_read_record(outputs) | entries).items()))
            write_atomically(outputs / RECORD_NAME, json.dumps(_RECORD.dump_python(record), indent=1) + "\n")


def warn_of_mixed_runs(outputs: Path, patient_ids: Iterable[str]) -> None:
    if len(groups := _group_by_run(outputs, patient_ids)) > 1:
        notify(
            "mixed outputs",
            f"{outputs}: the scores mix different models or horizons: {_describe_groups(groups)}; "
            "predict all patients again, into an empty folder",
        )


def _group_by_run(outputs: Path, patient_ids: Iterable[str]) -> dict[str, list[str]]:
    record, groups = _read_record(outputs), defaultdict(list)
    for patient_id in patient_ids:
        entry = record.get(patient_id)
        run = entry.run if entry and entry.digest == _digest_output(outputs, patient_id) else _UNRECORDED
        groups[run].append(patient_id)
    return groups


def _describe_groups(groups: dict[str, list[str]]) -> str:
    return "; ".join(
        f"{count(len(ids), 'output')} of {run} ({name_some(ids, 3)})" for run, ids in groups.items()
    )


def _read_record(outputs: Path) -> dict[str, _Entry]:
    path = outputs / RECORD_NAME
    if not path.exists():
        return {}
    try:
        return _RECORD.validate_json(read_text(path, max_bytes=_MAX_RECORD_BYTES))
    except (DataError, ValidationError):
        notify("unreadable file", f"{path}: is damaged, so the runs behind the earlier outputs are unknown")
        return {}


def _digest_output(outputs: Path, patient_id: str) -> str:
    with suppress(DataError):
        return _digest(read_text(patient_file(outputs, patient_id)))
    return ""


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
