"""The Recording, Patient and Challenge levels, and how the lower two feed the last."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit, logit

from comacast.dsp.signals import Floats
from comacast.methods.interface.base import PatientFeatures, TrainingSet
from comacast.methods.learning.platt import fit_platt
from comacast.methods.multilevel_xgb.boosting import (
    MIN_TUNING_PER_CLASS,
    BoostingSettings,
    Examples,
    Trained,
    deal_folds,
    predict_rows,
    train_classifier,
    train_regressor,
)
from comacast.methods.multilevel_xgb.step import FEATURE_SETS
from comacast.methods.multilevel_xgb.tables import (
    CLINICAL,
    QUALITY,
    TRAJECTORIES,
    measure_trajectories,
    split_sets,
    take_median,
)
from comacast.scoring import compute_challenge_score
from comacast.support.notices import notify

if TYPE_CHECKING:
    from xgboost import Booster

CLINICAL_MODEL, CHALLENGE_MODEL = "patient-clinical", "challenge"
EEG_MODELS = tuple(f"{level}-{name}" for level in ("recording", "patient") for name in FEATURE_SETS)
LOWER_MODELS = (*EEG_MODELS, CLINICAL_MODEL)
UNSCALED = np.array([1.0, 0.0])

# The level and the feature set behind each column of the Challenge level.
_COLUMNS = (
    *(model for model in LOWER_MODELS for _ in ("outcome", "probability")),
    *(f"trajectory-{name}" for name, groups in TRAJECTORIES.items() for _ in groups),
    *("quality-recordings" for _ in QUALITY),
)


@dataclass(frozen=True)
class Inputs:
    """A patient's `rows` for each of `LOWER_MODELS`, and what goes straight to the Challenge level."""

    rows: dict[str, Floats]
    direct: Floats
    recordings: int

    @property
    def has_eeg(self) -> bool:
        return any(len(self.rows[model]) for model in EEG_MODELS)


def prepare_inputs(features: PatientFeatures, limits: Mapping[str, Floats]) -> Inputs:
    sets = split_sets(features.hourly, limits)
    rows = {CLINICAL_MODEL: np.array([[features.summary[name] for name in CLINICAL]])}
    for name, recordings in sets.items():
        rows[f"recording-{name}"] = recordings
        rows[f"patient-{name}"] = take_median(recordings)[None] if len(recordings) else recordings
    # An unknown trajectory counts as no change: trees that never met a NaN send it an arbitrary way.
    trajectories = np.nan_to_num(list(measure_trajectories(sets).values()))
    return Inputs(
        rows, np.array([*trajectories, *(features.summary[name] for name in QUALITY)]), len(features.hourly)
    )


def stack(inputs: Inputs, probabilities: Mapping[str, Floats]) -> Floats:
    """The patient's row at the Challenge level, from the lower models' probabilities for the patient's rows.

    The clinical model speaks for any model that has nothing to say.
    """
    clinical = np.nan_to_num(probabilities[CLINICAL_MODEL], nan=0.5)
    row = []
    for model in LOWER_MODELS:
        own = probabilities.get(model, np.empty(0))
        own = own if np.isfinite(own).any() else clinical
        row += [np.median(own > 0.5), np.median(own)]
    return np.array([*row, *inputs.direct])


def train_lower_levels(
    inputs: Sequence[Inputs], training: TrainingSet, settings: BoostingSettings
) -> dict[str, Trained]:
    """Each of `LOWER_MODELS` that has rows."""
    folds, trained = deal_folds(training.outcome, settings), {}
    for model in LOWER_MODELS:
        values, owner = _gather_rows(inputs, model)
        if len(owner):
            examples = Examples(values, owner, training.outcome[owner], folds[owner])
            score = partial(_score_balanced_accuracy, examples.outcome)
            trained[model] = train_classifier(examples, score, settings, jobs=training.jobs)
    return trained


def stack_held_out(
    trained: Mapping[str, Trained], inputs: Sequence[Inputs], folds: NDArray[np.intp]
) -> Floats:
    """The Challenge level's table, from the lower models that have not seen each row's fold."""
    held_out: list[dict[str, Floats]] = [{} for _ in inputs]
    for model, lower in trained.items():
        values, owner = _gather_rows(inputs, model)
        probability = lower.predict_held_out(values, folds[owner])
        for row, own in enumerate(held_out):
            own[model] = probability[owner == row]
    return np.array([stack(*patient) for patient in zip(inputs, held_out, strict=True)])


def _gather_rows(inputs: Sequence[Inputs], model: str) -> tuple[Floats, NDArray[np.intp]]:
    """All rows for a model, and whose each is."""
    rows = [patient.rows[model] for patient in inputs]
    return np.vstack(rows), np.repeat(np.arange(len(rows)), [len(own) for own in rows])


def calibrate_clinical(
    clinical: Trained, inputs: Sequence[Inputs], training: TrainingSet, settings: BoostingSettings
) -> Floats:
    """Platt's slope and offset for the log-odds of the clinical model, whose class weight has moved them."""
    values, _ = _gather_rows(inputs, CLINICAL_MODEL)
    held_out = clinical.predict_held_out(values, deal_folds(training.outcome, settings))
    if np.bincount(training.outcome, minlength=2).min() < MIN_TUNING_PER_CLASS:
        return UNSCALED  # too few for a curve, and for the search that sets a class weight
    return np.array(fit_platt(_to_log_odds(held_out), training.outcome))


def _to_log_odds(probability: Floats) -> Floats:
    return logit(np.clip(probability, 1e-7, 1 - 1e-7))


def train_levels(
    cuts: Sequence[Sequence[Inputs]], training: TrainingSet, settings: BoostingSettings
) -> tuple[dict[str, Trained], dict[str, "Booster"]]:
    """The classifiers, and the CPC regressors of the two that can give the final answer.

    `cuts` has all patients at each horizon, the latest last. The Challenge level learns from every horizon
    that brought a patient new EEG. From the last alone it would learn that few recordings mean an early death.
    """
    inputs, folds = cuts[-1], deal_folds(training.outcome, settings)
    trained = train_lower_levels(inputs, training, settings)
    regress = partial(train_regressor, seed=settings.seed)
    clinical, _ = _gather_rows(inputs, CLINICAL_MODEL)
    regressors = {CLINICAL_MODEL: regress(clinical, training.cpc, trained[CLINICAL_MODEL].parameters)}
    stages = {
        (row, patient.recordings): patient
        for cut in cuts
        for row, patient in enumerate(cut)
        if patient.has_eeg
    }
    rows = np.array([row for row, _ in stages], np.intp)
    if set(training.outcome[rows]) == set(training.outcome):
        table, outcome = stack_held_out(trained, list(stages.values()), folds[rows]), training.outcome[rows]
        trained[CHALLENGE_MODEL] = train_classifier(
            Examples(table, rows, outcome, folds[rows], rising=2 * len(LOWER_MODELS)),
            partial(_score_challenge, outcome, training.hospital[rows]),
            settings,
            jobs=training.jobs,
            # The Challenge Score sees only ranks, so it would let a class weight move the labels at random.
            fixed={"scale_pos_weight": 1},
        )
        parameters = trained[CHALLENGE_MODEL].parameters
        regressors[CHALLENGE_MODEL] = regress(table, training.cpc[rows], parameters)
    elif len(rows):
        notify(
            "odd training set",
            "multilevel-xgb: all patients with usable EEG have one outcome, so EEG is not used",
        )
    return trained, regressors


def reads_eeg(boosters: Mapping[str, "Booster"], inputs: Inputs) -> bool:
    return inputs.has_eeg and CHALLENGE_MODEL in boosters


def predict_levels(
    boosters: Mapping[str, "Booster"], inputs: Inputs, clinical_platt: Floats
) -> tuple[float, float]:
    """The probability of Poor and the CPC. A regressor is named as its classifier, with `-cpc`."""
    final, row = CLINICAL_MODEL, inputs.rows[CLINICAL_MODEL]
    if reads_eeg(boosters, inputs):
        lower = {m: predict_rows(boosters[m], inputs.rows[m]) for m in LOWER_MODELS if m in boosters}
        final, row = CHALLENGE_MODEL, stack(inputs, lower)[None]
    probability = predict_rows(boosters[final], row)
    if final == CLINICAL_MODEL:
        probability = expit(clinical_platt[0] * _to_log_odds(probability) + clinical_platt[1])
    return probability[0], predict_rows(boosters[f"{final}-cpc"], row)[0]


def measure_importance(trained: Mapping[str, Trained]) -> dict[str, dict[str, float]]:
    """The Challenge level's mean gain per column, by level and feature set, as in the paper's Figure 2A."""
    if CHALLENGE_MODEL not in trained:
        return {}
    gains = trained[CHALLENGE_MODEL].booster.get_score(importance_type="gain")
    by_column = pd.Series([gains.get(f"f{n}", 0.0) for n in range(len(_COLUMNS))], _COLUMNS)
    importance: dict[str, dict[str, float]] = {}
    for source, gain in by_column.groupby(level=0, sort=False).mean().items():
        level, _, name = str(source).partition("-")
        importance.setdefault(level, {})[name] = round(float(gain), 4)
    return importance


def _score_balanced_accuracy(outcome: NDArray[np.int_], probability: Floats) -> float:
    right = (probability > 0.5) == outcome
    return float(right[outcome == 0].mean() + right[outcome == 1].mean()) / 2


def _score_challenge(outcome: NDArray[np.int_], hospital: NDArray[np.str_], probability: Floats) -> float:
    # The outputs have three decimals, and the ties that this makes cost score.
    return compute_challenge_score(outcome, probability.round(3), hospital)
