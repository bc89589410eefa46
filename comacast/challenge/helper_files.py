"""The functions of the Challenge's `helper_code` that work on files and recordings."""

import errno
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from comacast.challenge.helper_values import sanitize_boolean_value, sanitize_scalar_value
from comacast.cohort.folders import list_folder, patient_file
from comacast.cohort.labels import OUTCOME_NAMES
from comacast.cohort.predictions import format_prediction, is_patient_file
from comacast.cohort.recordings import Recording
from comacast.cohort.rows import MAX_TABLE_BYTES
from comacast.cohort.samples import check_signal_files, list_signal_files, read_digital
from comacast.cohort.text import read_text
from comacast.dsp.signals import Floats
from comacast.errors import ComacastError
from comacast.support.files import PathLike, write_atomically

__all__ = [
    "expand_channels",
    "find_data_folders",
    "find_recording_files",
    "load_challenge_data",
    "load_recording_data",
    "load_text_file",
    "reduce_channels",
    "save_challenge_outputs",
]


def _require_file(path: Path) -> Path:
    """Other entries catch the built-in error, not ours."""
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    return path


def find_data_folders(root_folder: PathLike) -> list[str]:
    root = Path(root_folder)
    return [entry.name for entry in list_folder(root) if patient_file(root, entry.name).is_file()]


def load_text_file(filename: PathLike) -> str:
    return read_text(_require_file(Path(filename)), max_bytes=MAX_TABLE_BYTES)


def load_challenge_data(data_folder: PathLike, patient_id: str) -> str:
    return load_text_file(patient_file(Path(data_folder), patient_id))


def find_recording_files(data_folder: PathLike, patient_id: str) -> list[str]:
    headers = [path for path in list_folder(Path(data_folder) / patient_id) if path.suffix == ".hea"]
    return sorted({path.stem.rpartition("_")[0] for path in headers})


def load_recording_data(record_name: PathLike, check_values: bool = False) -> tuple[Floats, list[str], float]:
    """Float32 (channels, samples) in the header's units, the channel names and the rate.

    As in the organisers' loader, -32768 is a sample like any other, and both offsets are subtracted.
    """
    path = _require_file(Path(f"{os.fspath(record_name).removesuffix('.hea')}.hea"))
    recording = Recording(path, owner="", segment=0, hour=0, group="")
    for signal_file in list_signal_files(recording):
        _require_file(signal_file)
    check_signal_files(recording)
    header = recording.header
    digital = read_digital(recording, 0, header.n_samples, range(len(header.channels))).T
    data = np.empty(digital.shape, np.float32)
    for row, samples, channel in zip(data, digital, header.channels, strict=True):
        if check_values and (
            samples[0] != channel.first_sample or (int(samples.sum()) - channel.checksum) % 65536
        ):
            raise ValueError(
                f"{path}: the first sample or the checksum of {channel.label} is not the header's"
            )
        row[:] = (samples - float(channel.adc_zero + (channel.baseline or 0))) / (channel.gain or np.nan)
    return data, [channel.label for channel in header.channels], header.rate_hz


def reduce_channels(
    current_data: Floats, current_channels: Sequence[str], requested_channels: Sequence[str]
) -> tuple[Floats, list[str]]:
    present = [name for name in requested_channels if name in current_channels]
    return current_data[[list(current_channels).index(name) for name in present]], present


def expand_channels(
    current_data: Floats, current_channels: Sequence[str], requested_channels: Sequence[str]
) -> Floats:
    expanded = np.full(
        (len(requested_channels), current_data.shape[1]), np.nan, np.result_type(current_data, np.float32)
    )
    present = [name in current_channels for name in requested_channels]
    expanded[present] = reduce_channels(current_data, current_channels, requested_channels)[0]
    return expanded


def save_challenge_outputs(
    filename: PathLike | None, patient_id: str, outcome: Any, outcome_probability: Any, cpc: Any
) -> str:
    """Values may be numbers, their text, or one-element arrays."""
    outcome, outcome_probability, cpc = (np.asarray(x).item() for x in (outcome, outcome_probability, cpc))
    poor = sanitize_boolean_value(outcome)
    name = "nan" if np.isnan(poor) else OUTCOME_NAMES[int(poor)]
    text = format_prediction(
        patient_id, name, sanitize_scalar_value(outcome_probability), sanitize_scalar_value(cpc)
    )
    if filename is not None:
        if is_patient_file(Path(filename)):
            raise ComacastError(
                f"{filename}: is a patient file and would be lost; choose another output folder"
            )
        write_atomically(Path(filename), text)
    return text
