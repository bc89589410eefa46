"""A patient as the site holds one, known from file names and the few headers fetched so far."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from comacast.cohort.clinical import Clinical
from comacast.cohort.headers import Channel, Header
from comacast.cohort.patients import Patient, add_start_times, load_patient
from comacast.cohort.recordings import Recording
from comacast.electrodes import ELECTRODES

_USUAL_RATE_HZ = 500


def _invent_channels(*labels: str) -> tuple[Channel, ...]:
    return tuple(Channel(label, "", "16", 24, True, 1.0, 0, 0, "nu", 0, 0) for label in labels)


_EEG_CHANNELS = _invent_channels(*ELECTRODES)


class Provisional(Recording):
    """A recording known by name only. It is taken to be as good as one can be: its whole clock hour.

    A method that passes over this would pass over the real one too, whose header is thus never needed.
    """

    @cached_property
    def header(self) -> Header:
        channels = _EEG_CHANNELS if self.group == "EEG" else _invent_channels(self.group)
        start_s = 3600.0 * self.hour
        return Header(_USUAL_RATE_HZ, 3600 * _USUAL_RATE_HZ, channels, start_s, start_s + 3600, None)


def outline_patient(patient_id: str, offered: Collection[str], held: Mapping[str, Path]) -> Patient:
    """The patient with a recording for each header in `offered`. `held` has the local copies, by name."""
    recordings = []
    for name in sorted(offered):
        if name.lower().endswith(".hea"):
            recordings.append(
                Recording.from_path(held[name]) if name in held else Provisional.from_path(Path(name))
            )
    if own_file := held.get(f"{patient_id}.txt"):
        patient = load_patient(own_file.parents[1], patient_id, groups=())
    else:
        patient = Patient(patient_id, Clinical())
    found = list(filter(None, recordings))
    if times := held.get(f"{patient_id}.tsv"):
        found = add_start_times(found, times)
    return replace(patient, recordings=tuple(found))


def estimate_signal_bytes(recording: Recording) -> dict[str, int]:
    """The size of each of a recording's signal files, which is exact for I-CARE's 16-bit samples."""
    sizes: dict[str, int] = {}
    for channel in recording.header.channels:
        so_far = sizes.get(channel.file_name, channel.byte_offset)
        sizes[channel.file_name] = so_far + 2 * recording.header.n_samples
    return sizes
