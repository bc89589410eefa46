"""Running a study on a split, and the files that record it."""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from comacast.cohort.tables import write_table
from comacast.errors import ComacastError
from comacast.model.manifest import list_versions
from comacast.model.training import FEW_PATIENTS
from comacast.pipeline.workers import Runtime
from comacast.scoring import POOLED
from comacast.support.files import write_atomically
from comacast.support.notices import notify
from comacast.validation.calls import score_calls
from comacast.validation.folds import run_folds
from comacast.validation.intervals import score_predictions
from comacast.validation.splits import Split, make_split
from comacast.validation.study import Study

TABLE_NAMES = ("scores", "differences", "predictions", "importance", "calls")

_RESAMPLE_LIMITS = (100, 20_000)


@dataclass(frozen=True)
class Protocol:
    split: str
    resamples: int
    seed: int

    def check(self, labels: pd.DataFrame) -> Split:
        """Fail before hours are spent on features. Returns the split, without regard to copies."""
        fewest, most = _RESAMPLE_LIMITS
        if not fewest <= self.resamples <= most:
            raise ComacastError(f"resamples is {self.resamples}; choose {fewest} to {most}")
        if self.seed < 0:
            raise ComacastError(f"the seed is {self.seed}; choose 0 or more")
        if (labels["hospital"] == POOLED).any():
            raise ComacastError(f"a hospital is called {POOLED!r}, as the pooled scores are; rename it")
        return make_split(labels, self.split, seed=self.seed)


@dataclass(frozen=True)
class Validation:
    """The tables of docs/validation.md. `run` holds the settings, versions and `notes` on reading them."""

    scores: pd.DataFrame
    differences: pd.DataFrame
    predictions: pd.DataFrame
    importance: pd.DataFrame
    run: dict[str, Any]

    @cached_property
    def calls(self) -> pd.DataFrame:
        return score_calls(self.predictions)


def run_study(study: Study, protocol: Protocol, runtime: Runtime) -> Validation:
    split = make_split(study.labels, protocol.split, seed=protocol.seed, signatures=study.signatures)
    results = [run_folds(candidate, split.folds, runtime) for candidate in study.candidates]
    predictions, importance = (pd.concat(tables, ignore_index=True) for tables in zip(*results, strict=True))
    scores, differences = score_predictions(predictions, resamples=protocol.resamples, seed=protocol.seed)
    tested = predictions.drop_duplicates("patient")
    for patient_id in tested.loc[tested["true_cpc"].isna(), "patient"]:
        notify("missing CPC", f"patient {patient_id} has no CPC and is left out of the two CPC scores")
    run = {
        "split": split.description,
        "folds": {fold.name: {"train": len(fold.train), "test": len(fold.test)} for fold in split.folds},
        "patients": len(study.labels),
        "simulated": study.simulated,
        "training_hours": None if math.isnan(study.training_hours) else study.training_hours,
        "resamples": protocol.resamples,
        "seed": protocol.seed,
        "notes": _write_notes(study, len(tested)),
        "methods": {
            candidate.name: {
                "method": candidate.method.name,
                "settings": candidate.method.settings.model_dump(mode="json"),
            }
            for candidate in study.candidates
        },
        "versions": list_versions(),
    }
    return Validation(scores, differences, predictions, importance, run)


def _write_notes(study: Study, tested: int) -> list[str]:
    notes = []
    if study.simulated:
        notes.append(
            f"Simulated data ({study.simulated} of {len(study.labels)} patients): these scores show that the "
            "software works and say nothing about real patients."
        )
    if tested < FEW_PATIENTS:
        notes.append(f"Only {tested} patients were tested: the scores are rough, and so are their intervals.")
    return [*notes, *study.notes]


def save_validation(validation: Validation, folder: Path, **more: pd.DataFrame) -> None:
    """Write each table as NAME.csv and the rest as run.json."""
    for name, table in ({name: getattr(validation, name) for name in TABLE_NAMES} | more).items():
        # A table gets passed on without its folder, so each one says what it was measured on.
        marked = table.assign(simulated=validation.run["simulated"] > 0)
        # Released columns keep their places.
        write_table(folder / f"{name}.csv", marked[sorted(marked, key=("call", "reason").__contains__)])
    write_atomically(folder / "run.json", json.dumps(validation.run, indent=2) + "\n")
