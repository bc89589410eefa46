"""Which of a source's signals are EEG and ECG, and under which names they are stored."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from comacast.cohort.headers import MAX_RATE_HZ, MIN_RATE_HZ
from comacast.electrodes import ELECTRODES, OWN_REFERENCE, Pair, find_pair, find_site
from comacast.errors import DataError
from comacast.loading.derivations import (
    describe_shortfall,
    is_reduced,
    list_electrodes,
    plan_bipolar,
    plan_electrodes,
)
from comacast.sources.importing.options import ECG_LABEL, Hints, normalise_label
from comacast.sources.importing.source import NoEegError, Signal, Source
from comacast.sources.importing.units import MICROVOLTS_PER_UNIT, find_unit
from comacast.support.notices import notify

MIN_ELECTRODES = 8
MIN_CHANNELS = 4

_ECG_NAMES = ("ECG", "ECG1", "ECG2", "ECGL", "ECGR")
_LABELS_REMEDY = "if the labels name electrodes in another way, say which with --labels"


@dataclass(frozen=True)
class Group:
    """The signals of one kind of record, by their names there. Their steps and offsets are in microvolts.

    No name holds text from the file. `reference` is the electrode, if any, against which all were recorded.
    """

    channels: Mapping[str, Signal]
    samples_per_frame: int
    rate_hz: float
    reference: str | None = None


@dataclass(frozen=True, eq=False)
class Export:
    """A source with the groups `EEG` and, if there is one, `ECG`. The texts are for the user."""

    source: Source
    groups: Mapping[str, Group]
    montage: str
    ignored: tuple[str, ...]


def choose_channels(source: Source, hints: Hints) -> Export:
    """Raises `DataError` without usable EEG."""
    labels = {s: hints.labels.get(normalise_label(s.label), s.label) for s in source.signals}
    measured = _find_pairs(labels, hints.reference)
    faults: list[str] = []
    usable = _keep_usable(source, measured, _choose_pairs([pair for pair, _ in measured]), hints.unit, faults)
    eeg = {pair: usable[pair] for pair in _choose_pairs(usable)}
    _require_enough(source, tuple(eeg), measured, faults)

    stated = {signal.unit for pair, signal in measured if pair in eeg}
    leads: dict[str, Signal] = {}
    for name, signal in _find_leads(labels, faults).items():
        # A lead in another unit than the EEG's is not under the same suspicion.
        unit = hints.unit if signal.unit in stated else None
        if fault := _find_fault(source, signal, unit):
            faults.append(fault)
        else:
            leads[name] = _to_microvolts(signal, unit)
    for fault in faults:
        notify("unusable signal", f"{source.name}: {fault}; it is left out")

    channels, reference, montage = _name_channels(eeg)
    _warn_of_montage(source, tuple(eeg))
    if bare := [name for name, signal in (channels | leads).items() if not signal.unit]:
        notify(
            "guessed unit",
            f"{source.name}: gives no unit for {', '.join(bare)}; microvolts are assumed unless you pass --unit",
        )
    groups = {"EEG": _make_group(source, channels, reference)} | (
        {"ECG": _make_group(source, leads)} if leads else {}
    )
    used = {signal.index for group in groups.values() for signal in group.channels.values()}
    return Export(source, groups, montage, tuple(s.label for s in source.signals if s.index not in used))


def _find_pairs(labels: Mapping[Signal, str], reference: str | None) -> list[tuple[Pair, Signal]]:
    pairs = {signal: find_pair(label) for signal, label in labels.items()}
    if len(list_electrodes(filter(None, pairs.values()))) < MIN_ELECTRODES:
        pairs |= _look_behind_prefix({signal: labels[signal] for signal, pair in pairs.items() if not pair})
    own = reference or OWN_REFERENCE
    named = [((p[0], own if p[1] == OWN_REFERENCE else p[1]), signal) for signal, p in pairs.items() if p]
    return [(pair, signal) for pair, signal in named if pair[0] != pair[1]]


def _look_behind_prefix(labels: Mapping[Signal, str]) -> dict[Signal, Pair]:
    """Text that stands before the names of many electrodes is the vendor's. Before one, as in `SpO2`, it is not."""
    by_prefix: dict[str, dict[Signal, Pair]] = defaultdict(dict)
    for signal, label in labels.items():
        for cut in range(1, min(len(label), 24)):
            if pair := find_pair(label[cut:]):
                by_prefix["".join(filter(str.isalpha, label[:cut]))][signal] = pair
                break
    best = max(by_prefix.values(), key=lambda found: len(list_electrodes(found.values())), default={})
    return best if len(list_electrodes(best.values())) >= MIN_ELECTRODES else {}


def _choose_pairs(available: Collection[Pair]) -> list[Pair]:
    """All electrodes against one reference if the file has that, and else what the derivations need."""
    pairs = tuple(dict.fromkeys(available))
    stars: dict[str, list[Pair]] = defaultdict(list)
    for pair in pairs:
        if pair[0] in ELECTRODES:
            stars[pair[1]].append(pair)
    chosen = max(stars.values(), key=lambda star: len(list_electrodes(star)), default=[])
    if list_electrodes(chosen) != list_electrodes(pairs):
        joined = plan_electrodes(pairs) or {}
        routes = [*plan_bipolar(pairs).values(), *map(joined.get, ELECTRODES)]
        needed = list(dict.fromkeys(pair for route in routes for _, pair in route or ()))
        if not list_electrodes(needed) <= list_electrodes(chosen):
            # An electrode that no derivation needs is kept too, if it shares a reference with one that is.
            covered, references = list_electrodes(needed), {second for _, second in needed}
            spare = {pair[0]: pair for star in map(stars.get, sorted(references)) for pair in star or ()}
            return needed + [pair for name, pair in spare.items() if name not in covered]
    return sorted(chosen, key=lambda pair: ELECTRODES.index(pair[0]))


def _keep_usable(
    source: Source,
    measured: Sequence[tuple[Pair, Signal]],
    wanted: Collection[Pair],
    unit: str | None,
    faults: list[str],
) -> dict[Pair, Signal]:
    """In microvolts. What rules out a signal goes to `faults`, unless it would not have been used anyway."""
    usable: dict[Pair, Signal] = {}
    for pair, signal in measured:
        fault = _find_fault(source, signal, unit)
        if not fault and pair in usable:
            fault = (
                f"{signal.label!r} is a second signal for {'-'.join(pair).removesuffix('-' + OWN_REFERENCE)}"
            )
        if not fault:
            usable[pair] = _to_microvolts(signal, unit)
        elif pair in wanted:
            faults.append(fault)
    return usable


def _to_microvolts(signal: Signal, unit: str | None) -> Signal:
    scale = MICROVOLTS_PER_UNIT.get(unit or find_unit(signal.unit or "uV") or "", math.nan)
    return replace(signal, step=signal.step * scale, offset=signal.offset * scale, unit=unit or signal.unit)


def _find_fault(source: Source, signal: Signal, unit: str | None) -> str | None:
    scaled, rate_hz = _to_microvolts(signal, unit), source.rate_hz(signal)
    if not find_unit(scaled.unit or "uV"):
        return f"{signal.label!r} is in {signal.unit!r}, not in V, mV, uV or nV (--unit sets the unit)"
    if not (1e-12 < abs(scaled.step) < 1e16 and abs(scaled.offset) < 1e13):
        return f"{signal.label!r} has no valid calibration"
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        return f"{signal.label!r} has {rate_hz:g} Hz, outside {MIN_RATE_HZ} to {MAX_RATE_HZ}"
    return f"{signal.label!r} is marked as bad" if signal.is_marked_bad else None


def _require_enough(
    source: Source, pairs: tuple[Pair, ...], measured: Sequence[tuple[Pair, Signal]], faults: Sequence[str]
) -> None:
    count, channels = len(list_electrodes(pairs)), sum(map(bool, plan_bipolar(pairs).values()))
    if count >= MIN_ELECTRODES and channels >= MIN_CHANNELS:
        return
    named = list_electrodes(pair for pair, _ in measured)
    labels = ", ".join(repr(signal.label) for signal in source.signals[:8])
    few = f"too few electrodes: {count} of the 19 of the 10-20 system are usable and {MIN_ELECTRODES} are needed"
    if faults and len(named) >= MIN_ELECTRODES:
        cause = f"{few}, since {faults[0]}" + (
            f", and {len(faults) - 1} more are unusable" * (len(faults) > 1)
        )
    elif len(named) >= MIN_ELECTRODES:
        cause = (
            f"its signals ({labels}) give {channels} channels along the longitudinal chains and {MIN_CHANNELS} are "
            f"needed; export it against one common reference or, {_LABELS_REMEDY}"
        )
    elif len(source.signals) >= len(named) + MIN_ELECTRODES // 2:
        cause = f"{few} (its signals are {labels}); {_LABELS_REMEDY}"
    else:
        cause = f"{few} (its signals are {labels}); export the full montage"
    holds_no_eeg = not named and len(source.signals) < MIN_ELECTRODES
    raise (NoEegError if holds_no_eeg else DataError)(f"{source.name}: {cause}")


def _name_channels(eeg: Mapping[Pair, Signal]) -> tuple[dict[str, Signal], str | None, str]:
    """The signals by their stored names, the electrode that is their reference, and a description."""
    references, count = list(dict.fromkeys(second for _, second in eeg)), len(list_electrodes(eeg))
    if len(references) == 1:
        [common] = references
        against = "the recorder's reference" if common == OWN_REFERENCE else common
        channels = {first: signal for (first, _), signal in eeg.items()}
        return channels, common if common in ELECTRODES else None, f"{count} electrodes against {against}"
    suffixes = {name: f"-{find_site(name) or f'R{n}'}" for n, name in enumerate(references, 1)} | {
        OWN_REFERENCE: ""
    }
    kind = "bipolar" if len(references) > 3 else f"against {' and '.join(references)}"
    known = sum(map(bool, plan_bipolar(tuple(eeg)).values()))
    channels = {first + suffixes[second]: signal for (first, second), signal in eeg.items()}
    return channels, None, f"{count} electrodes, {kind}, giving {known} of 18 channels"


def _warn_of_montage(source: Source, pairs: tuple[Pair, ...]) -> None:
    absent = [name for name in ELECTRODES if name not in list_electrodes(pairs)]
    if absent and not is_reduced(pairs):
        could_be_reference = len(absent) == 1 and all(second == OWN_REFERENCE for _, second in pairs)
        remedy = f"; if that is the reference, pass --reference {absent[0]}" * could_be_reference
        notify("missing electrode", f"{source.name}: is imported without {', '.join(absent)}{remedy}")
    if shortfall := describe_shortfall(pairs):
        notify(shortfall[0], f"{source.name}: {shortfall[1]}")


def _find_leads(labels: Mapping[Signal, str], faults: list[str]) -> dict[str, Signal]:
    """ECG signals under the Challenge's names."""
    leads: dict[str, Signal] = {}
    for signal, label in labels.items():
        if match := ECG_LABEL.match(label.upper()):
            if free := [name for name in (f"ECG{match[1] or ''}", *_ECG_NAMES) if name not in leads]:
                leads[free[0]] = signal
            else:
                faults.append(f"{signal.label!r} is a sixth ECG lead")
    return leads


def _make_group(source: Source, channels: Mapping[str, Signal], reference: str | None = None) -> Group:
    counts = Counter(signal.samples_per_frame for signal in channels.values())
    usual = max(counts, key=lambda length: (counts[length], length))
    rate_hz = round(usual / source.frame_s, 9)
    if others := [name for name, signal in channels.items() if signal.samples_per_frame != usual]:
        notify(
            "resampled signal",
            f"{source.name}: {', '.join(others)} are resampled to the others' {rate_hz:g} Hz",
        )
    return Group(channels, usual, rate_hz, reference)
