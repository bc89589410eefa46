"""EDF and BDF files with planted content. edfio writes them, so they owe nothing to the importer."""

from datetime import datetime

import edfio
import numpy as np

from comacast.electrodes import ELECTRODES

STARTED = datetime(2019, 4, 3, 16, 0, 16)


def make_noise(seconds=4, rate_hz=100, labels=ELECTRODES, seed=0):
    rng = np.random.default_rng(seed)
    return {label: rng.normal(0, 20, round(seconds * rate_hz)) for label in labels}


def write_edf(
    path, channels, *, rate_hz=100, started=STARTED, unit="uV", rates=None, record_s=None, patient=None
):
    """Write microvolts, in steps of 0.1 uV (1/32 uV for a `.bdf` path). `started=None` hides the date."""
    is_bdf = path.suffix == ".bdf"
    file_type, signal_type = (edfio.Bdf, edfio.BdfSignal) if is_bdf else (edfio.Edf, edfio.EdfSignal)
    reach_uv, steps = (250_000, 8_000_000) if is_bdf else (3000, 30_000)
    scale = {"mV": 1e3, "V": 1e6}.get(unit, 1)
    signals = [
        signal_type(
            microvolts / scale,
            (rates or {}).get(label, rate_hz),
            label=label,
            physical_dimension=unit,
            physical_range=(-reach_uv / scale, reach_uv / scale),
            digital_range=(-steps, steps),
        )
        for label, microvolts in channels.items()
    ]
    file_type(
        signals,
        patient=patient,
        recording=edfio.Recording(startdate=started and started.date()),
        starttime=started and started.time(),
        data_record_duration=record_s,
        annotations=[edfio.EdfAnnotation(0, None, "Visit from Mrs Okonkwo")],
    ).write(path)
    return path


def patch(path, offset, content):
    raw = bytearray(path.read_bytes())
    raw[offset : offset + len(content)] = content
    path.write_bytes(raw)


def set_onsets(path, onsets, mark=b"D"):
    """Give each data record of a file from `write_edf` another time."""
    raw = path.read_bytes()
    count = int(raw[252:256])
    last_field = 256 + 216 * count + 8 * (count - 1)
    annotation_bytes = int(raw[last_field : last_field + 8]) * (3 if path.suffix == ".bdf" else 2)
    record_bytes = (len(raw) - 256 * (count + 1)) // len(onsets)
    patch(path, 196, mark)
    for number, onset in enumerate(onsets, 1):
        offset = 256 * (count + 1) + number * record_bytes - annotation_bytes
        patch(path, offset, f"+{onset}\x14\x14".encode().ljust(annotation_bytes, b"\0"))
