"""Fitting a method, and the folds behind the thresholds of its calls."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from comacast.dsp.signals import Floats
from comacast.methods.interface.base import Fitted, HeldOut, Method, PatientFeatures, TrainingSet
from comacast.methods.learning.folds import assign_folds
from comacast.model.calls import can_be_called
from comacast.model.thresholds import Thresholds, choose_thresholds, count_patients
from comacast.support.notices import collect_notices

CHECKED_HOURS = (12, 24, 48, 72)  # the Challenge's horizons
_FOLDS = 5
_USUAL_LIMITS = HeldOut(np.empty((0, 0)))


def fit_method(method: Method[Any], training: TrainingSet) -> Fitted:
    import sklearn  # noqa: F401  # its OpenMP library must be loaded for the limit to reach it

    asked_for = {hours: cut for hours, cut in training.earlier.items() if hours in method.training_hours}
    with threadpool_limits(1):
        return method.fit(replace(training, earlier=asked_for))


def runs_folds(method: Method[Any], outcome: NDArray[np.int_], call_folds: bool | None) -> bool:
    """Whether the folds are wanted, and patients with these outcomes could give a threshold."""
    wanted = not method.costly_folds if call_folds is None else call_folds
    return (
        wanted and not method.own_calls and count_patients(outcome, 0, _USUAL_LIMITS).lack == "folds not run"
    )


def fit_with_thresholds(
    method: Method[Any], training: TrainingSet, hours: float, call_folds: bool | None
) -> tuple[Fitted, Thresholds]:
    """The thresholds are checked at `hours`, the horizon of `training`, and at each of its earlier cuts."""
    fitted = fit_method(method, training)
    if method.own_calls:
        return fitted, Thresholds()
    horizons = [h for h in sorted(training.earlier) if not fitted.held_out or h in method.training_hours]
    cuts = [*(training.earlier[h] for h in horizons), training.features]
    usable = np.array([[can_be_called(patient) for patient in cut] for cut in cuts]).T
    held_out, outcome = fitted.held_out, training.outcome[usable[:, -1]]
    if held_out is None:
        if not runs_folds(method, outcome, call_folds):
            return fitted, count_patients(outcome, hours, _USUAL_LIMITS)
        held_out = HeldOut(_predict_out_of_fold(method, training, cuts))
    return fitted, choose_thresholds(held_out, usable, training.outcome, [*horizons, hours])


def _predict_out_of_fold(
    method: Method[Any], training: TrainingSet, cuts: Sequence[Sequence[PatientFeatures]]
) -> Floats:
    """(patients, cuts): each probability from a model that has not seen the patient; NaN without usable EEG."""
    fold, _ = assign_folds(training.outcome, training.hospital, folds=_FOLDS, seed=0)
    probability = np.full((len(fold), len(cuts)), np.nan)
    for number in np.unique(fold):
        with collect_notices():  # they would describe a part of the cohort as if it were the whole
            fitted = fit_method(
                method, replace(training.take(np.flatnonzero(fold != number)), needs_cpc=False)
            )
            for column, cut in enumerate(cuts):
                if rows := [
                    row for row in np.flatnonzero(fold == number).tolist() if can_be_called(cut[row])
                ]:
                    with threadpool_limits(1):
                        estimates = method.predict(fitted, [cut[row] for row in rows])
                    if not np.isfinite(estimates.probability).all():
                        raise FloatingPointError(
                            f"{method.name} gave a probability that is not finite, a bug"
                        )
                    probability[rows, column] = np.clip(estimates.probability, 0, 1)
    return probability
