"""Running a study on a split, and the files that record it."""

import json
import math
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from comacast.cohort.clinical import Clinical
from comacast.cohort.releases import VERSION_1, VERSION_1_NATURE
from comacast.cohort.tables import write_table
from comacast.errors import ComacastError
from comacast.model.manifest import list_versions
from comacast.model.training import FEW_PATIENTS, count_releases
from comacast.pipeline.workers import Runtime
from comacast.scoring import POOLED
from comacast.support.files import write_atomically
from comacast.support.notices import notify
from comacast.support.numbers import count
from comacast.validation.bounds import FEWEST_OF_EACH_OUTCOME
from comacast.validation.folds import EXTERNAL, run_folds
from comacast.validation.intervals import score_predictions
from comacast.validation.participants import CLINICAL_COLUMNS, tabulate_clinical
from comacast.validation.result import TABLE_NAMES, Validation
from comacast.validation.saved import caution, find_training_patients
from comacast.validation.splits import Split, make_split
from comacast.validation.study import OUTSIDE_SPLIT, Candidate, Study

# In the files these follow `simulated`, so that the columns of the first release keep their places.
_LATER_COLUMNS = ("chance", "call", "reason", "in_training", *CLINICAL_COLUMNS)
_USUAL_FOLDS, _SMALL_FOLD = 5, 10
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


def run_study(study: Study, protocol: Protocol, runtime: Runtime, split: Split | None = None) -> Validation:
    split = split or make_split(study.labels, protocol.split, seed=protocol.seed, signatures=study.signatures)
    results = [run_folds(candidate, split.folds, runtime) for candidate in study.candidates]
    predictions, importance = (pd.concat(tables, ignore_index=True) for tables in zip(*results, strict=True))
    predictions = _describe_patients(predictions, study)
    scores, differences = score_predictions(predictions, resamples=protocol.resamples, seed=protocol.seed)
    tested = predictions.drop_duplicates("patient")
    for patient_id in tested.loc[tested["true_cpc"].isna(), "patient"]:
        notify("missing CPC", f"patient {patient_id} has no CPC and is left out of the two CPC scores")
    run = {
        "split": split.description,
        "folds": {fold.name: {"train": len(fold.train), "test": len(fold.test)} for fold in split.folds},
        "patients": len(study.labels),
        "flow": _count_untested(study, split),
        "simulated": study.simulated,
        "releases": _count_releases(study),
        "training_hours": None if math.isnan(study.training_hours) else study.training_hours,
        "resamples": protocol.resamples,
        "seed": protocol.seed,
        "notes": _write_notes(study, predictions),
        "methods": {candidate.name: _describe_candidate(candidate) for candidate in study.candidates},
        "versions": list_versions(),
    }
    return Validation(scores, differences, predictions, importance, run)


def _describe_patients(predictions: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Add all else that a table or a figure needs to know of a patient."""
    seen = {
        (candidate.name, patient_id)
        for candidate in study.candidates
        if candidate.saved
        for patient_id in find_training_patients(candidate.saved, candidate.cuts)
    }
    in_training = [pair in seen for pair in zip(predictions["method"], predictions["patient"], strict=True)]
    clinical = tabulate_clinical(study.clinical or [Clinical()] * len(study.labels))
    return predictions.assign(in_training=in_training).join(clinical.set_axis(study.labels.index), "patient")


def _count_releases(study: Study) -> dict[str, int]:
    return count_releases(study.candidates[0].training.features)


def _count_untested(study: Study, split: Split) -> dict[str, int]:
    tested = {row for fold in split.folds for row in fold.test}
    used = tested.union(*(fold.train for fold in split.folds))
    causes = Counter(study.left_out) + Counter({OUTSIDE_SPLIT: len(study.labels) - len(used)})
    return {
        "in the data": len(study.labels) + sum(study.left_out.values()),
        **{f"left out: {cause}": number for cause, number in causes.items()},
        **({"only trained on": len(used) - len(tested)} if used != tested else {}),
    }


def _describe_candidate(candidate: Candidate) -> dict[str, object]:
    entry = {"method": candidate.method.name, "settings": candidate.method.settings.model_dump(mode="json")}
    if saved := candidate.saved:
        return entry | {"saved": {"hours": saved.hours, **saved.counts.model_dump(mode="json")}}
    return dict(entry)


def _write_notes(study: Study, predictions: pd.DataFrame) -> list[str]:
    tested, notes = predictions.drop_duplicates("patient"), []
    if study.simulated:
        notes.append(
            f"Simulated data ({study.simulated} of {len(study.labels)} patients): these scores show that the "
            "software works and say nothing about real patients."
        )
    if early := _count_releases(study).get(VERSION_1):
        notes.append(
            f"{VERSION_1} ({early} of {len(study.labels)} patients): {VERSION_1_NATURE}. Scores on version 2, "
            "which the Challenge used, may differ."
        )
    for candidate in study.candidates:
        if candidate.saved:
            seen = predictions[(predictions["method"] == candidate.name) & predictions["in_training"]]
            patients, seen_ids = candidate.training.features, list(seen["patient"].unique())
            notes += caution(candidate.name, candidate.saved, patients, seen_ids, len(tested))
    if len(tested) < FEW_PATIENTS:
        poor = int((tested["true_outcome"] == "Poor").sum())
        intervals = "so are their intervals"
        if min(poor, len(tested) - poor) < FEWEST_OF_EACH_OUTCOME:
            intervals = f"most get no interval with under {FEWEST_OF_EACH_OUTCOME} of each outcome"
        were = "was" if len(tested) == 1 else "were"
        notes.append(
            f"Only {count(len(tested), 'patient')} {were} tested: the scores are rough, and {intervals}."
        )
    trained = predictions[predictions["fold"] != EXTERNAL].drop_duplicates("patient")
    folds = trained["fold"].nunique()
    if folds > _USUAL_FOLDS and len(trained) < _SMALL_FOLD * folds and folds > trained["hospital"].nunique():
        notes.append(
            "So many small folds pull down the AUROC of a weak method, even within hospitals: a fold's model has "
            "seen least of the outcome that it is tested on. Trust the differences' intervals, or use 5-fold."
        )
    return [*notes, *study.notes]


def save_validation(validation: Validation, folder: Path, **more: pd.DataFrame) -> None:
    """Write each table as NAME.csv and the rest as run.json."""
    for name, table in ({name: getattr(validation, name) for name in TABLE_NAMES} | more).items():
        # A table gets passed on without its folder, so each one says what it was measured on.
        marked = table.assign(simulated=validation.run["simulated"] > 0)
        later = _LATER_COLUMNS if name != "call_table" else ()
        marked = marked[sorted(marked, key=later.__contains__)]
        if early := validation.run["releases"].get(VERSION_1):
            marked = marked.assign(release=VERSION_1 if early == validation.run["patients"] else "mixed")
        write_table(folder / f"{name}.csv", marked)
    write_atomically(folder / "run.json", json.dumps(validation.run, indent=2) + "\n")
