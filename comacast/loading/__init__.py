"""The signal path that all methods share: from a recording's file to filtered channels in microvolts."""

from comacast.dsp.resampling import Band
from comacast.loading.channels import require_full_montage
from comacast.loading.montages import read_average_reference, read_bipolar, read_ecg, read_electrodes

__all__ = [
    "Band",
    "read_average_reference",
    "read_bipolar",
    "read_ecg",
    "read_electrodes",
    "require_full_montage",
]
