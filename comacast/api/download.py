"""Download the part of I-CARE that some methods read."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Unpack

import pandas as pd

from comacast.api.options import RunOptions, build_runtime
from comacast.cohort.folders import DATA_FOLDER, PREDICTIONS_FOLDER, describe_folder
from comacast.cohort.outputs import prepare_bare_folder
from comacast.cohort.target import STAGE_NAME, Target
from comacast.cohort.text import read_text
from comacast.errors import ComacastError, DataError
from comacast.model.training import list_earlier_hours
from comacast.pipeline.config import ConfigSource, check_hours, load_config
from comacast.pipeline.needs import Reading
from comacast.sources.download.fetching import Download
from comacast.sources.download.listing import LISTING_NAME, Listing, RemoteFile, parse_listing
from comacast.sources.download.transfer import Source, TransferError
from comacast.support.files import PathLike
from comacast.support.numbers import require_whole

PHYSIONET = "https://physionet.org/files/i-care/2.1/"

_MAX_LISTING_BYTES = 2**28  # ten times what 250,000 files take


def download(
    folder: PathLike,
    *,
    methods: str | Iterable[str] | None = None,
    hours: float | Iterable[float] | None = None,
    patients: int | None = None,
    source: str | None = None,
    dry_run: bool = False,
    config: ConfigSource = None,
    on_plan: Callable[[pd.DataFrame], None] | None = None,
    **options: Unpack[RunOptions],
) -> pd.DataFrame:
    """Fetch into `folder` what one or more methods read at one or more horizons. Run it again to resume.

    The data is under CC BY-NC-SA 4.0. `patients` keeps the first so many; `source` replaces PhysioNet.
    Returns a row per `file` with its `bytes`, its `status` (planned, present, downloaded or failed) and the
    `problem` of a failed one. `on_plan` gets that table before any signal is fetched; `dry_run` ends there.
    """
    runtime, readings, data = build_runtime(options), _list_readings(methods, hours, config), Path(folder)
    if patients is not None and (patients := require_whole(patients, "the number of patients")) < 1:
        raise ComacastError(f"the number of patients is {patients}; give 1 or more")
    if data.exists() and not data.is_dir():
        raise ComacastError(f"{data}: is a file; give a folder")
    if describe_folder(data) == PREDICTIONS_FOLDER:
        raise ComacastError(
            f"{data}: holds predictions, which have the names of patient files; choose another folder"
        )
    if (data / STAGE_NAME).is_symlink():
        raise ComacastError(f"{data / STAGE_NAME}: is a symbolic link; remove it")
    with Source(PHYSIONET if source is None else source) as site, TemporaryDirectory() as scratch:
        listing = _fetch_listing(site, Path(scratch))
        listing = replace(listing, patients=dict(list(listing.patients.items())[:patients]))
        if not dry_run:
            prepare_bare_folder(data, own=DATA_FOLDER)
        target = Target(data, Path(scratch) / STAGE_NAME) if dry_run else Target.at(data)
        job = Download(site, listing, target, readings, runtime)
        job.plan()
        if on_plan:
            on_plan(job.tabulate())
        if not dry_run:
            job.fetch()
    return job.tabulate()


def _list_readings(
    method: str | Iterable[str] | None, hours: float | Iterable[float] | None, config: ConfigSource
) -> list[Reading]:
    settings = load_config(config)
    names = [method] if isinstance(method, str) else list(method or ())
    given = list(hours) if isinstance(hours, Iterable) and not isinstance(hours, str) else [hours]
    horizons = {check_hours(horizon) for horizon in given if horizon is not None} or {settings.hours}
    return [
        Reading(chosen, horizon)
        for chosen in map(settings.build_method, dict.fromkeys(names or [settings.method_name]))
        for horizon in sorted({*horizons, *list_earlier_hours(chosen, max(horizons))})
    ]


def _fetch_listing(site: Source, scratch: Path) -> Listing:
    address, copy = site.describe(LISTING_NAME), scratch / LISTING_NAME
    try:
        site.fetch(RemoteFile(LISTING_NAME, None), copy, max_bytes=_MAX_LISTING_BYTES)
        text = read_text(copy, max_bytes=_MAX_LISTING_BYTES)
    except DataError as error:
        cause = error if isinstance(error, TransferError) else "it is not a text file"
        raise ComacastError(f"{address}: {cause}; check the source and the network") from error
    return parse_listing(text, address)
