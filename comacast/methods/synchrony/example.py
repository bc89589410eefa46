"""The signals behind the phase locking of a recording, for the paper's Figure 2."""

import numpy as np
import pandas as pd

from comacast.cohort.recordings import Recording
from comacast.electrodes import ELECTRODES
from comacast.features.phase_locking import to_phasors
from comacast.features.segments import cut_referenced
from comacast.methods.interface.base import Arrays
from comacast.methods.synchrony.locking import lock_ten
from comacast.methods.synchrony.step import PLACES, RATE_HZ, WindowSynchrony

_EXAMPLE_S = 50


class LockingExample(WindowSynchrony):
    def compute(self, recording: Recording) -> Arrays:
        """Around the highest alpha Z: `z`, smoothed over 1 s, and `microvolts`, (whole band and alpha, 10, samples).

        What was left out as artefact is NaN.
        """
        electrodes, usable = self._read_window(recording)
        rows = [ELECTRODES.index(name) for name in PLACES]
        whole = cut_referenced(electrodes.microvolts, usable, self.segment_s * RATE_HZ)[:, rows]
        alpha = self._filter_band(electrodes, usable, "alpha")
        locking = lock_ten(to_phasors(alpha), usable[:, rows], usable.sum(axis=1))
        smoothed = pd.Series(locking.ravel()).rolling(RATE_HZ, center=True).mean().to_numpy()
        length = _EXAMPLE_S * RATE_HZ
        start = max(min(int(np.nan_to_num(smoothed).argmax()) - length // 2, len(smoothed) - length), 0)
        signals = [
            np.hstack(list(np.where(usable[:, rows, None], part, np.nan))) for part in (whole, alpha.real)
        ]
        return {
            "z": smoothed[start : start + length],
            "microvolts": np.array(signals)[..., start : start + length],
        }
