"""A patient's reading as tables of epochs and of hours."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from comacast.cohort.patients import Patient
from comacast.methods.interface.base import Measurement
from comacast.methods.reading.hours import find_hours
from comacast.methods.reading.steps import MEASURES
from comacast.patterns.classes import BRAIN_PATTERNS, PATTERNS, REASONS, REMOVALS, UNINTERPRETABLE
from comacast.patterns.epochs import MAX_EPOCH_S, MIN_EPOCH_S
from comacast.patterns.examples import choose_pattern

EPOCH_COLUMNS = ("start_s", "duration_s", "pattern", "reason", *MEASURES, "removed")
UNREADABLE_FILE = "the file cannot be read"

_DETAILS = ("hour", "recording", "page_s", "typical")


def tabulate_epochs(patient: Patient, measurements: Sequence[Measurement]) -> pd.DataFrame:
    """`EPOCH_COLUMNS` for all of every EEG recording, in order of time, and where to look at each.

    `recording` is its place in `patient.recordings`, `page_s` the start in it of a page that shows the
    epoch (NaN if it gave no samples), and `typical` marks one epoch of each recording.
    """
    readings = {measurement.recording: measurement for measurement in measurements}
    rows = []
    for number, recording in enumerate(patient.recordings):
        if recording.group != "EEG":
            continue
        if (reading := readings.get(recording)) is None:
            reason = REASONS["short"] if recording.duration_s < MIN_EPOCH_S else UNREADABLE_FILE
            for offset_s in np.arange(0, recording.duration_s, MAX_EPOCH_S):
                start_s, length_s = (
                    recording.start_s + offset_s,
                    min(recording.duration_s - offset_s, MAX_EPOCH_S),
                )
                unknown = [np.nan] * len(MEASURES)
                rows.append(
                    [
                        start_s,
                        length_s,
                        UNINTERPRETABLE,
                        reason,
                        *unknown,
                        "",
                        start_s // 3600,
                        number,
                        np.nan,
                        False,
                    ]
                )
            continue
        values = reading.values
        for epoch, ((start_s, stop_s), hour) in enumerate(
            zip(values["spans_s"], find_hours(reading), strict=True)
        ):
            pattern = PATTERNS[values["pattern"][epoch]]
            reason = [*REASONS.values(), ""][values["reason"][epoch]]
            removed = " ".join(np.compress((values["removed"][epoch] >= 0.25) & (not reason), REMOVALS))
            timing = [recording.start_s + start_s, stop_s - start_s]
            details = [hour, number, values["page_s"][epoch], epoch == values["typical"]]
            rows.append([*timing, pattern, reason, *values["measures"][epoch], removed, *details])
    kinds: dict[str, type] = dict.fromkeys(("start_s", "duration_s", "page_s", *MEASURES), float)
    kinds.update(pattern=str, reason=str, removed=str, hour=int, recording=int, typical=bool)
    table = pd.DataFrame(rows, columns=[*EPOCH_COLUMNS, *_DETAILS]).astype(kinds)
    return table.sort_values("start_s", kind="stable", ignore_index=True)


def add_unread_files(minutes: pd.DataFrame, epochs: pd.DataFrame) -> pd.DataFrame:
    """The table of `count_minutes`, with the recordings that gave no reading as uninterpretable time."""
    unread = epochs[epochs["page_s"].isna()].groupby("hour")["duration_s"].sum() / 60
    table = minutes.set_index("hour")[list(PATTERNS)]
    table = table.add(unread.to_frame(UNINTERPRETABLE), fill_value=0).reindex(columns=PATTERNS).fillna(0.0)
    patterns = [choose_pattern(row) for row in table[list(BRAIN_PATTERNS)].to_numpy(float)]
    table.insert(0, "pattern", pd.array(patterns, dtype=str))
    return table.rename_axis("hour").reset_index()
