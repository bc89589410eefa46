"""Which of a file's signals are the 10-20 electrodes and the ECG."""

import math
import re
from collections import Counter, defaultdict
from dataclasses import replace

from comacast.cohort.headers import MAX_RATE_HZ, MIN_RATE_HZ
from comacast.electrodes import ELECTRODES, find_electrode
from comacast.errors import DataError
from comacast.sources.importing.source import EdfFile, Signal
from comacast.support.notices import notify

MIN_ELECTRODES = 10

# Signals by the name that they get in the record, all at one rate and scaled to microvolts.
Channels = dict[str, Signal]

_MICROVOLTS_PER_UNIT = {"uv": 1.0, "\u03bcv": 1.0, "microv": 1.0, "nv": 1e-3, "mv": 1e3, "v": 1e6}
_ECG_NAMES = ("ECG", "ECG1", "ECG2", "ECGL", "ECGR")
_ECG_LABEL = re.compile(r".*(?<![A-Z])E[CK]G[ _-]?([12LR](?![A-Z0-9]))?")
_DERIVATION = re.compile(r"(.+?)\s*[-:/]\s*(?:EEG\s*)?\(?([A-Z][A-Z0-9+]*)\)?\.*")
_UNNAMED = "the recorder's reference"


def choose_channels(edf: EdfFile) -> dict[str, Channels]:
    """The channels of the groups `EEG` and, if there is one, `ECG`. Raises `DataError` without usable EEG."""
    faults: list[str] = []
    electrodes = _keep_usable(edf, _find_electrodes(edf), faults)
    if len(electrodes) < MIN_ELECTRODES:
        detail = (
            faults[0] if faults else "its signals are " + ", ".join(repr(s.label) for s in edf.signals[:8])
        )
        raise DataError(
            f"{edf.path}: too few electrodes: {len(electrodes)} of the 19 of the 10-20 system are usable and "
            f"{MIN_ELECTRODES} are needed ({detail}); export the full montage"
        )
    leads = _keep_usable(edf, _find_leads(edf), faults)
    for fault in faults:
        notify("unusable signal", f"{edf.path}: {fault}; it is left out")
    if absent := [name for name in ELECTRODES if name not in electrodes]:
        notify("missing electrode", f"{edf.path}: is imported without {', '.join(absent)}")
    if bare := [name for name, signal in (electrodes | leads).items() if not signal.unit]:
        notify("guessed unit", f"{edf.path}: gives no unit for {', '.join(bare)}; microvolts are assumed")
    ordered = {name: electrodes[name] for name in ELECTRODES if name in electrodes}
    return {"EEG": ordered, "ECG": leads} if leads else {"EEG": ordered}


def _parse_label(label: str) -> tuple[str, str] | None:
    """The electrode and its reference."""
    derivation = _DERIVATION.fullmatch(label.upper())
    if electrode := find_electrode(label):
        named = derivation and find_electrode(derivation[1]) and derivation[2] != "REF"
        return electrode, derivation[2] if derivation and named else _UNNAMED
    if derivation and (electrode := find_electrode(derivation[1])):
        return electrode, find_electrode(derivation[2]) or derivation[2]
    return None


def _find_electrodes(edf: EdfFile) -> list[tuple[str, Signal]]:
    """The largest set of electrodes with one reference. Only within such a set does subtracting cancel it."""
    by_reference: dict[str, list[tuple[str, Signal]]] = defaultdict(list)
    for signal in edf.signals:
        if parsed := _parse_label(signal.label):
            by_reference[parsed[1]].append((parsed[0], signal))
    if not by_reference:
        return []
    names = {reference: {name for name, _ in found} for reference, found in by_reference.items()}
    best = max(names, key=lambda reference: len(names[reference]))
    scalp = [reference for reference in names if reference in ELECTRODES]
    if len(names[best]) < MIN_ELECTRODES and len(scalp) > 2:
        raise DataError(
            f"{edf.path}: is already bipolar (such as {by_reference[scalp[0]][0][1].label!r}), and the "
            "electrodes' own signals cannot be recovered; export it in a referential montage"
        )
    others = [reference for reference in names if reference not in scalp and names[reference] - names[best]]
    if others:
        raise DataError(
            f"{edf.path}: its electrodes have different references ({best} and {others[0]}); "
            "export it against one common reference"
        )
    return by_reference[best]


def _find_leads(edf: EdfFile) -> list[tuple[str, Signal]]:
    """ECG signals under the Challenge's names, so that no text from the file reaches a header."""
    leads: dict[str, Signal] = {}
    for signal in edf.signals:
        if match := _ECG_LABEL.match(signal.label.upper()):
            free = [name for name in (f"ECG{match[1] or ''}", *_ECG_NAMES) if name not in leads]
            if free:
                leads[free[0]] = signal
            else:
                notify("unusable signal", f"{edf.path}: {signal.label!r} is a sixth ECG lead; it is left out")
    return list(leads.items())


def _keep_usable(edf: EdfFile, candidates: list[tuple[str, Signal]], faults: list[str]) -> Channels:
    """The candidates that can share a record, in microvolts. What rules out the others goes to `faults`."""
    usable: Channels = {}
    for name, signal in candidates:
        scale = _MICROVOLTS_PER_UNIT.get(signal.unit.casefold() or "uv", math.nan)
        step_uv, offset_uv = signal.step * scale, signal.offset * scale
        if math.isnan(scale):
            faults.append(f"{signal.label!r} is in {signal.unit!r}, not in V, mV, uV or nV")
        elif not (1e-9 < abs(step_uv) < 1e6 and abs(offset_uv) < 1e9):
            faults.append(f"{signal.label!r} has no valid calibration")
        elif not MIN_RATE_HZ <= edf.rate_hz(signal) <= MAX_RATE_HZ:
            rate = f"{edf.rate_hz(signal):g} Hz"
            faults.append(f"{signal.label!r} has {rate}, outside {MIN_RATE_HZ} to {MAX_RATE_HZ}")
        elif name in usable:
            faults.append(f"{signal.label!r} is a second signal for {name}")
        else:
            usable[name] = replace(signal, step=step_uv, offset=offset_uv)
    rates = Counter(edf.rate_hz(signal) for signal in usable.values())
    for name, signal in list(usable.items()):
        if edf.rate_hz(signal) != (usual_hz := rates.most_common(1)[0][0]):
            faults.append(f"{signal.label!r} has {edf.rate_hz(signal):g} Hz and the others {usual_hz:g} Hz")
            del usable[name]
    return usable
