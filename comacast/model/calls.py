"""From a patient's estimates to a call, with its reason in words. See docs/calls.md."""

from collections.abc import Sequence

from comacast.methods.interface.base import INDETERMINATE, Call, Estimates, PatientFeatures

NO_EEG = "no usable EEG"


def make_calls(features: Sequence[PatientFeatures], estimates: Estimates) -> list[Call]:
    calls = estimates.calls or [Call(INDETERMINATE, "the model has no thresholds")] * len(features)
    return [_require_eeg(patient, call) for patient, call in zip(features, calls, strict=True)]


def _require_eeg(patient: PatientFeatures, call: Call) -> Call:
    return call if patient.has_eeg else Call(INDETERMINATE, NO_EEG)
