"""Download the part of I-CARE that some methods read."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Unpack

import pandas as pd

from comacast.api.features import extract_features
from comacast.api.options import RunOptions, build_runtime
from comacast.cohort.folders import DATA_FOLDER, PREDICTIONS_FOLDER, describe_folder
from comacast.cohort.outputs import prepare_bare_folder
from comacast.cohort.releases import VERSION_1_LIMIT_HZ
from comacast.cohort.target import STAGE_NAME, Target
from comacast.errors import ComacastError
from comacast.model.training import list_earlier_hours
from comacast.pipeline.config import Config, ConfigSource, check_hours, load_config
from comacast.pipeline.needs import Reading
from comacast.pipeline.workers import Runtime
from comacast.sources.download import sites
from comacast.sources.download.fetching import Download
from comacast.sources.download.keeping import KeptListing, lock_folder
from comacast.sources.download.ledger import Ledger
from comacast.sources.download.measuring import Measure, MeasuringDownload
from comacast.sources.download.store import Store
from comacast.sources.download.transfer import Source
from comacast.support.files import PathLike
from comacast.support.numbers import require_whole

PHYSIONET = sites.locate_release(sites.DEFAULT_RELEASE)

_HOURLY_METHODS = ("trajectory", "patterns")  # the first one's table of hours serves both


def download(
    folder: PathLike,
    *,
    methods: str | Iterable[str] | None = None,
    hours: float | Iterable[float] | None = None,
    patients: int | None = None,
    source: str | None = None,
    release: str | None = None,
    measure_only: bool = False,
    every: int = 1,
    connections: int | None = None,
    dry_run: bool = False,
    config: ConfigSource = None,
    on_plan: Callable[[pd.DataFrame], None] | None = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Fetch into `folder` what one or more methods read at one or more horizons. Run it again to resume.

    The data is under CC BY-NC-SA 4.0. `release` is "1.0" or "2.1", and `source` replaces PhysioNet.
    `patients` takes a sample of hospitals and outcomes, and `every` one in so many hours.
    `measure_only` keeps no signal and writes `hours.csv`; see docs/download.md.

    Returns a row per `file` with its `bytes`, its `status` (planned, present, downloaded or failed) and the
    `problem` of a failed one. `on_plan` gets that table before any signal is fetched; `dry_run` ends there.
    Its `attrs` hold the `release`, and the `bytes_per_s` that were last measured over so many `connections`.
    """
    runtime, settings, data = build_runtime(options), load_config(config), Path(folder)
    readings = _list_readings(methods, hours, settings, measure_only=measure_only)
    patients = None if patients is None else _require_count(patients, "the number of patients")
    every = _require_count(every, "the step between hours")
    _check_folder(data)
    release = sites.choose_release(release, data)
    _check_methods(readings, release)
    address = sites.locate_release(release or sites.DEFAULT_RELEASE) if source is None else source
    with (
        Source(address, sites.choose_connections(connections, address)) as site,
        _open_target(site, data, runtime, dry_run=dry_run) as (target, kept),
    ):
        ledger = Ledger(target, _describe_recipe(readings[-1])) if measure_only else None
        was_kept = kept.is_whole
        listing = kept.read(show=runtime.progress, keep=not dry_run)
        try:
            sites.require_release(listing, release, site.describe(), data)
        except ComacastError:
            if not was_kept:
                kept.forget()
            raise
        _check_methods(readings, listing.release)
        store = Store(site, listing, target, progress=runtime.progress)
        plain = Download(store, listing, readings, runtime, patients=patients, every=every)
        job = (
            MeasuringDownload(plain, store, ledger, _bind_export(readings[-1]), runtime) if ledger else plain
        )

        def tabulate() -> pd.DataFrame:
            files, rate = store.tabulate(), kept.read_rate()
            files.attrs = {"release": listing.release} | (rate._asdict() if rate else {})
            return files

        job.plan()
        if on_plan:
            on_plan(tabulate())
        if not dry_run:
            try:
                job.fetch()
            finally:
                kept.note_rate(store.signal_meter, site.connections)
            if was_kept and store.doubts_listing:
                kept.forget()
        return tabulate()


def _require_count(value: int, name: str) -> int:
    if (whole := require_whole(value, name)) < 1:
        raise ComacastError(f"{name} is {whole}; give 1 or more")
    return whole


def _check_folder(data: Path) -> None:
    if data.exists() and not data.is_dir():
        raise ComacastError(f"{data}: is a file; give a folder")
    if describe_folder(data) == PREDICTIONS_FOLDER:
        raise ComacastError(
            f"{data}: holds predictions, which have the names of patient files; choose another folder"
        )
    if (data / STAGE_NAME).is_symlink():
        raise ComacastError(f"{data / STAGE_NAME}: is a symbolic link; remove it")


def _check_methods(readings: list[Reading], release: str | None) -> None:
    for reading in readings if release == "1.0" else ():
        reading.method.require_band(VERSION_1_LIMIT_HZ)


def _list_readings(
    method: str | Iterable[str] | None,
    hours: float | Iterable[float] | None,
    settings: Config,
    *,
    measure_only: bool,
) -> list[Reading]:
    names = [method] if isinstance(method, str) else list(method or ())
    given = list(hours) if isinstance(hours, Iterable) and not isinstance(hours, str) else [hours]
    horizons = {check_hours(horizon) for horizon in given if horizon is not None} or {settings.hours}
    if measure_only:
        if others := [
            chosen.name for chosen in map(settings.build_method, names) if chosen.name not in _HOURLY_METHODS
        ]:
            raise ComacastError(
                f"{others[0]} reads the recordings themselves, so measuring alone does not serve it; "
                f"that is for {' and '.join(_HOURLY_METHODS)}"
            )
        return [Reading(settings.build_method(_HOURLY_METHODS[0]), max(horizons))]
    return [
        Reading(chosen, horizon)
        for chosen in map(settings.build_method, dict.fromkeys(names or [settings.method_name]))
        for horizon in sorted({*horizons, *list_earlier_hours(chosen, max(horizons))})
    ]


@contextmanager
def _open_target(
    site: Source, data: Path, runtime: Runtime, *, dry_run: bool
) -> Iterator[tuple[Target, KeptListing]]:
    """A dry run leaves `data` alone, and its listing in the cache for the real run."""
    target = Target.at(data)
    kept = KeptListing(site, target.stage)
    cached = (
        KeptListing(site, runtime.cache / "listings")
        if runtime.cache and _is_writable(runtime.cache)
        else None
    )
    if dry_run:
        with TemporaryDirectory() as scratch:
            elsewhere = cached or KeptListing(site, Path(scratch))
            yield Target(data, Path(scratch) / STAGE_NAME), kept if kept.is_whole else elsewhere
        return
    was_new = not data.exists()
    prepare_bare_folder(data, own=DATA_FOLDER)
    with lock_folder(target, was_new=was_new):
        if cached:
            kept.adopt(cached)
        yield target, kept


def _is_writable(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))  # noqa: PTH110
    return nearest.is_dir() and os.access(nearest, os.W_OK)


def _bind_export(reading: Reading) -> Measure:
    method = reading.method
    config = {method.name: method.settings.model_dump()}
    return partial(_export_hours, method.name, reading.hours, config)


def _export_hours(method: str, hours: float, config: ConfigSource, folder: Path) -> pd.DataFrame:
    return extract_features(folder, method=method, hours=hours, per_hour=True, config=config, jobs=1)


def _describe_recipe(reading: Reading) -> str:
    """Not the code's digest, as in the cache: months of work must outlast an update of a library."""
    from comacast.methods.reading.definitions import MARKERS_VERSION, find_windows

    windows = (f"{name} = {value}" for name, value in find_windows(reading.method.settings).items())
    return f"markers of version {MARKERS_VERSION} and {', '.join(windows)}"
