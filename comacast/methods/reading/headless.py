"""For methods with a signal path of their own: an amplifier that records no head counts as dead."""

from dataclasses import replace

import numpy as np

from comacast.cohort.recordings import Recording
from comacast.dsp.signals import Flags, Signals
from comacast.dsp.suspects import WINDOW_S, find_common_signal, find_suspects
from comacast.features.segments import ARTEFACT_BAND
from comacast.loading import read_bipolar
from comacast.patterns.arrays import find_runs, widen
from comacast.patterns.classes import rejection_code
from comacast.patterns.evidence import gather_evidence
from comacast.support.notices import collect_notices, notify

_CODES = [rejection_code("unplugged"), rejection_code("calibration")]
_WARN_ABOVE_SHARE = 0.05


def mark_headless(recording: Recording, signals: Signals, *, start_s: int = 0) -> Signals:
    """`signals`, read from `start_s` in any montage, with amplifier noise and calibration waves dead.

    The pattern reader decides, but sees only the stretches that a quick search suspects.
    """
    headless = find_common_signal(signals)
    for first_s, stop_s in zip(*find_runs(widen(find_suspects(signals), 2 * WINDOW_S)), strict=True):
        headless[first_s:stop_s] |= _read_closely(recording, start_s + int(first_s), start_s + int(stop_s))
    if not headless.any():
        return signals
    if headless.mean() > _WARN_ABOVE_SHARE:
        notify(
            "no head recorded",
            f"{recording.header_path}: holds only amplifier noise or a calibration wave for "
            f"{headless.mean():.0%} of the time; that counts as dead",
        )
    return replace(signals, dead=signals.dead | headless)


def _read_closely(recording: Recording, start_s: int, stop_s: int) -> Flags:
    with collect_notices():  # the method's own reading has named the faults that concern it
        bipolar = read_bipolar(recording, ARTEFACT_BAND, start_s=start_s, stop_s=stop_s)
    return np.isin(gather_evidence(bipolar, None).codes, _CODES).sum(axis=0) > 0
