"""Finding a recording's gaps from the times that its format gives to some of its frames."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import minimum_filter1d

from comacast.errors import DataError
from comacast.sources.importing.source import Run
from comacast.support.notices import notify

MAX_JOINED_GAP_S = 0.25

_MAX_DRIFT_S = 0.5
_JITTER_FRAMES = 15
_NEGLIGIBLE_S = 0.002


def find_runs(name: str, stamped: ArrayLike, times_s: ArrayLike, frames: int, frame_s: float) -> list[Run]:
    """The runs of `frames` frames, of which those numbered `stamped` began at `times_s`.

    A frame without a time follows the one before it. Raises `DataError` if time runs backwards.
    """
    numbers, times = np.asarray(stamped, np.int64), np.asarray(times_s, float)
    if not len(numbers):
        return [Run(0, frames, 0.0)]
    if (backwards := np.flatnonzero(np.diff(times) < -MAX_JOINED_GAP_S)).size:
        raise DataError(
            f"{name}: data record {numbers[backwards[0] + 1] + 1} starts before the previous one, as when the "
            "recorder's clock was set back; export the parts before and after it as two files"
        )
    delays_s = times - numbers * frame_s
    # Lost time stays lost, whereas a stamp that is merely late is followed by punctual ones.
    lasting_s = delays_s
    if 2 * len(numbers) > frames:
        lasting_s = minimum_filter1d(delays_s, _JITTER_FRAMES, mode="nearest", origin=-(_JITTER_FRAMES // 2))
    steps_s = np.diff(lasting_s)
    delay_s = max(float(delays_s[0]), 0.0) if numbers[0] else float(delays_s[0])
    starts = [Run(0, 0, delay_s)]
    for index in np.flatnonzero(steps_s > 0) + 1:
        is_gap = steps_s[index - 1] > MAX_JOINED_GAP_S
        if is_gap or lasting_s[index] - delay_s > _MAX_DRIFT_S:
            delay_s = max(delay_s, delays_s[index] if is_gap else lasting_s[index])
            starts.append(Run(int(numbers[index]), 0, float(numbers[index] * frame_s + delay_s), not is_gap))
    uneven_s = np.abs(np.diff(delays_s)[steps_s <= MAX_JOINED_GAP_S])
    if count := np.count_nonzero(uneven_s > _NEGLIGIBLE_S):
        notify(
            "uneven record times",
            f"{name}: {count:,} of its time stamps are off by up to {1000 * uneven_s.max():,.0f} ms; "
            "the samples on both sides of them are joined",
        )
    stops = [run.first_frame for run in starts[1:]] + [frames]
    return [run._replace(frames=stop - run.first_frame) for run, stop in zip(starts, stops, strict=True)]
