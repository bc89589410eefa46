"""Planning from file names, against the plain way of reading every header, on ragged random patients."""

import zlib
from dataclasses import replace

import numpy as np
import pytest

from comacast.cohort.outline import outline_patient
from comacast.cohort.patients import load_patient
from comacast.cohort.recordings import Recording
from comacast.electrodes import ELECTRODES
from comacast.errors import DataError
from comacast.methods import METHODS
from comacast.pipeline.config import load_config
from comacast.pipeline.needs import Reading, find_needs
from tests.cohorts import add_patient

PATIENTS = [f"{number:04d}" for number in range(3)]


def write_header(folder, segment, start_s, duration_s, group):
    name = f"{folder.name}_{segment:03d}_{start_s // 3600:03d}_{group}"
    labels = ELECTRODES if group == "EEG" else [group]
    lines = [f"{name} {len(labels)} 256 {256 * duration_s}"]
    lines += [f"{name}.mat 16+24 10(0)/nu 16 0 0 0 0 {label}" for label in labels]
    lines += [f"#Start time: {start_s // 3600}:{start_s // 60 % 60}:{start_s % 60}"]
    (folder / f"{name}.hea").write_text("\n".join(lines))


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    data, rng = tmp_path_factory.mktemp("headers"), np.random.default_rng(0)
    for patient in PATIENTS:
        folder, segment = add_patient(data, patient).parent, 0
        for hour in np.flatnonzero(rng.random(76) < 0.5):
            cuts_s = np.sort(rng.choice(3600, 2 * rng.choice([1, 1, 2, 3]), replace=False)).reshape(-1, 2)
            for start_s, stop_s in cuts_s if rng.random() < 0.6 else [(0, 3600)]:
                segment += 1
                for group in ("EEG", "ECG"):
                    write_header(folder, segment, 3600 * hour + start_s, stop_s - start_s, group)
    return data


def is_alive(request, recording):
    return zlib.crc32(recording.name.encode()) % 3 > 0


def read_plainly(reading, patient):
    """Every (label, recording) that is opened."""
    opened = []
    for request in reading.method.plan(patient.until(reading.hours)):
        for recording in request.candidates:
            try:
                request.step.check(recording)
            except DataError:
                continue
            opened += [(request.label, read.name) for read in (recording, *request.companions)]
            if is_alive(request, recording):
                break
    return opened


@pytest.mark.parametrize("name", METHODS)
@pytest.mark.parametrize("horizons", [(72,), (12, 24.5)])
def test_exactly_the_recordings_that_are_opened_are_needed(full, name, horizons, notices):
    readings = [Reading(load_config({}).build_method(name), hours) for hours in horizons]
    for patient_id in PATIENTS:
        headers = {path.name: path for path in (full / patient_id).glob("*.hea")}
        offered = {*headers, *(header.replace(".hea", ".mat") for header in headers)}
        known = {}
        while True:
            outline = outline_patient(patient_id, offered, {header: headers[header] for header in known})
            real = tuple(known.get(r.header_path.name, r) for r in outline.recordings)  # parsed only once
            needs = find_needs(
                replace(outline, recordings=real), readings, is_alive, offered=offered, present=()
            )
            if not needs.headers:
                break
            known |= {header: Recording.from_path(headers[header]) for header in needs.headers}

        whole = load_patient(full, patient_id)
        subset = replace(whole, recordings=tuple(r for r in whole.recordings if r.name in needs.recordings))
        opened = [read_plainly(reading, whole) for reading in readings]
        assert set(needs.recordings) == {record for own in opened for _, record in own}
        assert [read_plainly(reading, subset) for reading in readings] == opened
        assert all(recording.hour < max(horizons) for recording in known.values())
