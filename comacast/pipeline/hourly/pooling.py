"""Tables of hours and their labels, joined into one cohort."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from comacast.cohort.clinical import Clinical
from comacast.cohort.labels import UNKNOWN_HOSPITAL
from comacast.cohort.outputs import name_some
from comacast.cohort.patients import Patient
from comacast.cohort.releases import to_version_2_id
from comacast.cohort.tables import Table, match_patient_id
from comacast.errors import DataError
from comacast.methods.reading.definitions import FIRST_VERSION, MARK_COLUMNS, OWN_FEATURES, SIMULATED, VERSION
from comacast.methods.reading.hours import MARKERS, QUALITY_COLUMNS, find_markers
from comacast.pipeline.hourly.cohort import HourlyCohort
from comacast.pipeline.hourly.patients import LabelSource, Roster, join_rosters, read_own_roster, read_roster
from comacast.pipeline.hourly.reading import KEYS, Definitions, HourlyTable, read_hours
from comacast.support.notices import notify
from comacast.support.numbers import count


def pool_tables(tables: Sequence[Table], label_sources: Sequence[LabelSource]) -> HourlyCohort:
    """Tables may hold other patients, other hours or other columns. Without labels, they give their own."""
    parts = [read_hours(table) for table in tables]
    name, definitions = name_some((str(table.path) for table in tables), 3), _agree_on_definitions(parts)
    own = [part for part in parts if part.facts]
    rosters = [*map(read_roster, label_sources)] or [*map(read_own_roster, own)]
    for part in own if label_sources else ():
        notify(
            "unused column", f"{part.table.path}: {name_some(part.facts)} not read here, but from the labels"
        )
    roster = join_rosters(rosters) if rosters else None

    rows = _merge(_unify_ids(parts, [] if roster is None else list(roster.patients)))
    rows = _arrange_columns(rows, definitions, name)
    ids = sorted(set(rows["patient"]))
    if roster is not None:
        ids = _choose_patients(ids, roster, name, is_export=definitions.version != OWN_FEATURES)
    known = {} if roster is None else roster.patients
    simulated = set(rows.loc[rows[SIMULATED] == 1, "patient"]) if SIMULATED in rows else set()
    patients = {p: known.get(p) or Patient(p, Clinical(ttm_unknown=True)) for p in ids}
    patients |= {p: replace(patients[p], simulated=True) for p in simulated}
    labels = pd.DataFrame(columns=["hospital", "outcome", "cpc"]) if roster is None else roster.labels
    labels = labels.reindex(pd.Index(ids, name="patient", dtype=str)).fillna({"hospital": UNKNOWN_HOSPITAL})
    labels = labels.astype({"outcome": float, "cpc": float})
    labels_name = None if roster is None else Path(roster.name)
    return HourlyCohort(name, rows, definitions, patients, labels, labels_name, len(known.keys() - set(ids)))


def _agree_on_definitions(parts: Sequence[HourlyTable]) -> Definitions:
    exports = [part for part in parts if part.definitions.version != OWN_FEATURES]
    for part in parts if exports else ():
        first, is_own = exports[0], part.definitions.version == OWN_FEATURES
        shared = set(part.rows.columns).intersection(MARKERS, first.rows.columns)
        if shared if is_own else part.definitions != first.definitions:
            raise DataError(
                f"{part.table.path}: holds {part.definitions}, and {first.table.path} {first.definitions}; "
                + (f"rename {name_some(sorted(shared), 3)}" if is_own else "measure them alike")
                + ", or use the tables apart"
            )
    return exports[0].definitions if exports else Definitions(OWN_FEATURES)


def _unify_ids(parts: Iterable[HourlyTable], known: list[str]) -> list[HourlyTable]:
    """Spell each id as the labels do, or else as the first table with it does."""
    unified = []
    for part in parts:
        plain = {to_version_2_id(patient_id): patient_id for patient_id in known}
        ids = {
            written: match_patient_id(written, known)
            or plain.get(match_patient_id(to_version_2_id(written), plain) or "")
            or written
            for written in part.rows["patient"].unique()
        }
        known = list(dict.fromkeys([*known, *ids.values()]))
        unified.append(replace(part, rows=part.rows.assign(patient=part.rows["patient"].map(ids))))
    return unified


def _merge(parts: Sequence[HourlyTable]) -> pd.DataFrame:
    _warn_of_unlike_tables(parts)
    rows = pd.concat([part.rows for part in parts], keys=range(len(parts)))
    repeated = rows[rows.duplicated(KEYS, keep=False)]
    if repeated.empty:
        return rows.sort_values(KEYS, ignore_index=True)
    clashes = repeated.groupby(KEYS).nunique() > 1
    if clashes.any(axis=None):
        patient, hour = key = clashes.any(axis=1).idxmax()
        column = clashes.loc[key].idxmax()
        same = repeated.loc[(repeated["patient"] == patient) & (repeated["hour"] == hour), column].dropna()
        first, second = (parts[n].table.where(line) for n, line in same.drop_duplicates().index[:2])
        raise DataError(
            f"{second}: patient {patient} has another {column} for hour {hour} in {first}; keep one row for "
            "each patient and hour, and give each hospital's patients ids of their own"
        )
    return rows.groupby(KEYS, as_index=False).first()


def _warn_of_unlike_tables(parts: Sequence[HourlyTable]) -> None:
    for number, part in enumerate(parts):
        for other in parts[:number]:
            markers, others = (set(find_markers(one.rows.columns)) for one in (part, other))
            shared = sorted(set(part.rows["patient"]) & set(other.rows["patient"]))
            if shared and markers & others:
                cause = (
                    f"shares patients with {other.table.path} ({name_some(shared, 3)}); each counts as one"
                )
            elif not shared and markers != others:
                unlike = name_some(sorted(markers ^ others), 5)
                cause = f"has other columns than {other.table.path} ({unlike}); they are missing for some"
            else:
                continue
            notify("odd table", f"{part.table.path}: {cause}")


def _arrange_columns(rows: pd.DataFrame, definitions: Definitions, name: str) -> pd.DataFrame:
    """Our markers in our order and then the others by name, so that no order of columns changes a result."""
    if definitions.version == FIRST_VERSION:
        rows = rows.reindex(columns=list(dict.fromkeys([*rows.columns, *MARKERS])))
    quality = [c for c in rows.columns if c in QUALITY_COLUMNS or c.startswith("rejected_")]
    marks = [column for column in rows.columns if column in MARK_COLUMNS]
    if definitions.version == OWN_FEATURES:
        if unused := [column for column in (*quality, *marks) if column != SIMULATED]:
            notify("not a feature", f"{name}: {name_some(unused)} describe the recording and are not used")
        rows = rows.drop(columns=unused)
    else:
        rows = rows.drop(columns=[column for column in quality if column not in QUALITY_COLUMNS])
        rows[VERSION] = definitions.version
    markers = find_markers(rows.columns)
    ours = [marker for marker in MARKERS if marker in markers]
    if definitions.version != OWN_FEATURES and len(ours) < len(MARKERS):
        lacking = name_some((marker for marker in MARKERS if marker not in markers), 3)
        notify("odd table", f"{name}: lacks the markers {lacking}, so its columns count as a user's own")
    ordered = [*ours, *sorted(set(markers).difference(ours))]
    rows = rows[[*KEYS, *ordered, *(c for c in rows.columns if c not in (*KEYS, *ordered))]]
    if definitions.version == OWN_FEATURES and not np.isfinite(rows[ordered].to_numpy(float)).any():
        raise DataError(f"{name}: holds no features; add columns of numbers beside 'patient' and 'hour'")
    return rows


def _choose_patients(ids: list[str], roster: Roster, name: str, *, is_export: bool) -> list[str]:
    """An export has no row for a patient without recordings, who counts all the same, as in the folder."""
    unknown, absent = (
        sorted(a - b) for a, b in [(set(ids), set(roster.patients)), (set(roster.patients), set(ids))]
    )
    if len(unknown) == len(ids):
        raise DataError(f"{name}: shares no patient with {roster.name}; use the same ids in both")
    if unknown:
        notify(
            "unmatched patient",
            f"{name}: no label or clinical value in {roster.name} for {count(len(unknown), 'patient')} "
            f"({name_some(unknown, 5)})",
        )
    if absent:
        fate = (
            "they count as having no EEG, so take out any who were not measured" if is_export else "skipped"
        )
        notify(
            "unmatched patient",
            f"{roster.name}: no row in {name} for {count(len(absent), 'patient')} ({name_some(absent, 5)}); {fate}",
        )
    return sorted([*ids, *absent]) if is_export else ids
