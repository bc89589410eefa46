"""A part of the cohort for a first look: some of its patients, or some of its hours."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from comacast.cohort.labels import read_labels
from comacast.cohort.recordings import Recording
from comacast.sources.download.listing import Listing
from comacast.support.notices import collect_notices


def rank_patients(listing: Listing, patient_files: Mapping[str, Path]) -> list[str]:
    """All patients, in an order whose every beginning is a sample that can be validated.

    A Good and a Poor patient of each hospital come first, then each such group in proportion to its size.
    Patients without an outcome or without recordings come last.
    """
    groups: dict[tuple[str, float], list[str]] = defaultdict(list)
    for patient_id, files in listing.patients.items():
        if patient_id in patient_files and any(name.endswith(".hea") for name in files):
            with collect_notices():  # whatever is odd in the data is for `check` and the readers to say
                label = read_labels(patient_files[patient_id].parents[1], [patient_id]).iloc[0]
            if label["outcome"] in (0, 1):
                groups[label["hospital"].casefold(), label["outcome"]].append(patient_id)
    places = {
        patient_id: (position and (position + 0.5) / len(members), group)
        for group, members in groups.items()
        for position, patient_id in enumerate(members)
    }
    return [*sorted(places, key=places.__getitem__), *(p for p in listing.patients if p not in places)]


def thin_hours(listing: Listing, every: int) -> Listing:
    """Keep the last hour of every so many, which for 2, 3, 4, 6 or 12 is the last before each usual horizon."""

    def is_kept(name: str) -> bool:
        recording = Recording.from_path(Path(name))
        return recording is None or (recording.hour + 1) % every == 0

    patients = {
        patient_id: {name: file for name, file in files.items() if is_kept(name)}
        for patient_id, files in listing.patients.items()
    }
    return replace(listing, patients=patients)
