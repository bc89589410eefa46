"""Cases with known truth, written as the recordings that several kinds of amplifier would give."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from scipy import signal

from comacast.cohort.writing import write_patient_file, write_recording
from comacast.dsp.signals import Floats

Case = Callable[[], tuple[Floats, Floats | None, int, Mapping[str, Any]]]

SHARED = Path(__file__).resolve().parents[2] / "shared"
HOUR = 24
VARIANTS = ("as given", "250 Hz with hum", "500 Hz with hum", "0.5-20 Hz, no ECG")

_HUM_UV = 200


def load_cases(shared: Path, name: str) -> ModuleType:
    """The module `name` of the folder `cases`."""
    specification = spec_from_file_location(f"{name}_cases", shared / "cases" / f"{name}.py")
    assert specification and specification.loader
    module = module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def write_case(
    data: Path,
    patient: str,
    microvolts: Floats,
    ecg: Floats | None,
    rate_hz: int,
    electrodes: Sequence[str],
    variant: str = VARIANTS[0],
) -> None:
    """Write a patient with one recording, in hour `HOUR`."""
    if variant == VARIANTS[3]:
        band = signal.butter(4, (0.5, 20), "bandpass", fs=rate_hz, output="sos")
        microvolts, ecg = _resample(signal.sosfiltfilt(band, microvolts), rate_hz, 100), None
        rate_hz = 100
    elif variant != VARIANTS[0]:
        new_hz, mains_hz = (250, 50.03) if variant == VARIANTS[1] else (500, 59.98)
        microvolts = _resample(microvolts, rate_hz, new_hz)
        hum = _HUM_UV * np.sin(2 * np.pi * mains_hz * np.arange(microvolts.shape[1]) / new_hz)
        microvolts += np.outer(np.random.default_rng(0).uniform(0.1, 1, len(microvolts)), hum).astype(
            np.float32
        )
        ecg, rate_hz = None if ecg is None else _resample(ecg, rate_hz, new_hz) + hum, new_hz
    name, timing = f"{patient}_001_{HOUR:03d}", {"start_s": 3600 * HOUR, "mains_hz": 50}
    write_patient_file(data / patient, patient, {})
    write_recording(data / patient, f"{name}_EEG", microvolts, electrodes, rate_hz, **timing)
    if ecg is not None:
        write_recording(data / patient, f"{name}_ECG", ecg[None], ["ECG"], rate_hz, **timing)


def _resample(samples: Floats, rate_hz: int, new_hz: int) -> Floats:
    ratio = Fraction(new_hz, rate_hz)
    return signal.resample_poly(samples.astype(np.float32), ratio.numerator, ratio.denominator, axis=-1)
