"""A patient's call, label and probability in words."""

import pandas as pd

from comacast.methods.interface.base import GOOD, INDETERMINATE, POOR
from comacast.model.thresholds import Thresholds

_WRONGED = {POOR: "who recover", GOOD: "with a Poor outcome"}


def state_call(prediction: pd.Series) -> str:
    if not prediction["used_eeg"]:
        return (
            f"The call is {INDETERMINATE}: there is no usable EEG before hour {prediction['hours']:g}, "
            "so the model cannot tell."
        )
    return f"The call is {prediction['call']}: {prediction['reason']}."


def describe_answer(prediction: pd.Series, thresholds: Thresholds) -> list[str]:
    outcomes = (
        "Good means independent in daily life some months on (Cerebral Performance Category, CPC, 1 or 2). "
        "Poor means severe disability, coma or death (CPC 3 to 5)."
    )
    return [outcomes, _explain_call(prediction["call"], thresholds), _explain_label(prediction)]


def _explain_call(call: str, thresholds: Thresholds) -> str:
    if call == INDETERMINATE:
        return "Indeterminate means that the model cannot tell. It is evidence of neither outcome."
    text = f"Some patients {_WRONGED[call]} are called {call} too."
    for side, cutoff in thresholds.cutoffs.items():
        if side == call:
            text += (
                f" The threshold was set to keep them under {100 * cutoff.max_error_rate:g}% of such patients, "
                "in hospitals like those of training."
            )
    return f"{text} Only a validation can tell how many they are in yours."


def _explain_label(prediction: pd.Series) -> str:
    text = "The Challenge demands Good or Poor for everyone, however little is known. "
    if not prediction["used_eeg"]:
        text += "What follows rests on no EEG and is no prognosis. "
    text += f"{_state_label(prediction)} The estimated CPC is {prediction['cpc']:.1f}."
    if prediction["outcome"] == "Poor" and prediction["call"] != POOR:
        text += " Without the call poor, this label is not to be relied on."
    elif prediction["outcome"] == "Good" and prediction["probability"] > 0.5:
        text += (
            " Here Good does not mean that recovery is expected. The model finds Poor more likely, but not "
            "likely enough to pass its cautious threshold."
        )
    return text


def _state_label(prediction: pd.Series) -> str:
    probability, threshold = prediction["probability"], prediction["threshold"]
    # Never "0.500 is above 0.500".
    digits = next((n for n in range(3, 17) if f"{probability:.{n}f}" != f"{threshold:.{n}f}"), 3)
    relation = "above" if prediction["outcome"] == "Poor" else "not above"
    return (
        f"The model's label is {prediction['outcome']}. Its probability of a Poor outcome is "
        f"{probability:.{digits}f}, which is {relation} the threshold of {threshold:.{digits}f}."
    )


def describe_thresholds(thresholds: Thresholds) -> list[tuple[str, str]]:
    return [
        (
            f"Threshold for the call {side}",
            f"{cutoff.probability:.3f}, at horizons of {cutoff.from_hours:g} to {thresholds.until_hours:g} hours; "
            f"it holds errors under {100 * cutoff.max_error_rate:g}% with {100 * cutoff.confidence:g}% confidence, "
            f"judged on {cutoff.patients} held-out training patients {_WRONGED[side]}",
        )
        for side, cutoff in thresholds.cutoffs.items()
        if cutoff.probability is not None
    ]
