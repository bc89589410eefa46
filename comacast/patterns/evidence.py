"""One pass over a recording: everything that the epochs, the markers and the trends are made from."""

from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from comacast.dsp.artefacts import MIN_CHANNELS, Codes
from comacast.dsp.signals import Flags, Floats, Signals
from comacast.patterns.amplifier import MIN_UNPLUGGED_S, QUIET_UV, WINDOW_S
from comacast.patterns.arrays import (
    FRAME_HZ,
    RATE_HZ,
    SPECTRUM_S,
    find_runs,
    keep_lasting,
    measure_swings,
    quantile_over_channels,
    widen,
)
from comacast.patterns.background import SUPPRESSED_CHANNELS, SUPPRESSION_UV, WINDOW_FRAMES, spread_windows
from comacast.patterns.classes import rejection_code
from comacast.patterns.cleaning import Cleaned, clean
from comacast.patterns.discharges import find_discharges
from comacast.patterns.head import Head, locate_channels
from comacast.patterns.seizures import MIN_DURATION_S, find_evolving_rhythm, find_fast_discharges
from comacast.patterns.trains import Train

BLOCK_S = 300

_PLUG_S = 2  # the jolt of pulling or pushing the plug, as the high-pass spreads it
_UNPLUGGED, _MUSCLE = map(rejection_code, ("unplugged", "muscle"))


@dataclass(frozen=True)
class Evidence:
    signals: Signals  # without the artefact that could be subtracted
    head: Head
    cleaned: Cleaned
    codes: Codes  # (channels, seconds); see `REJECTIONS`
    readable: Flags  # the seconds with enough channels
    keep: Flags  # (channels, seconds): kept, in a readable second
    keep_spectra: Flags  # (channels, 2 s windows)
    swings_uv: Floats  # (channels, seconds): peak to peak
    level_uv: Floats  # the median channel's peak to peak in the half second from each frame; NaN if unread
    suppressed: Flags  # frames
    trains: tuple[Train, Train]
    seizure: Flags  # seconds


def gather_evidence(signals: Signals, leads: Floats | None) -> Evidence:
    """`signals` is bipolar EEG at 0.5-30 Hz and 100 Hz, and is cleaned in place. `leads` is ECG beside it."""
    head, duration_s = locate_channels(signals.names), signals.duration_s
    count = max(round(duration_s / BLOCK_S), 1)
    edges_s = [SPECTRUM_S * (duration_s * block // count // SPECTRUM_S) for block in range(count)]
    parts, trains = [], []
    for start_s, stop_s in pairwise([*edges_s, duration_s]):
        block = signals.crop(start_s, stop_s)
        parts.append(
            clean(block, None if leads is None else leads[:, start_s * RATE_HZ : stop_s * RATE_HZ], head)
        )
        trains.append(find_discharges(block.microvolts, parts[-1].codes == 0, parts[-1].spectra, head))
    cleaned = Cleaned(
        *(np.concatenate([getattr(part, f.name) for part in parts], axis=1) for f in fields(Cleaned))
    )
    del parts

    swings_uv = measure_swings(cleaned.highs, cleaned.lows, FRAME_HZ, FRAME_HZ)
    codes = cleaned.codes.copy()
    # Noise beside channels that muscle hides is more of the same muscle.
    causes = np.where((codes == _MUSCLE).sum(axis=0) >= MIN_CHANNELS, _MUSCLE, _UNPLUGGED).astype(np.uint8)
    np.copyto(
        codes, causes, where=_find_unplugged(cleaned, swings_uv) & ((codes == 0) | (codes > _UNPLUGGED))
    )
    present = np.count_nonzero(~signals.dead.all(axis=1))
    readable = (codes == 0).sum(axis=0) >= max(MIN_CHANNELS, present / 3)
    keep = (codes == 0) & readable
    keep_spectra = np.minimum.reduceat(keep, np.arange(0, duration_s, SPECTRUM_S), axis=1)

    halves_uv = measure_swings(cleaned.highs, cleaned.lows, WINDOW_FRAMES, 1)
    frames = np.repeat(keep, FRAME_HZ, axis=1)
    whole = frames[:, : 1 - WINDOW_FRAMES] & frames[:, WINDOW_FRAMES - 1 :]
    low = ((halves_uv < SUPPRESSION_UV) & whole).sum(axis=0) >= np.maximum(
        SUPPRESSED_CHANNELS * whole.sum(axis=0), 1
    )

    left, right = (_join([pair[side] for pair in trains], edges_s, readable) for side in (0, 1))
    seizure = np.zeros(duration_s, bool)
    for side, train in zip(head.sides, (left, right), strict=True):
        evolving = find_evolving_rhythm(cleaned.spectra, keep_spectra & side[:, None])
        seizure |= (
            find_fast_discharges(train.times_s, duration_s) | np.repeat(evolving, SPECTRUM_S)[:duration_s]
        )
    return Evidence(
        signals=signals,
        head=head,
        cleaned=cleaned,
        codes=codes,
        readable=readable,
        keep=keep,
        keep_spectra=keep_spectra,
        swings_uv=swings_uv,
        level_uv=quantile_over_channels(halves_uv, whole, 0.5),
        suppressed=spread_windows(low),
        trains=(left, right),
        seizure=keep_lasting(seizure, MIN_DURATION_S) & readable,
    )


def _find_unplugged(cleaned: Cleaned, swings_uv: Floats) -> Flags:
    """Lasting noise, with the quiet seconds next to it, which its windows did not cover."""
    noise, unread = cleaned.noise[0], ~(cleaned.codes == 0).any(axis=0)
    # One window that fails the test by chance does not plug the amplifier in.
    quiet = unread | (quantile_over_channels(swings_uv, cleaned.codes == 0, 0.5) < QUIET_UV / 2)
    unplugged = np.zeros_like(noise)
    for start_s, stop_s in zip(*find_runs(noise | (quiet & widen(noise, WINDOW_S))), strict=True):
        seen_s = noise[start_s:stop_s].sum()
        around = slice(max(start_s - BLOCK_S // 2, 0), stop_s + BLOCK_S // 2)
        alone = (quiet & ~unread)[around].sum() <= (quiet & ~unread)[start_s:stop_s].sum() + 2
        unplugged[start_s:stop_s] = alone or seen_s >= MIN_UNPLUGGED_S
    return widen(unplugged, _PLUG_S)


def _join(trains: list[Train], starts_s: list[int], readable: Flags) -> Train:
    times_s = np.concatenate(
        [train.times_s + start_s for train, start_s in zip(trains, starts_s, strict=True)]
    )
    return Train(
        times_s[readable[times_s.astype(int)]],
        np.concatenate([train.watched for train in trains]) & readable,
        np.concatenate([train.periodic for train in trains]) & readable,
    )
