"""What keeps a run from being the paper's."""

from dataclasses import replace

from comacast.cohort.releases import VERSION_1
from comacast.validation.study import Candidate, Study

_FULL_SET = {"A": 261, "B": 120, "D": 83, "E": 74, "F": 69}
_FULL_SET_POOR = 382
_FULL_SET_EEG_SHARE = 0.95  # all but a few of its patients have EEG before hour 72
_OF_VERSION_1 = (
    f"The paper did not use {VERSION_1}, which this is. Its signals are bipolar, already filtered to 0.5-20 Hz, "
    "and only five chosen minutes of each hour. The scores may differ for that alone."
)


def add_notes(
    study: Study, candidate: Candidate, *own: str, on_icare: bool = True, of_version_1: str = _OF_VERSION_1
) -> Study:
    """The study with notes on its cohort and settings, and then the paper's `own`."""
    notes = [_describe_cohort(study, candidate)] if on_icare else []
    if any(patient.is_version_1 for patient in candidate.training.features):
        notes.append(of_version_1)
    if changed := candidate.method.settings.model_dump(exclude_defaults=True):
        notes.append(
            f"Settings differ from the defaults: {', '.join(f'{k} = {v}' for k, v in changed.items())}."
        )
    return replace(study, notes=(*notes, *study.notes, *own))


def _describe_cohort(study: Study, candidate: Candidate) -> str:
    total, hospitals = len(study.labels), study.labels.groupby("hospital").size().to_dict()
    with_eeg = sum(bool(patient.recordings) for patient in candidate.training.features)
    by_hospital = ", ".join(f"{name} {count}" for name, count in hospitals.items())
    counts = f"{total} patients ({by_hospital}), {with_eeg} with usable EEG"
    if (
        hospitals == _FULL_SET
        and study.labels["outcome"].sum() == _FULL_SET_POOR
        and with_eeg >= _FULL_SET_EEG_SHARE * total
        and not study.simulated
    ):
        return f"The counts are those of the full I-CARE training set: {counts}."
    return (
        f"This is not the full 607-patient I-CARE training set with its EEG: it has {counts}. "
        "The scores cannot be compared with the paper's."
    )
