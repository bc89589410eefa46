"""The three functions of `team_code.py`. They use no cache, so they write only inside the model folder."""

import atexit
from dataclasses import dataclass, field
from pathlib import Path

from comacast.cohort.labels import OUTCOME_NAMES
from comacast.model.folder import load_model
from comacast.model.predicting import Model
from comacast.model.training import train_and_save
from comacast.pipeline.config import load_config
from comacast.pipeline.resources import count_workers
from comacast.pipeline.workers import Runtime
from comacast.support.notices import WarningLog, listen
from comacast.support.startup import import_igraph_without_plotting


@dataclass(frozen=True)
class LoadedEntry:
    model: Model
    runtime: Runtime
    log: WarningLog = field(repr=False)


def train_entry(data: Path, folder: Path, entry_folder: Path, *, verbose: int) -> None:
    import_igraph_without_plotting()
    log = WarningLog()
    with listen(log):
        config = load_config(entry_folder=entry_folder)
        method = config.build_method()
        runtime = Runtime(count_workers(None), progress=verbose >= 1)
        model = train_and_save(method, data, folder, config.hours, runtime)
    log.print_summary()
    if verbose >= 1:
        counts = model.counts
        print(
            f"Trained {method.name} on {counts.patients} patients ({counts.poor} Poor, {counts.with_eeg} with EEG)."
        )


def load_entry(folder: Path) -> LoadedEntry:
    import_igraph_without_plotting()
    log = WarningLog()
    with listen(log):
        model = load_model(folder)
        model.warn_if_simulated(folder)
    atexit.register(log.print_summary)  # the organisers' script does not say which patient is the last
    return LoadedEntry(model, Runtime(count_workers(None)), log)


def run_entry(entry: LoadedEntry, data: Path, patient_id: str) -> tuple[int, float, float]:
    with listen(entry.log):
        [table] = entry.model.predict_cohort(data, [patient_id], entry.model.hours, entry.runtime)
    row = table.iloc[0]
    return OUTCOME_NAMES.index(row["outcome"]), float(row["probability"]), float(row["cpc"])
