"""One XGBoost model: its sixteen hyperparameters, their search by TPE, and its out-of-fold predictions."""

import json
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from comacast.dsp.signals import Floats
from comacast.methods.interface.base import Settings
from comacast.methods.learning.folds import deal_out

if TYPE_CHECKING:
    from optuna import Trial
    from xgboost import Booster, DMatrix

Parameters = dict[str, Any]

MIN_TUNING_PER_CLASS = 10

# The untuned value, the lowest and the highest that the search tries, and whether it searches the logarithm.
_RANGES: dict[str, tuple[float, float, float, bool]] = {
    "eta": (0.1, 0.03, 0.3, True),
    "alpha": (0.001, 0.001, 10.0, True),
    "lambda": (1.0, 0.1, 30.0, True),
    "gamma": (0.001, 0.001, 5.0, True),
    "max_depth": (3, 1, 8, False),
    "max_leaves": (16, 4, 64, True),
    "max_bin": (64, 16, 256, True),
    "max_delta_step": (0, 0, 10, False),
    "min_child_weight": (0.5, 0.5, 30.0, True),
    "subsample": (0.8, 0.5, 1.0, False),
    "colsample_bytree": (1.0, 0.4, 1.0, False),
    "colsample_bylevel": (1.0, 0.4, 1.0, False),
    "colsample_bynode": (0.5, 0.4, 1.0, False),
    "scale_pos_weight": (1.0, 0.4, 2.5, True),
}
_GROW_POLICIES = ("depthwise", "lossguide")


class BoostingSettings(Settings):
    trials: int = Field(100, ge=0, description="TPE trials for each model; 0 turns tuning off.")
    min_tuning_patients: int = Field(100, ge=0, description="Fewest patients that a model is tuned on.")
    folds: int = Field(5, ge=2, description="Stratified folds of patients, for tuning and for stacking.")
    rounds: int = Field(100, ge=3, description="Trees of an untuned model; tuning tries 1/3 to 3 times that.")
    seed: int = Field(42, ge=0, lt=2**32, description="Random state of the folds, the search and the trees.")


@dataclass(frozen=True)
class Examples:
    """`values` is (rows, features). The others give each row's patient, and that patient's outcome and fold.

    The probability of Poor may only rise with the first `rising` columns.
    """

    values: Floats
    patient: NDArray[np.intp]
    outcome: NDArray[np.int_]
    fold: NDArray[np.intp]
    rising: int = 0


@dataclass(frozen=True)
class Trained:
    """`by_fold` has each fold's model of the other folds, if those have a row."""

    booster: "Booster"
    parameters: Parameters
    by_fold: dict[int, "Booster"]
    tuned: bool

    def predict_held_out(self, values: Floats, fold: NDArray[np.intp]) -> Floats:
        return _predict_held_out(self.by_fold, values, fold)


def deal_folds(outcome: NDArray[np.int_], settings: BoostingSettings) -> NDArray[np.intp]:
    """Each patient's fold. A rare outcome means fewer folds, so that every fold has both if it can."""
    count = np.clip(np.bincount(outcome, minlength=2).min(), 2, settings.folds)
    return deal_out(outcome, int(count), seed=settings.seed)


def train_classifier(
    examples: Examples,
    score: Callable[[Floats], float],
    settings: BoostingSettings,
    *,
    jobs: int = 1,
    fixed: Parameters | None = None,
) -> Trained:
    """Search for the highest `score` of the out-of-fold probabilities, then fit on all rows.

    The hyperparameters in `fixed` are left out of the search.
    """
    # Smoothed, so that one class has a finite log-odds, and the same in all folds, so that it names none.
    prior = float(examples.outcome.sum() + 1) / (len(examples.outcome) + 2)
    fixed = {"seed": settings.seed, "objective": "binary:logistic", "base_score": prior, **(fixed or {})}
    if examples.rising:
        fixed["monotone_constraints"] = (1,) * examples.rising
    chosen: Parameters = {name: untuned for name, (untuned, *_) in _RANGES.items() if name not in fixed}
    chosen |= {"rounds": settings.rounds, "grow_policy": _GROW_POLICIES[0]}
    tuned = _can_tune(examples, settings)
    with _fold_fitter(examples, jobs) as fit_folds:

        def try_out(tried: Parameters) -> float:
            return score(_predict_held_out(fit_folds(tried | fixed), examples.values, examples.fold))

        if tuned:
            chosen = _search(try_out, chosen, settings)
        by_fold = fit_folds(chosen | fixed)
    booster = _boost(_to_matrix(examples.values, examples.outcome), chosen | fixed)
    return Trained(booster, chosen, by_fold, tuned)


def train_regressor(values: Floats, target: Floats, parameters: Parameters, *, seed: int) -> "Booster":
    """A least-squares model with a classifier's hyperparameters."""
    own = {"objective": "reg:squarederror", "base_score": float(target.mean()), "scale_pos_weight": 1}
    return _boost(_to_matrix(values, target), parameters | own | {"seed": seed})


def predict_rows(booster: "Booster", values: Floats) -> Floats:
    return np.asarray(booster.inplace_predict(values), float) if len(values) else np.empty(0)


def dump_booster(booster: "Booster") -> dict[str, Any]:
    return json.loads(booster.save_raw("json"))


def load_booster(document: dict[str, Any]) -> "Booster":
    from xgboost import Booster

    booster = Booster(model_file=bytearray(json.dumps(document), "ascii"))
    booster.set_param({"nthread": 1})
    return booster


def _can_tune(examples: Examples, settings: BoostingSettings) -> bool:
    firsts = np.unique(examples.patient, return_index=True)[1]
    return bool(
        settings.trials
        and len(firsts) >= settings.min_tuning_patients
        and np.bincount(examples.outcome[firsts], minlength=2).min() >= MIN_TUNING_PER_CLASS
    )


def _to_matrix(values: Floats, target: NDArray[Any]) -> "DMatrix":
    from xgboost import DMatrix

    return DMatrix(values, target, nthread=1)


def _boost(matrix: "DMatrix", parameters: Parameters) -> "Booster":
    from xgboost import Booster

    # One thread, since the order of a sum changes its last digits and with them a split.
    options = {name: value for name, value in parameters.items() if name != "rounds"}
    booster = Booster(options | {"tree_method": "hist", "nthread": 1}, [matrix])
    for done in range(parameters["rounds"]):
        booster.update(matrix, done)
    return booster


@contextmanager
def _fold_fitter(examples: Examples, jobs: int) -> Iterator[Callable[[Parameters], dict[int, "Booster"]]]:
    """A function from hyperparameters to each fold's model of the other folds, which it fits side by side."""
    matrices = {
        int(fold): _to_matrix(examples.values[others], examples.outcome[others])
        for fold in np.unique(examples.fold)
        if (others := examples.fold != fold).any()
    }

    def fit_folds(parameters: Parameters) -> dict[int, "Booster"]:
        boosters = pool.map(_boost, matrices.values(), [parameters] * len(matrices))
        return dict(zip(matrices, boosters, strict=True))

    with ThreadPoolExecutor(jobs) as pool:
        yield fit_folds


def _predict_held_out(by_fold: dict[int, "Booster"], values: Floats, fold: NDArray[np.intp]) -> Floats:
    """Each row's probability from the model that has not seen its fold; NaN without one."""
    held_out = np.full(len(values), np.nan)
    for number, booster in by_fold.items():
        held_out[fold == number] = predict_rows(booster, values[fold == number])
    return held_out


def _search(
    score: Callable[[Parameters], float], first: Parameters, settings: BoostingSettings
) -> Parameters:
    """The best hyperparameters among `first` and the other trials; the earliest on a tie."""
    import optuna

    def try_out(trial: "Trial") -> float:
        trial.suggest_int("rounds", settings.rounds // 3, settings.rounds * 3, log=True)
        trial.suggest_categorical("grow_policy", _GROW_POLICIES)
        for name, (_, low, high, log) in _RANGES.items():
            if name in first and isinstance(low, int):
                trial.suggest_int(name, low, int(high), log=log)
            elif name in first:
                trial.suggest_float(name, low, high, log=log)
        return score(trial.params)

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        study = optuna.create_study(
            direction="maximize", sampler=optuna.samplers.TPESampler(seed=settings.seed)
        )
        study.enqueue_trial(first)
        study.optimize(try_out, n_trials=settings.trials)
    finally:
        optuna.logging.set_verbosity(verbosity)
    return study.best_params
