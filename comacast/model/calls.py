"""From a patient's estimates to a call, with its reason in words. See docs/calls.md."""

from comacast.methods.interface.base import GOOD, INDETERMINATE, POOR, Call, PatientFeatures
from comacast.model.thresholds import EVEN_ODDS, Lack, Side, Thresholds

NO_EEG = "no usable EEG"
EEG_SET_ASIDE = "the model could not use this EEG, and judged on clinical values alone"
NO_THRESHOLD = "no threshold"  # how each reason begins that lies in the model, not in the patient

_LACKS: dict[Lack | None, str] = {
    "older model": "the model is older than calls",
    "one outcome": "the training patients with EEG had one outcome",
    "too few patients": "training had too few patients",
    "folds not run": "training ran without call_folds = true",
}
_WRONGED = {POOR: "Good", GOOD: "Poor"}


def can_be_called(patient: PatientFeatures) -> bool:
    """Whether there is usable EEG. Only these patients are called, and only they count in the error rates."""
    return patient.has_eeg or patient.ready_made


def withhold(call: Call, patient: PatientFeatures, *, clinical_only: bool) -> Call:
    """The call, unless it would rest on no EEG."""
    if not can_be_called(patient):
        return Call(INDETERMINATE, NO_EEG)
    return Call(INDETERMINATE, EEG_SET_ASIDE) if clinical_only and call.call != INDETERMINATE else call


def call_by_thresholds(probability: float, labelled_poor: bool, thresholds: Thresholds, hours: float) -> Call:
    """A call never contradicts the label, which has a threshold of its own."""
    side: Side = POOR if probability > EVEN_ODDS else GOOD
    threshold = thresholds.find(side)
    if threshold is None:
        which = f" for {side}" if thresholds.find(POOR if side == GOOD else GOOD) is not None else ""
        return Call(
            INDETERMINATE, f"{NO_THRESHOLD}{which}, as {_LACKS.get(thresholds.lack, 'none is stored')}"
        )
    if hours > thresholds.until_hours:
        return Call(INDETERMINATE, f"{NO_THRESHOLD} after hour {thresholds.until_hours:g}")
    if hours < (first := thresholds.cutoffs[side].from_hours):
        return Call(INDETERMINATE, f"{NO_THRESHOLD} for {side} before hour {first:g}")
    beyond, passes = (
        ("above", probability > threshold) if side == POOR else ("below", probability < threshold)
    )
    if not passes:
        return Call(
            INDETERMINATE, f"the probability is not {beyond} {threshold:.3f}, the threshold for {side}"
        )
    if labelled_poor != (side == POOR):
        return Call(INDETERMINATE, f"the probability suggests {side}, but the label is {_WRONGED[side]}")
    return Call(side, f"the probability is {beyond} {threshold:.3f}, the threshold for {side}")


def explain_missing_calls(thresholds: Thresholds, hours: float) -> str | None:
    """Which calls a model cannot make at this horizon, why, and what to do; None if it makes both."""
    nothing = "the model calls every patient indeterminate"
    if thresholds.lack == "older model":
        return f"{nothing}: it was saved before comacast set thresholds for calls; train it again"
    if thresholds.lack == "folds not run":
        return (
            f"{nothing}: the folds that set its thresholds were not run; "
            "use `comacast train` with the setting call_folds = true"
        )
    if thresholds.lack == "one outcome":
        return f"{nothing}: all its training patients with usable EEG had one outcome"
    has_any = any(cutoff.probability is not None for cutoff in thresholds.cutoffs.values())
    if has_any and hours > thresholds.until_hours:
        return f"{nothing} after hour {thresholds.until_hours:g}, where its training and its thresholds end"
    causes = {}
    for side, cutoff in thresholds.cutoffs.items():
        if cutoff.probability is None:
            causes[side] = (
                f"{side} needs {cutoff.needed_patients} {_WRONGED[side]} training patients with usable EEG, "
                f"and there were {cutoff.patients}"
            )
        elif hours < cutoff.from_hours:
            causes[side] = f"the threshold for {side} could be checked only from hour {cutoff.from_hours:g}"
    if not causes:
        return None
    missing = nothing if len(causes) == 2 else f"the model calls nobody {next(iter(causes))}"
    return f"{missing}: {'; '.join(causes.values())}"
