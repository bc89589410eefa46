"""What the index, and the head of a patient's page, say of a stay."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from comacast.methods.interface.base import GOOD, INDETERMINATE, POOR
from comacast.methods.patterns.rule import select_counted
from comacast.patterns.classes import UNINTERPRETABLE
from comacast.report.remarks import INCOMPLETE
from comacast.report.review.stay import Stay
from comacast.support.numbers import count

CAUTIONS = ("reduced montage", INCOMPLETE)  # kinds of warning that bear on the call itself


class Run(NamedTuple):
    """Successive hours of one class. They are `brief` if too little of each could be read to count."""

    first: int
    last: int
    pattern: str
    brief: bool


@dataclass(frozen=True)
class Summary:
    """`lack` says what is missing if no hour counts towards a call, and is else empty."""

    patient: str
    page: str
    call: str
    reason: str
    lack: str
    runs: Sequence[Run]
    recorded_min: float
    interpretable_min: float
    simulated: bool
    cautions: Sequence[str]
    warnings: int


def summarise_stay(stay: Stay, page: str) -> Summary:
    counted = set(select_counted(stay.hours)["hour"])
    runs: list[Run] = []
    for hour, pattern in zip(stay.hours["hour"].tolist(), stay.hours["pattern"], strict=True):
        brief = hour not in counted and pattern != UNINTERPRETABLE
        if runs and runs[-1][1:] == (hour - 1, pattern, brief):
            runs[-1] = runs[-1]._replace(last=hour)
        else:
            runs.append(Run(hour, hour, pattern, brief))
    kinds = {remark.kind for remark in stay.remarks}
    return Summary(
        patient=stay.patient.id,
        page=page,
        call=stay.verdict.call.call,
        reason=stay.verdict.call.reason,
        lack="" if counted else "Too little usable EEG" if stay.interpretable_min else "No usable EEG",
        runs=runs,
        recorded_min=stay.recorded_min,
        interpretable_min=stay.interpretable_min,
        simulated=stay.patient.simulated,
        cautions=[kind for kind in CAUTIONS if kind in kinds],
        warnings=len(stay.remarks),
    )


def describe_calls(patients: pd.DataFrame) -> str:
    """Such as `4 patients (4 SIMULATED): 1 poor, 1 good, 2 indeterminate`, from the table `patients`."""
    simulated = f" ({patients['simulated'].sum():,} SIMULATED)" * bool(patients["simulated"].any())
    calls = ", ".join(f"{(patients['call'] == call).sum():,} {call}" for call in (POOR, GOOD, INDETERMINATE))
    return f"{count(len(patients), 'patient')}{simulated}: {calls}"
