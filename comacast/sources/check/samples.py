"""Reading a whole recording to verify its checksums and the scale of its amplitudes."""

import numpy as np
from numpy.typing import NDArray

from comacast.cohort.recordings import Recording
from comacast.cohort.samples import read_digital
from comacast.dsp.faults import FLAT_SD_UV
from comacast.dsp.signals import Floats
from comacast.errors import DataError
from comacast.support.notices import notify

# Ten times a high-voltage EEG. Read 1,000 times too large, all but a suppressed one exceed it.
MAX_SD_UV = 2000.0
COARSE_STEP_UV = (
    2.002  # a suppressed background spans only a few such steps; 2 itself passes, however rounded
)

_BLOCK_S = 20
_PROBE_TENTHS = 40  # of a second, at the start of each block
_CHECKSUM_MODULUS = 2**16


def check_samples(recording: Recording) -> bool:
    """Raise `DataError` for a wrong checksum. False, with a warning, if the EEG is flat or not in microvolts."""
    header = recording.header
    rows, block = range(len(header.channels)), round(_BLOCK_S * header.rate_hz)
    sums = np.zeros(len(rows), np.int64)
    # wfdb averages the samples of a frame, and `read_digital` recodes another format's missing samples.
    summable = np.array([channel.interleaved for channel in header.channels])
    spreads = []
    for start in range(0, header.n_samples, block):
        digital = read_digital(recording, start, min(start + block, header.n_samples), rows)
        sums += digital.sum(axis=0, dtype=np.int64)
        if digital.dtype != np.int16:
            summable &= digital.min(axis=0) > np.iinfo(digital.dtype).min
        if recording.group == "EEG" and len(digital) >= header.rate_hz:
            spreads.append(_measure_spread(digital, header.rate_hz))
    _compare_checksums(recording, sums.tolist(), summable.tolist())
    steps_uv = np.abs([channel.microvolts_per_step for channel in header.channels])
    return not spreads or _judge_amplitude(recording, np.array(spreads) * steps_uv)


def _compare_checksums(recording: Recording, sums: list[int], summable: list[bool]) -> None:
    """Modulo 65536, since I-CARE 2.1 wraps the sum to a signed 16-bit number and 2.0 does not wrap it."""
    wrong, unknown = [], []
    for channel, total, known in zip(recording.header.channels, sums, summable, strict=True):
        if not known:
            unknown.append(channel.label)
        elif (total - channel.checksum) % _CHECKSUM_MODULUS:
            wrong.append(channel.label)
    if wrong:
        message = (
            f"{recording.header_path}: the samples of {', '.join(wrong)} do not add up to their checksum"
        )
        raise DataError(message, "wrong checksum")
    if unknown:
        cause = "they have several samples per frame, or missing ones in a format other than 16"
        notify("unverified checksum", f"{recording.header_path}: {', '.join(unknown)} not verified: {cause}")


def _measure_spread(digital: NDArray[np.signedinteger], rate_hz: float) -> Floats:
    """Each channel's SD in steps, over means of 0.1 s: whole cycles of 50 and 60 Hz, so hum drops out."""
    width = round(rate_hz / 10)
    tenths = min(len(digital) // width, _PROBE_TENTHS)
    probe = digital[: tenths * width]
    spread = probe.reshape(tenths, width, -1).sum(axis=1, dtype=np.int64).std(axis=0) / width
    return np.where(probe.min(axis=0) == np.iinfo(probe.dtype).min, np.nan, spread)


def _judge_amplitude(recording: Recording, sd_uv: Floats) -> bool:
    """By the median over the probes that move at all, so that artefacts and dead electrodes do not count."""
    known = sd_uv[np.isfinite(sd_uv)]
    if not known.size:
        return True
    if not known.any():
        notify("flat recording", f"{recording.header_path}: no channel moves")
        return False
    typical_uv = float(np.median(known[known > 0]))
    if not FLAT_SD_UV <= typical_uv <= MAX_SD_UV:
        cause = "a wrong gain or unit" + (", or a disconnected amplifier" if typical_uv < FLAT_SD_UV else "")
        notify(
            "implausible amplitude",
            f"{recording.header_path}: a typical SD of {typical_uv:.2g} cannot be microvolts of EEG "
            f"({FLAT_SD_UV:g} to {MAX_SD_UV:g}); suspect {cause}",
        )
        return False
    return True
