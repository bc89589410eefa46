"""Placing sources in the time since ROSC."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise, product
from zoneinfo import ZoneInfo

from comacast.errors import ComacastError, DataError
from comacast.sources.importing.dates import is_placeholder
from comacast.sources.importing.pieces import EPSILON, HOUR_S
from comacast.sources.importing.source import Source
from comacast.support.notices import notify

MAX_HOURS = 1000  # a record's name has three digits for the hour

_LIKELY_S = 21 * 24 * HOUR_S  # swapping day and month moves a date by 27 days or more
_MAX_DOUBTFUL_FILES = 12
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EACH_BY_ITSELF = (
    "import each file by itself with --start-hour, or give each a sheet row with Files and Start hour"
)


@dataclass(frozen=True)
class Timing:
    """The hours from ROSC to the earliest sample, or when ROSC was, or both.

    `rosc` has more than one moment if its spelling leaves open which number is the month.
    """

    start_hour: float | None = None
    rosc: tuple[datetime, ...] = ()


def place_sources(sources: Sequence[Source], timing: Timing, zone: ZoneInfo | None) -> list[float]:
    """Each source's start time in seconds from ROSC. Raises `ComacastError` if they cannot be placed."""
    start_hour = timing.start_hour
    if start_hour is not None and not 0 <= start_hour < MAX_HOURS:
        raise ComacastError(
            f"the start hour is {start_hour:g}; give the hours since ROSC, from 0 to {MAX_HOURS}"
        )
    has_dates = all(source.started and not is_placeholder(source.started) for source in sources)
    rosc = timing.rosc if has_dates or start_hour is None else ()
    starts_s = _read_clocks(sources, rosc, zone) if rosc or len(sources) > 1 else [0.0]
    earliest_s = min(
        start_s + source.runs[0].onset_s for start_s, source in zip(starts_s, sources, strict=True)
    )
    origin_s = earliest_s - round((start_hour or 0) * HOUR_S, 3)
    if rosc:
        stated_s, origin_s = origin_s, _choose_rosc(sources[0], rosc, earliest_s, zone)
        if start_hour is not None and abs(origin_s - stated_s) > HOUR_S:
            implied_h = (earliest_s - origin_s) / HOUR_S
            raise DataError(
                f"{sources[0].name}: by the time of ROSC the EEG starts at hour {implied_h:,.1f}, "
                f"not at the start hour {start_hour:g}; correct or empty one of them"
            )
    offsets_s = [start_s - origin_s for start_s in starts_s]
    _check_placement(sorted(zip(offsets_s, sources, strict=True), key=lambda item: item[0]), zone)
    return offsets_s


def _list_instants(moment: datetime, zone: ZoneInfo | None) -> list[float]:
    """In seconds. There are two in the hour that the end of summer time repeats."""
    aware = [moment] if moment.tzinfo else [moment.replace(tzinfo=zone or UTC, fold=fold) for fold in (0, 1)]
    first, *others = ((instant - _EPOCH).total_seconds() for instant in aware)
    return [first, *(other for other in others if other > first)]


def _read_clocks(sources: Sequence[Source], rosc: Sequence[datetime], zone: ZoneInfo | None) -> list[float]:
    starts = []
    for source in sources:
        if source.started is None:
            raise DataError(f"{source.name}: {source.why_undated}; {_EACH_BY_ITSELF}")
        starts.append(source.started)
    for source, start in zip(sources, starts, strict=True):
        # An anonymiser may also shift all dates alike, and then the other days or ROSC lie near this one.
        others = [other for other in starts if other.date() != start.date()] if len(starts) > 1 else rosc
        if is_placeholder(start) and not any(
            abs(other.date() - start.date()).days < MAX_HOURS / 24 for other in others
        ):
            cause = f"its start date was removed (it reads {start.date()}, as anonymisers write)"
            raise DataError(f"{source.name}: {cause}; {_EACH_BY_ITSELF}")
    if not rosc and all((start.month, start.day) == (1, 1) for start in starts):
        doubt = f"all files are dated 1 January; if an anonymiser did that, {_EACH_BY_ITSELF}"
        notify("doubtful time", f"{sources[0].name}: {doubt}")
    return _choose_instants(sources, [_list_instants(start, zone) for start in starts])


def _choose_instants(sources: Sequence[Source], choices: Sequence[list[float]]) -> list[float]:
    """Of a repeated hour, the pass in which the files follow each other most closely."""

    def misfit_s(starts_s: Sequence[float]) -> float:
        spans = sorted(
            (start_s, start_s + source.end_s) for start_s, source in zip(starts_s, sources, strict=True)
        )
        gaps_s = [later[0] - earlier[1] for earlier, later in pairwise(spans)]
        return round(sum(gap_s**0.5 if gap_s > 0 else -gap_s for gap_s in gaps_s), 3)

    doubtful = [source for source, instants in zip(sources, choices, strict=True) if len(instants) > 1]
    if not doubtful:
        return [instants[0] for instants in choices]
    if len(doubtful) > _MAX_DOUBTFUL_FILES:
        raise DataError(
            f"{doubtful[0].name}: many files start in the hour that the clock repeats; {_EACH_BY_ITSELF}"
        )
    # In a tie the later pass wins, so that no EEG gets before a horizon that it may lie behind.
    best = min(product(*(instants[::-1] for instants in choices)), key=misfit_s)
    for source, instants, chosen in zip(sources, choices, best, strict=True):
        if len(instants) > 1:
            which = "first" if chosen == instants[0] else "second"
            notify(
                "doubtful time",
                f"{source.name}: starts in the hour that the clock repeats; its {which} pass is taken",
            )
    return list(best)


def _choose_rosc(
    source: Source, moments: Sequence[datetime], earliest_s: float, zone: ZoneInfo | None
) -> float:
    if zone is None and moments[0].tzinfo:
        raise ComacastError(
            f"the time of ROSC {moments[0]} has a time zone and the recorder's clock has none; "
            "give the recorder's time, or its zone with --time-zone"
        )
    fitting = [
        m for m in moments if len(moments) == 1 or 0 <= earliest_s - _list_instants(m, zone)[0] < _LIKELY_S
    ]
    if len(fitting) != 1:
        raise DataError(
            f"{source.name}: the time of ROSC could be {' or '.join(map(str, moments))}, and the recording does "
            "not tell which; check it, and write it as in 2024-03-01 14:30"
        )
    first_s, *later = _list_instants(fitting[0], zone)
    if later:
        doubt = "ROSC lies in the hour that the clock repeats; without an offset from UTC, its first pass is taken"
        notify("doubtful time", f"{source.name}: {doubt}")
    return first_s


def _check_placement(placed: Sequence[tuple[float, Source]], zone: ZoneInfo | None) -> None:
    remedy = "check the time that you gave and the recorder's clock, or give the start hour if the dates were shifted"
    for offset_s, source in placed:
        start_h, end_h = (offset_s + source.runs[0].onset_s) / HOUR_S, (offset_s + source.end_s) / HOUR_S
        if start_h < -EPSILON / HOUR_S:
            raise DataError(f"{source.name}: starts {-start_h:,.6g} h before ROSC; {remedy}")
        if end_h > MAX_HOURS:
            raise DataError(f"{source.name}: ends {end_h:,.0f} h after ROSC, past hour {MAX_HOURS}; {remedy}")
    for (earlier_s, earlier), (later_s, later) in pairwise(placed):
        gap_s, start = later_s - earlier_s - earlier.end_s, later.started
        if gap_s > _LIKELY_S:
            cause = f"starts {gap_s / 24 / HOUR_S:.0f} days after {earlier.name}; are day and month swapped?"
            notify("doubtful time", f"{later.name}: {cause}")
        elif (
            zone is None
            and start
            and start.weekday() == 6
            and start.month in (3, 4, 9, 10, 11)
            and abs(abs(gap_s) - HOUR_S) < 120
        ):
            cause = f"is an hour off the end of {earlier.name}; if the clock was changed that Sunday, pass --time-zone"
            notify("doubtful time", f"{later.name}: {cause}")
