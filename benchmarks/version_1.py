"""Simulated signals in the layout of I-CARE 1.0, as the organisers' loader of April 2023 describes it."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from comacast.cohort.samples import MAT_HEADER, MAT_INT16
from comacast.dsp.signals import Floats
from comacast.electrodes import BIPOLAR_CHANNELS, BIPOLAR_PAIRS, ELECTRODES

RATE_HZ = 100
GAIN = 16.0
OFFSET = 700


def store_as_version_1(microvolts: Floats, rate_hz: int) -> NDArray[np.int16]:
    """The 19 electrodes as digital bipolar channels at 0.5-20 Hz and 100 Hz."""
    bipolar = np.array(
        [microvolts[ELECTRODES.index(a)] - microvolts[ELECTRODES.index(b)] for a, b in BIPOLAR_PAIRS]
    )
    band = signal.butter(6, (0.5, 20), "bandpass", fs=rate_hz, output="sos")
    filtered = signal.resample_poly(signal.sosfiltfilt(band, bipolar), RATE_HZ, rate_hz, axis=1)
    return np.clip(np.rint(filtered * GAIN + OFFSET), -32767, 32767).astype(np.int16)


def write_signals(path: Path, digital: NDArray[np.int16]) -> None:
    path.write_bytes(
        MAT_HEADER.pack(MAT_INT16, *digital.shape, 0, 4, b"val") + digital.T.astype("<i2").tobytes()
    )


def describe_record(name: str, digital: NDArray[np.int16], unit: str = "uV") -> str:
    """The header: no comments, the offset in the ADC-zero field, and checksums that are not wrapped."""
    lines = [
        f"{name}.mat 16+24 {GAIN}/{unit} 16 {OFFSET} {row[0]} {row.sum(dtype=np.int64)} 0 {label}\n"
        for label, row in zip(BIPOLAR_CHANNELS, digital, strict=True)
    ]
    return f"{name} {len(digital)} {RATE_HZ} {digital.shape[1]}\n{''.join(lines)}"


def write_patient(folder: Path, fields: Mapping[str, object], starts_s: Mapping[int, int]) -> None:
    """The `.txt` and the `.tsv`. `starts_s` is by the hour of the names, which counts from 1."""
    folder.mkdir(parents=True, exist_ok=True)
    lines = [f"{name}: {value}\n" for name, value in {"Patient": folder.name, **fields}.items()]
    (folder / f"{folder.name}.txt").write_text("".join(lines).replace("Shockable Rhythm", "VFib"))
    rows = ["Hour\tTime\tQuality\tRecord\n"]
    for hour in range(1, 73):
        if (start_s := starts_s.get(hour)) is None:
            rows.append(f"{hour:02d}\tnan\tnan\tnan\n")
        else:
            rows.append(
                f"{hour:02d}\t{start_s // 3600:02d}:{start_s // 60 % 60:02d}\t1.000\t{folder.name}_{hour:02d}\n"
            )
    (folder / f"{folder.name}.tsv").write_text("".join(rows))
