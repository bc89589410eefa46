"""Telling 50 Hz mains from 60 Hz by the hum, or by the dip that the recorder's notch filter left."""

from collections.abc import Sequence

import numpy as np

from comacast.sources.importing.options import MAINS_HZ
from comacast.sources.importing.pieces import Piece
from comacast.sources.importing.planning import Plan
from comacast.support.notices import notify

_STRETCHES = 12
_STRETCH_S = 60


def choose_mains(plan: Plan) -> int:
    """As the signal shows, or else as a file states."""
    pieces = [piece for own in plan.offered.values() for piece in own if piece.kind == "EEG"]
    stated = (export.source.mains_hz for export in plan.offered)
    if found := _detect_mains(pieces) or next(filter(None, stated), None):
        return found
    cause = f"the EEG does not show the mains frequency; {MAINS_HZ[0]} Hz is assumed unless you pass --mains"
    notify("guessed mains frequency", f"{pieces[0].name}: {cause}")
    return MAINS_HZ[0]


def _detect_mains(pieces: Sequence[Piece]) -> int | None:
    """The frequency that stands out in a few minutes spread over `pieces`, or None if neither does."""
    spread = pieces[:: -(-len(pieces) // _STRETCHES)]
    contrasts = np.array([_measure_contrasts(piece) for piece in spread])
    # Hum counts first, since a notch filter may have been set to the wrong frequency.
    for evidence in (contrasts.max(axis=0), -contrasts.min(axis=0)):
        if evidence.max() > 1 and evidence.max() > 1.5 * evidence.min():
            return MAINS_HZ[int(evidence.argmax())]
    return None


def _measure_contrasts(piece: Piece) -> list[float]:
    """Per mains frequency, the median over channels of log(power there / power 3-6 Hz away).

    It is scaled so that noise stays within -1 and 1, however short the stretch.
    """
    from scipy.signal import welch

    microvolts = piece.crop_middle(_STRETCH_S).read_microvolts()
    piece.export.source.release()
    live, length = microvolts[np.ptp(microvolts, axis=1) > 0], microvolts.shape[1]
    if length < round(piece.rate_hz) or not len(live):
        return [0.0] * len(MAINS_HZ)
    hz, power = welch(live, piece.rate_hz, nperseg=round(piece.rate_hz))
    log_power = np.log(
        power + 1e-5 / piece.rate_hz
    )  # the floor lies below the rounding noise of 0.1 uV steps
    by_chance = 0.5 + 2.5 / (length / piece.rate_hz) ** 0.5
    contrasts = [0.0] * len(MAINS_HZ)
    for index, mains_hz in enumerate(MAINS_HZ):
        if mains_hz < hz[-1]:
            distance = np.abs(hz - mains_hz)
            around = np.median(log_power[:, (distance > 2.5) & (distance < 6.5)], axis=1)
            contrasts[index] = float(np.median(log_power[:, distance.argmin()] - around)) / by_chance
    return contrasts
