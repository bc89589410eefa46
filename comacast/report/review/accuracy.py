"""The published accuracy behind a call. Figures are given only for hours in which this patient has the pattern."""

from typing import NamedTuple

from comacast.methods.interface.base import GOOD, POOR
from comacast.methods.patterns.rule import select_counted
from comacast.patterns.classes import CONTINUOUS, UNFAVOURABLE
from comacast.report.review.stay import Stay


class Figure(NamedTuple):
    hours: range
    finding: str
    sensitivity: str
    specificity: str


# Ruijter et al. 2019, whose last epochs lie at five days.
_FIGURES = {
    POOR: (
        Figure(range(12, 13), "Unfavourable at 12 h", "47% (42-51)", "100% (99-100)"),
        Figure(range(24, 25), "Unfavourable at 24 h", "30% (26-33)", "100% (99-100)"),
        Figure(range(36, 121), "Unfavourable from 36 h", "22% or less", "100%"),
    ),
    GOOD: (Figure(range(12, 13), "Continuous at 12 h", "50% (46-55)", "91% (88-93)"),),
}
_PATTERNS = {POOR: UNFAVOURABLE, GOOD: (CONTINUOUS,)}
_SOURCES = {
    POOR: "Ruijter et al. 2019 (850 patients) pooled suppression, discharges on suppression and identical bursts "
    "as unfavourable, to predict a poor outcome.",
    GOOD: "Ruijter et al. 2019 (850 patients) used a continuous EEG to predict a good outcome.",
}


def describe_accuracy(stay: Stay) -> tuple[str, list[Figure]]:
    """Some sentences, and the figures that apply."""
    call, hour = stay.verdict.call.call, stay.verdict.hour
    if call not in _FIGURES:
        return "None applies: an indeterminate call predicts nothing, and is evidence neither way.", []
    counted = select_counted(stay.hours)
    shown = counted["hour"][counted["pattern"].isin(_PATTERNS[call])].tolist()
    figures = [figure for figure in _FIGURES[call] if any(other in figure.hours for other in shown)]
    text = _SOURCES[call]
    if not any(hour in figure.hours for figure in figures):
        text += f" We have no published figure for hour {hour}, on which this call rests."
        if figures:
            text += " This patient also shows such a pattern at a time that has one:"
    return text, figures
