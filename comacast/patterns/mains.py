"""Harmonics of the mains that sampling has folded into the EEG's band, where they pass for beta activity."""

import numpy as np
from scipy import fft
from scipy.ndimage import label, median_filter

from comacast.dsp.signals import Floats
from comacast.patterns.arrays import transform

BAND_HZ = (5.0, 40.0)
LOWEST_BETA_HZ = 13.0

_STEP_HZ = 0.1
_SURROUND = 51  # steps: 2.5 Hz on each side
_PEAK_RATIO = 15.0
_SKIRT_RATIO = 2.5
_MIN_SLOW_SHARE = 0.8


def remove_lines(microvolts: Floats) -> float:
    """Take narrow lines out, in place. Returns their peak to peak in the median channel, 0 without any.

    No rhythm of the brain keeps its frequency to a tenth of a hertz for minutes. The harmonics of a
    steady heart or seizure do, but none of them holds most of the power around it.
    """
    # A few mixtures of all channels show a line wherever it is, at a fraction of the cost.
    mixing = np.cos(np.outer((1.1, 2.3, 2.9), np.arange(len(microvolts)))).astype(np.float32)
    bins, hertz = transform(mixing @ microvolts)
    steps = np.rint(hertz / _STEP_HZ).astype(int)
    power = np.bincount(steps, np.square(np.abs(bins)).sum(axis=0)) / np.bincount(steps) + 1e-12
    ratio = power / median_filter(power, _SURROUND, mode="reflect")
    skirts, _ = label(ratio > _SKIRT_RATIO)
    notched = np.zeros(len(power), bool)
    for peak in np.flatnonzero(ratio > _PEAK_RATIO):
        line_hz, reach = peak * _STEP_HZ, _SURROUND // 2
        around = slice(peak - reach, peak + reach + 1)
        if BAND_HZ[0] <= line_hz <= BAND_HZ[1] and power[peak - 1 : peak + 2].sum() > power[around].sum() / 2:
            notched[around] |= (skirts[around] == skirts[peak]) | (ratio[around] > _PEAK_RATIO)
            notched[peak - 2 : peak + 3] = True
    if not notched.any():
        return 0.0
    bins, _ = transform(microvolts)
    chosen, slow = notched[steps], hertz < LOWEST_BETA_HZ
    squares = np.square(np.abs(bins))
    # Below the beta band, a line is taken for mains only if it is nearly all that there is.
    if np.median(squares @ (chosen & slow) - _MIN_SLOW_SHARE * squares.sum(axis=1)) <= 0:
        chosen &= ~slow
    if not chosen.any():
        return 0.0
    lines = fft.irfft(bins * chosen)[:, : microvolts.shape[1]]
    microvolts -= lines
    sizes_uv = np.sqrt(8) * lines.std(axis=1)
    return float(np.median(sizes_uv[sizes_uv > 0]))
