"""A plain, artefact-free EEG with the same amplitude in every channel, for exact tests of a measure."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from comacast.electrodes import ELECTRODES
from comacast.errors import ComacastError
from comacast.simulation.scalp import BASE_HZ, Samples

# Background: the lowest, usual and highest continuity.
_CONTINUITIES = {
    "continuous": (1.0, 1.0, 1.0),
    "discontinuous": (0.5, 0.7, 0.95),
    "burst-suppression": (0.02, 0.25, 0.5),
    "periodic": (1.0, 1.0, 1.0),
    "suppressed": (0.0, 0.0, 0.0),
}
BACKGROUNDS = tuple(_CONTINUITIES)

_SUPPRESSED_UV = 1.0
_BURST_S = 1.5
_GAP_S = 2.0
_RAMP_S = 0.06

# Each electrode's place, in the order of ELECTRODES: rows from the front, columns from the left.
_ROW = np.array([0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3, 4, 4, 1, 2, 3])
_COLUMN = np.array([1, 3, 0, 4, 1, 3, 0, 4, 1, 3, 0, 4, 1, 3, 1, 3, 2, 2, 2])


@dataclass(frozen=True)
class SimulatedEEG:
    """`microvolts` is float32 (19, duration_s * rate_hz), referential, in the order of `channels`."""

    microvolts: Samples
    channels: tuple[str, ...]
    rate_hz: int
    continuity: float
    bursts_s: NDArray[np.float64]  # (bursts, 2): start and stop
    discharges_s: NDArray[np.float64]  # the peak of each discharge


def simulate_eeg(
    background: str = "continuous",
    *,
    rate_hz: int = 200,
    duration_s: int = 320,
    continuity: float | None = None,
    identical_bursts: bool = False,
    amplitude_uv: float = 25.0,
    alpha_share: float = 0.2,
    delta_coupling: float = 0.0,
    alpha_coupling: float = 0.0,
    discharge_rate_hz: float = 1.5,
    seed: int | np.random.Generator = 0,
) -> SimulatedEEG:
    """Simulate one of `BACKGROUNDS`.

    `continuity` is the share of time outside suppressions: 0.5-0.95 when discontinuous and 0.02-0.5 in
    burst-suppression. `amplitude_uv` is the RMS of a bipolar channel outside suppressions, where it is
    1 uV; from about 15 uV up, Ruijter's 5 uV rule measures the planted continuity. `alpha_share` is the
    share of power in a 10 Hz rhythm. A coupling is the share of that band's power (below 4 Hz, 8-13 Hz)
    in one wave that travels over the scalp, and so reaches each electrode at another phase.
    """
    continuity = _choose_continuity(background, continuity)
    if identical_bursts and background != "burst-suppression":
        raise ComacastError(f"a {background} EEG has no identical bursts; use 'burst-suppression'")
    require_within("rate_hz", rate_hz, 50, 10_000)
    require_within("duration_s", duration_s, 1, 86_400)
    require_within("alpha_share", alpha_share, 0, 1)
    require_within("delta_coupling", delta_coupling, 0, 1)
    require_within("alpha_coupling", alpha_coupling, 0, 1)
    require_within("discharge_rate_hz", discharge_rate_hz, 0.1, 4)
    rng = np.random.default_rng(seed)
    count = duration_s * BASE_HZ
    padded_s = fft.next_fast_len(duration_s, real=True)
    has_bursts = 0 < continuity < 1

    # Slow waves that stop abruptly would ring through a 0.5 Hz high-pass and fill the suppressions.
    lowest_hz = 1.8 if has_bursts else 0.7
    activity = _make_activity(rng, padded_s, lowest_hz, alpha_share, delta_coupling, alpha_coupling)
    bursts = np.empty((0, 2), dtype=np.int64)
    discharges = np.empty(0, dtype=np.int64)
    if has_bursts:
        bursts = place_bursts(rng, count, continuity, equal=identical_bursts)
        _shape_bursts(rng, activity, bursts, amplitude_uv, identical=identical_bursts)
        continuity = float(np.diff(bursts).sum() / count)
    else:
        activity *= amplitude_uv if continuity else _SUPPRESSED_UV
    if background == "periodic":
        discharges = _add_discharges(rng, activity[:, :count], discharge_rate_hz, 6 * amplitude_uv)

    microvolts = interpolate(activity, rate_hz, duration_s)
    return SimulatedEEG(microvolts, ELECTRODES, rate_hz, continuity, bursts / BASE_HZ, discharges / BASE_HZ)


def interpolate(activity: Samples, rate_hz: int, duration_s: int) -> Samples:
    """The first `duration_s` at `rate_hz`, from whole seconds at BASE_HZ."""
    spectrum = fft.rfft(activity, norm="forward")
    count = activity.shape[1] // BASE_HZ * rate_hz
    return fft.irfft(spectrum, count, norm="forward")[:, : duration_s * rate_hz]


def require_within(name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise ComacastError(f"{name} is {value}; choose a value from {lowest} to {highest}")


def _choose_continuity(background: str, continuity: float | None) -> float:
    if background not in _CONTINUITIES:
        raise ComacastError(f"unknown background {background!r}; choose from {', '.join(BACKGROUNDS)}")
    lowest, usual, highest = _CONTINUITIES[background]
    if continuity is None:
        return usual
    require_within(f"the continuity of a {background} EEG", continuity, lowest, highest)
    return continuity


def _make_activity(
    rng: np.random.Generator,
    duration_s: int,
    lowest_hz: float,
    alpha_share: float,
    delta_coupling: float,
    alpha_coupling: float,
) -> Samples:
    """Gaussian 1/f activity with an alpha peak, (19, samples), whose bipolar channels have an RMS near 1."""
    count = duration_s * BASE_HZ
    hz = fft.rfftfreq(count, 1 / BASE_HZ)
    aperiodic = hz**8 / (hz**8 + lowest_hz**8) / (1 + (hz / 2.5) ** 2) / (1 + (hz / 35) ** 16)
    alpha = np.exp(-0.5 * ((hz - rng.uniform(9.5, 10.5)) / 0.8) ** 2)
    power = (1 - alpha_share) * aperiodic / aperiodic.sum() + alpha_share * alpha / alpha.sum()

    noise = rng.standard_normal((len(ELECTRODES) + 2, 2 * len(hz)), dtype=np.float32).view(np.complex64)
    spectrum, wave, reference = noise[:-2], noise[-2], noise[-1]
    add_coupling(spectrum, wave, duration_s, delta_coupling, alpha_coupling)
    spectrum += 0.7 * reference  # the unknown reference electrode: common to all, without lag
    spectrum *= np.sqrt(power / 8).astype(np.float32)
    return fft.irfft(spectrum, count, norm="forward")


def add_coupling(
    spectrum: np.ndarray, wave: np.ndarray, duration_s: int, delta_coupling: float, alpha_coupling: float
) -> None:
    """Give a share of each band of the electrodes' `spectrum` to one `wave` that travels over the scalp."""
    # A quarter turn between neighbours gives the wave the same power in a bipolar channel as the noise has.
    phasors = np.exp(-1j * (np.pi / 2 * _ROW + 0.7 * _COLUMN)).astype(np.complex64)[:, None]
    for low_hz, high_hz, coupling in ((0, 4, delta_coupling), (8, 13, alpha_coupling)):
        band = slice(low_hz * duration_s, high_hz * duration_s)
        spectrum[:, band] *= (1 - coupling) ** 0.5
        spectrum[:, band] += coupling**0.5 * phasors * wave[band]


def place_bursts(
    rng: np.random.Generator, count: int, continuity: float, *, equal: bool
) -> NDArray[np.int64]:
    """(bursts, 2) first and past-the-last samples, which together cover `continuity` of `count`."""
    cycle_s = max(_BURST_S / continuity, _GAP_S / (1 - continuity))
    number = max(1, round(count / BASE_HZ / cycle_s))
    lengths = np.ones(number) if equal else rng.uniform(0.6, 1.4, number)
    lengths = np.rint(lengths * continuity * count / lengths.sum()).astype(np.int64)
    gaps = rng.uniform(0.6, 1.4, number + 1)
    gaps[[0, -1]] *= 0.7
    gaps *= (count - lengths.sum()) / gaps.sum()
    stops = np.cumsum(gaps[:-1]).astype(np.int64) + np.cumsum(lengths)
    return np.column_stack([stops - lengths, stops])


def _shape_bursts(
    rng: np.random.Generator,
    activity: Samples,
    bursts: NDArray[np.int64],
    amplitude_uv: float,
    *,
    identical: bool,
) -> None:
    """Turn unit activity into suppression with `bursts`, in place."""
    template = activity[:, bursts[0, 0] : bursts[0, 1]].copy()
    activity *= _SUPPRESSED_UV
    for start, stop in bursts:
        from_edge = np.minimum(np.arange(stop - start), np.arange(stop - start)[::-1]) + 1
        ramp = np.minimum(from_edge / (_RAMP_S * BASE_HZ), 1)
        source = template if identical else activity[:, start:stop] / _SUPPRESSED_UV
        size_uv = amplitude_uv * rng.uniform(0.9, 1.1) - _SUPPRESSED_UV
        activity[:, start:stop] += source * (size_uv * ramp).astype(np.float32)


def _add_discharges(
    rng: np.random.Generator, activity: Samples, rate_hz: float, peak_uv: float
) -> NDArray[np.int64]:
    """Add generalised sharp-and-slow waves of `peak_uv` in a bipolar channel; return their peaks' samples."""
    count = activity.shape[1]
    intervals = rng.uniform(0.93, 1.07, int(count / BASE_HZ * rate_hz / 0.93) + 1) * BASE_HZ / rate_hz
    peaks = np.cumsum(intervals).astype(np.int64)
    peaks = peaks[peaks < count]
    train = np.zeros(count)
    train[peaks] = rng.uniform(0.85, 1.15, len(peaks))
    half = round(0.4 * BASE_HZ)
    seconds = np.arange(-half, half + 1) / BASE_HZ
    shape = np.exp(-0.5 * (seconds / 0.02) ** 2) - 0.02 / 0.06 * np.exp(-0.5 * ((seconds - 0.13) / 0.06) ** 2)
    wave = np.convolve(train, shape)[half : half + count]
    # Largest at the front, and a little different at each electrode, as no two bipolar channels are equal.
    field = (_ROW - 3) * peak_uv + rng.normal(0, 0.12 * peak_uv, len(_ROW))
    activity += np.outer(field.astype(np.float32), wave.astype(np.float32))
    return peaks
