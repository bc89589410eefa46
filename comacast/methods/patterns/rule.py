"""The rule of Ruijter et al. 2019 on a stay's hours, and a ranking within each of its answers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from comacast.methods.interface.base import GOOD, INDETERMINATE, POOR, Call
from comacast.patterns import classes

DECISIVE_HOUR = 12
MIN_MINUTES = 4
UNKNOWN_PROBABILITY = 0.63  # the share of Poor patients in I-CARE
THRESHOLD = 0.875

# The ranges do not overlap, so the ranking never contradicts the call.
_RANGES = {GOOD: (0.02, 0.15), INDETERMINATE: (0.15, 0.85), POOR: (0.9, 0.99)}
_SEVERITY = dict.fromkeys(classes.UNFAVOURABLE, 1.0) | {
    classes.BURST_SUPPRESSION: 0.85,
    classes.SEIZURE: 0.85,
    classes.CONTINUOUS_WITH_DISCHARGES: 0.85,
    classes.LOW_VOLTAGE: 0.8,
    classes.DISCONTINUOUS: 0.45,
    classes.CONTINUOUS: 0.0,
}
_NEUTRAL = 0.68  # gives `UNKNOWN_PROBABILITY`
_EARLY_WEIGHT = 0.2  # of an abnormal hour before the twelfth, which patients who recover show too
_LATE_CONTINUOUS = 0.4  # what a continuous hour comes to by the third day


@dataclass(frozen=True)
class Verdict:
    """`hour` and `pattern` are the reading that the call rests on, if it rests on one."""

    call: Call
    probability: float
    hour: int | None = None
    pattern: str | None = None


def select_counted(minutes: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table from `count_minutes` that have four interpretable minutes."""
    return minutes[minutes[list(classes.BRAIN_PATTERNS)].sum(axis=1) >= MIN_MINUTES - 1e-9]


def judge_stay(minutes: pd.DataFrame) -> Verdict:
    """`minutes` is a table from `count_minutes`, in order of hours."""
    counted = select_counted(minutes)
    if counted.empty:
        call = Call(INDETERMINATE, f"no hour has {MIN_MINUTES} interpretable minutes of EEG")
        return Verdict(call, UNKNOWN_PROBABILITY)
    hours, patterns = counted["hour"].to_numpy(), counted["pattern"].to_numpy(str)
    times = counted[list(classes.BRAIN_PATTERNS)]
    shares = times.div(times.sum(axis=1), axis=0)
    unfavourable = np.isin(patterns, classes.UNFAVOURABLE) & (
        shares[list(classes.UNFAVOURABLE)].sum(axis=1) > 0.5
    )
    call, row = _decide(hours, patterns, unfavourable.to_numpy(), times)
    # The turn of an hour can split a continuous recording into parts that do not count.
    brief = minutes[minutes["pattern"] == classes.CONTINUOUS]
    if call.call == POOR and len(brief):
        seen = f"{brief[classes.CONTINUOUS].sum():.1f} continuous minutes from hour {brief['hour'].iloc[0]}"
        if brief[classes.CONTINUOUS].sum() >= MIN_MINUTES:
            call, row = Call(INDETERMINATE, f"{patterns[row]} in hour {hours[row]}, but {seen}"), None
        else:
            call = Call(POOR, f"{call.reason}, apart from {seen}, too few to count")

    severity = shares.to_numpy() @ [_SEVERITY[pattern] for pattern in classes.BRAIN_PATTERNS]
    severity += shares[classes.CONTINUOUS].to_numpy() * _LATE_CONTINUOUS * np.minimum(hours / 48, 1)
    weights = np.where((hours < DECISIVE_HOUR) & (patterns != classes.CONTINUOUS), _EARLY_WEIGHT, 1)
    mean = (weights @ severity + _NEUTRAL / 2) / (weights.sum() + 1 / 2)
    probability = float(np.interp(mean, (0, 1), _RANGES[call.call]))
    return Verdict(call, probability, *(() if row is None else (int(hours[row]), str(patterns[row]))))


def _decide(
    hours: np.ndarray, patterns: np.ndarray, unfavourable: np.ndarray, times: pd.DataFrame
) -> tuple[Call, int | None]:
    def name(row: int) -> str:
        return f"{patterns[row]} in hour {hours[row]}"

    continuous, late = np.flatnonzero(patterns == classes.CONTINUOUS), np.flatnonzero(hours >= DECISIVE_HOUR)
    running = late[:-1][unfavourable[late[:-1]] & unfavourable[late[1:]]]
    if not len(continuous):
        never = "and no hour has been continuous"
        if len(running):
            first = int(running[0])
            second = f"hour {hours[first + 1]}" if patterns[first] == patterns[first + 1] else name(first + 1)
            return Call(POOR, f"{name(first)} and {second}, {never}"), first
        if len(late) == 1 and unfavourable[late[0]]:
            only = f"the only one read from hour {DECISIVE_HOUR} on"
            return Call(POOR, f"{name(late[0])}, {only}, {never}"), int(late[0])
        if not len(late):
            return Call(INDETERMINATE, f"{name(-1)}; before hour {DECISIVE_HOUR} that predicts nothing"), None
        if unfavourable[late].any():
            once = late[unfavourable[late]][-1]
            return Call(INDETERMINATE, f"{name(once)}, but not in two hours running"), None
        sedation = ", as sedation alone can cause" if patterns[-1] == classes.BURST_SUPPRESSION else ""
        neither = f"no hour is favourable, and none from hour {DECISIVE_HOUR} on unfavourable"
        return Call(INDETERMINATE, f"{name(-1)}{sedation}; {neither}"), None

    early = continuous[hours[continuous] <= DECISIVE_HOUR]
    if not len(early):
        if len(running):
            return Call(INDETERMINATE, f"{name(running[0])}, but {name(continuous[0])}"), None
        return Call(INDETERMINATE, f"first {name(continuous[0])}, too late to predict recovery"), None
    last = int(early[-1])
    for row in range(last, len(hours)):
        # Within the continuous hour itself, a malignant pattern may have come before the recovery.
        worrying = times.iloc[row][[classes.SEIZURE, *(classes.HIGHLY_MALIGNANT if row > last else ())]]
        if worrying.sum() >= MIN_MINUTES or patterns[row] in worrying:
            setback = f"{worrying.idxmax()} in hour {hours[row]}"
            return Call(INDETERMINATE, f"{name(last)}, but then {setback}"), None
    return Call(GOOD, f"{name(last)}, with no highly malignant pattern or seizure since"), last
