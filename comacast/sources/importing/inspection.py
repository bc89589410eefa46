"""A look at some samples of a source, for what its header gets wrong: the unit, the steps and the reference."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from comacast.electrodes import ELECTRODES
from comacast.errors import DataError
from comacast.sources.check.samples import COARSE_STEP_UV, MAX_SD_UV
from comacast.sources.importing.channels import Export, choose_channels
from comacast.sources.importing.options import Hints
from comacast.sources.importing.pieces import Piece
from comacast.sources.importing.scaling import find_step
from comacast.sources.importing.source import Source
from comacast.sources.importing.units import MICROVOLTS_PER_UNIT, find_unit
from comacast.support.notices import collect_notices, notify

MIN_SD_UV = 0.25  # far below the most suppressed EEG

_PROBES = 8
_PROBE_S = 10
_USUAL_SD_UV = 15.0
_MIN_NOISE_SD_UV = 0.05
_MAX_EEG_SD_MV = 0.6  # so under this many microvolts, it may be high-voltage EEG in millivolts


class _Probe(NamedTuple):
    sds_uv: list[float]  # for each second in which anything moves, the median over the channels that do
    steps_uv: dict[str, float]  # between the values that occur; 0 if they lie on no grid
    constant: list[str]
    is_white: bool  # as an amplifier's own noise is, and EEG is not


def inspect_source(source: Source, hints: Hints) -> Export:
    """The source's channels. Raises `DataError` if it has no usable EEG, or none in the unit that it states."""
    with collect_notices():  # the choice below gives the same warnings
        first = choose_channels(
            source, hints if hints.reference else replace(hints, reference=source.reference)
        )
    probe = _take_probe(first)
    reference = _check_reference(source, hints, first)
    export = choose_channels(source, replace(hints, reference=reference))
    _check_scale(export, probe, hints.unit)
    if coarse := {name: step for name, step in probe.steps_uv.items() if step > COARSE_STEP_UV}:
        which = "the EEG" if len(coarse) > len(probe.steps_uv) / 2 else ", ".join(coarse)
        notify(
            "coarse resolution",
            f"{source.name}: stores {which} in steps of {max(coarse.values()):.3g} uV, too coarse to tell "
            "suppression from activity; export it again with a narrower range or a high-pass filter",
        )
    if not probe.sds_uv:
        notify("flat recording", f"{source.name}: no EEG channel moves in the stretches that were looked at")
    elif len(probe.constant) == 1 and probe.constant[0] in ELECTRODES and not export.groups["EEG"].reference:
        [name] = probe.constant
        remedy = f"if it is the reference, pass --reference {name}"
        notify("flat electrode", f"{source.name}: {name} is constant and counts as dead; {remedy}")
    source.release()
    return export


def _list_stretches(export: Export) -> list[Piece]:
    """Stretches spread evenly over the samples, each within one run."""
    group, runs = export.groups["EEG"], export.source.runs
    ends = np.cumsum([run.frames for run in runs]) * group.samples_per_frame
    length = round(_PROBE_S * group.rate_hz)
    stretches = {}
    for place in np.linspace(0, ends[-1] - 1, min(_PROBES, -(-ends[-1] // length))).astype(np.int64):
        number = int(np.searchsorted(ends, place, side="right"))
        first, total = (
            runs[number].first_frame * group.samples_per_frame,
            runs[number].frames * group.samples_per_frame,
        )
        start = first + max(min(int(place - ends[number]) + total, total - length), 0)
        stretches[start] = Piece(export, "EEG", start, min(start + length, first + total), 0)
    return list(stretches.values())


def _take_probe(export: Export) -> _Probe:
    group = export.groups["EEG"]
    parts, second = [stretch.read_microvolts() for stretch in _list_stretches(export)], round(group.rate_hz)
    sds_uv = []
    for part in parts:
        for samples in np.array_split(part, max(part.shape[1] // second, 1), axis=1):
            spreads = (samples - samples[:, :1]).std(axis=1)
            if (moving := spreads[spreads > 0]).size:
                sds_uv.append(float(np.median(moving)))
    rows = {name: row[~np.isnan(row)] for name, row in zip(group.channels, np.hstack(parts), strict=True)}
    constant = [name for name, row in rows.items() if not row.size or row.min() == row.max()]
    steps_uv = {name: find_step(row) for name, row in rows.items() if name not in constant}
    if export.source.read([next(iter(group.channels.values()))], 0, 1)[0].dtype.kind != "f":
        steps_uv = {name: max(steps_uv.get(name, 0), abs(s.step)) for name, s in group.channels.items()}
    roughness = [np.diff(row).std() / row.std() for name, row in rows.items() if name not in constant]
    return _Probe(sds_uv, steps_uv, constant, bool(roughness and np.median(roughness) > 1.3))


def _check_reference(source: Source, hints: Hints, export: Export) -> str | None:
    """The stated reference, unless the file has a living signal for it, which its own reference cannot have."""
    reference = hints.reference or source.reference
    if reference is None or export.groups["EEG"].reference != reference:
        return reference
    try:
        with collect_notices():
            plain = choose_channels(source, replace(hints, reference=None))
    except DataError:  # too few electrodes without the reference
        return reference
    if reference not in plain.groups["EEG"].channels:
        return reference
    if not any(
        np.nanmax(np.abs(np.diff(s.read_microvolts([reference]))), initial=0) > 0.5
        for s in _list_stretches(plain)
    ):
        return reference
    if hints.reference:
        cause = f"{reference} has a signal of its own, so it is not the reference; the file is read as it is"
        notify("odd reference", f"{source.name}: {cause}")
    return None


def _check_scale(export: Export, probe: _Probe, given: str | None) -> None:
    """Refuse values that fit EEG only in another unit. Steps and spectrum tell that from a loose amplifier."""
    if not probe.sds_uv:
        return
    quiet_uv, typical_uv, loud_uv = np.percentile(probe.sds_uv, [10, 50, 90])
    step_uv = float(np.median(list(probe.steps_uv.values())))
    # Such steps would still be usable if they were a thousand times larger, or smaller.
    has_tiny_steps, has_huge_steps = step_uv < 0.01, step_uv > 20
    too_small = has_tiny_steps and loud_uv < (_MIN_NOISE_SD_UV if probe.is_white else MIN_SD_UV)
    too_large = quiet_uv > MAX_SD_UV if step_uv == 0 else has_huge_steps and quiet_uv > MAX_SD_UV / 4
    is_faint = loud_uv < (_MAX_EEG_SD_MV if has_tiny_steps else MIN_SD_UV)
    if not (too_large or is_faint or quiet_uv > MAX_SD_UV):
        return
    first = next(iter(export.groups["EEG"].channels.values()))
    stated = find_unit(first.unit) or "uV"
    factors = {
        u: scale / MICROVOLTS_PER_UNIT[stated] for u, scale in MICROVOLTS_PER_UNIT.items() if u != stated
    }
    likely = min(factors, key=lambda unit: abs(np.log(typical_uv * factors[unit] / _USUAL_SD_UV)))
    found = f"{export.source.name}: read in {stated}, its EEG has a typical SD of {_format_sd(typical_uv)} uV"
    likely_sd = _format_sd(typical_uv * factors[likely])
    remedy = f"in {likely} it would be {likely_sd} uV, so if that is its unit pass --unit {likely}"
    if (factors[likely] > 1) != (typical_uv < _USUAL_SD_UV):
        remedy = "no other unit explains that, so check how the file was scaled"
    # Giving the file's own unit confirms it. Another may have been meant for other files of the cohort.
    own = next(find_unit(s.unit) for s in export.source.signals if s.index == first.index)
    if (too_small or too_large) and not (given and own in (given, None)):
        way_out = "" if given else f", or else --unit {stated} to import it as it is"
        message = f"{found}, which no EEG has; {remedy}{way_out} (a sheet gives one row's unit in a column EEG unit)"
        raise DataError(message, "implausible amplitude")
    could_be_unit = has_tiny_steps or not is_faint
    cause = "the amplifier or its electrodes may have been disconnected" + f"; {remedy}" * could_be_unit
    notify("implausible amplitude", f"{found}; {cause}")


def _format_sd(microvolts: float) -> str:
    return np.format_float_positional(microvolts, 2, fractional=False, trim="-")
