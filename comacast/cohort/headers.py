"""WFDB headers, parsed with wfdb's grammar and then checked.

`wfdb.rdheader` is not called: it takes only ASCII, reads a damaged line as far as it happens to match,
and reports a missing unit as mV, where I-CARE 2.0 means microvolts.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from comacast.cohort.text import Fields, read_text
from comacast.cohort.values import is_missing, parse_number
from comacast.electrodes import find_electrode
from comacast.errors import DataError
from comacast.support.notices import notify

MAX_CHANNELS = 512
MIN_RATE_HZ = 50
MAX_RATE_HZ = 20_000
MAX_DURATION_S = 12 * 3600

_NO_GAIN = re.compile(r"[+-]?(nan|inf)")
_LEAVES_FOLDER = re.compile(r"^\.|[/\\:]")
_MICROVOLTS_PER_UNIT = {"": 1.0, "nu": 1.0, "uv": 1.0, "\u03bcv": 1.0, "nv": 1e-3, "mv": 1e3, "v": 1e6}


class Channel(NamedTuple):
    label: str
    file_name: str
    storage_format: str
    byte_offset: int
    interleaved: bool  # one sample per frame and no skew
    gain: float
    baseline: int | None
    adc_zero: int
    unit: str
    first_sample: int
    checksum: int

    @property
    def microvolts_per_step(self) -> float:
        """The size of one digital step, or NaN for a zero or absurd gain or a unit that is not a voltage."""
        if not 1e-12 < abs(self.gain) < 1e18:
            return math.nan
        return _MICROVOLTS_PER_UNIT.get(self.unit.casefold(), math.nan) / self.gain


@dataclass(frozen=True)
class Header:
    """`start_s` and `end_s` count from ROSC and, like `mains_hz`, are None without their comment line.

    So is `reference`, the electrode against which the others were recorded.
    """

    rate_hz: float
    n_samples: int
    channels: tuple[Channel, ...]
    start_s: float | None
    end_s: float | None
    mains_hz: float | None
    reference: str | None = None

    @cached_property
    def is_plain(self) -> bool:
        """Whether all channels are interleaved little-endian int16 in one file, as in I-CARE."""
        layouts = {
            (channel.file_name, channel.storage_format, channel.interleaved) for channel in self.channels
        }
        return layouts == {(self.channels[0].file_name, "16", True)}


def read_header(path: Path) -> Header:
    """Raises `DataError` if the header is empty, damaged, inconsistent or over a limit."""
    from wfdb.io.header import parse_header_content

    text = read_text(path)
    lines, _ = parse_header_content(text)
    try:
        if not lines:
            raise ValueError("the header is empty")
        n_channels, rate_hz, n_samples = _parse_record_line(lines[0])
        if len(lines) - 1 != n_channels:
            raise ValueError(f"the header announces {n_channels} signals and describes {len(lines) - 1}")
        channels = tuple(_parse_signal_lines(lines[1:]))
    except ValueError as error:
        raise DataError(f"{path}: {error}", "damaged header") from None
    comments = Fields(text, path, prefix="#")
    last_second = _parse_clock(comments, "End time")
    return Header(
        rate_hz=rate_hz,
        n_samples=n_samples,
        channels=channels,
        start_s=_parse_clock(comments, "Start time"),
        end_s=None if last_second is None else last_second + 1,
        mains_hz=_parse_mains(comments),
        reference=find_electrode(named.value) if (named := comments.get("Reference")) else None,
    )


def _with_decimal_points(text: str) -> str:
    return re.sub(r"(?<=\d),(?=\d)", ".", text) if "," in text else text


def _parse_record_line(line: str) -> tuple[int, float, int]:
    from wfdb.io.header import rx_record

    words = _with_decimal_points(line).split()
    # The name is not used, and wfdb's pattern would stop at a dot in it.
    match = rx_record.fullmatch(" ".join(["record", *words[1:4]])) if len(line) < 1000 else None
    if not match or "/" in words[0] or len(words) < 4 or match["sig_len"] != words[3] or not match["fs"]:
        raise ValueError(f"the header's first line {line[:60]!r} is not 'name signals rate samples'")
    n_channels, rate_hz, n_samples = int(match["n_sig"]), parse_number(match["fs"]), int(match["sig_len"])
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise ValueError(f"the header claims {n_channels} signals; the limits are 1 and {MAX_CHANNELS}")
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise ValueError(f"the header claims {rate_hz:g} Hz; the limits are {MIN_RATE_HZ} and {MAX_RATE_HZ}")
    if n_samples > MAX_DURATION_S * rate_hz:
        raise ValueError(
            f"the header claims {n_samples} samples; the limit is {MAX_DURATION_S // 3600} hours"
        )
    return n_channels, rate_hz, n_samples


def _parse_signal_lines(lines: list[str]) -> Iterator[Channel]:
    from wfdb.io.header import rx_signal

    for line in lines:
        file_name, *words = line.split()
        if _LEAVES_FOLDER.search(file_name):
            raise ValueError(
                f"the header names the signal file {file_name[:80]!r}, which is not in its own folder"
            )
        try:
            yield _parse_channel(rx_signal, file_name, words if len(line) < 1000 else [])
        except ValueError:
            raise ValueError(f"the header's signal line {line[:80]!r} is damaged") from None


def _parse_channel(grammar: re.Pattern[str], file_name: str, words: list[str]) -> Channel:
    storage, scale, *rest = words
    scale = _with_decimal_points(scale.lower())
    if _NO_GAIN.match(scale):  # as the scaling of a constant channel leaves it; that costs only the channel
        scale = "0"
    match = grammar.match(f"file {storage} {scale} {' '.join(rest)}")
    # The pattern seldom fails on a typing error: it shifts the later fields, and so the label.
    if not match or len(rest) < 6 or match["sig_name"] != " ".join(rest[5:]) or match["checksum"] != rest[3]:
        raise ValueError(words)
    storage_format, per_frame, skew, offset = match.group("fmt", "samps_per_frame", "skew", "byte_offset")
    return Channel(
        label=match["sig_name"],
        file_name=file_name,
        storage_format=storage_format,
        byte_offset=int(offset or 0),
        interleaved=per_frame in ("", "1") and skew in ("", "0"),
        gain=float(match["adc_gain"]),
        baseline=int(match["baseline"]) if match["baseline"] else None,
        adc_zero=int(match["adc_zero"]),
        unit=match["units"],
        first_sample=int(match["init_value"]),
        checksum=int(match["checksum"]),
    )


def _parse_clock(comments: Fields, name: str) -> float | None:
    field = comments.get(name)
    if field is None or is_missing(field.value):
        return None
    clock = re.fullmatch(r"(\d{1,5}):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)", field.value.replace(" ", ""))
    if not clock:
        raise DataError(f"{field.where}: {name} {field.value[:40]!r} is not H:MM:SS", "damaged header")
    return 3600 * int(clock[1]) + 60 * int(clock[2]) + parse_number(clock[3])


def _parse_mains(comments: Fields) -> float | None:
    field = comments.get("Utility frequency")
    if field is None or is_missing(field.value):
        return None
    try:
        return parse_number(field.value.casefold().removesuffix("hz"), low=45, high=65)
    except ValueError as error:
        notify("odd header", f"{field.where}: Utility frequency {field.value[:40]!r} {error}; it is ignored")
        return None
