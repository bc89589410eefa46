"""The trees, their blend and the threshold, fitted so that no patient is judged by a model that saw them."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from comacast.dsp.signals import Floats
from comacast.methods.learning.error_rates import CONFIDENCE, MAX_FALSE_POOR_RATE
from comacast.methods.learning.folds import assign_folds
from comacast.methods.trajectory.calibration import Blend, fit_blend
from comacast.methods.trajectory.examples import Examples, Integers, weigh_rows
from comacast.methods.trajectory.threshold import Threshold, choose_threshold
from comacast.methods.trajectory.trees import MEMBERS, SHARES, Trees, TreeSettings, fit_trees


class EnsembleSettings(TreeSettings):
    folds: int = Field(default=5, ge=2, le=100, description="Folds behind the calibration and the threshold.")
    max_false_positive_rate: float = Field(
        default=MAX_FALSE_POOR_RATE,
        gt=0,
        lt=1,
        description="Largest share of Good patients that may be called Poor.",
    )
    confidence: float = Field(
        default=CONFIDENCE, gt=0, lt=1, description="Confidence with which that share is held."
    )


@dataclass(frozen=True)
class Ensemble:
    trees: Trees
    blend: Blend
    threshold: Threshold
    folds_by: str
    held_out: Floats = field(default_factory=lambda: np.empty(0))  # of each training course; not stored

    def predict(self, examples: Examples) -> Floats:
        """The probability of Poor for each of the courses."""
        return self.blend.predict(self.trees.score(examples), examples.courses.stage)


def fit_ensemble(
    examples: Examples,
    outcomes: Integers,
    hospitals: NDArray[np.str_],
    settings: EnsembleSettings,
) -> Ensemble:
    """Fit on patients numbered like `outcomes` and `hospitals`.

    The threshold is set on each Good patient's highest held-out probability over the stages, so it holds
    at every horizon, and for someone who looks at each horizon in turn.
    """
    courses = examples.courses
    fold, folds_by = assign_folds(outcomes, hospitals, folds=settings.folds, seed=settings.seed)
    scores = np.zeros((len(courses.table), len(MEMBERS)))
    for number in np.unique(fold):
        held = fold == number
        rest = fit_trees(examples.of_patients(~held), outcomes, settings)
        scores[held[courses.patient]] = rest.score(examples.of_patients(held))

    trees = fit_trees(examples, outcomes, settings)
    weights = weigh_rows(courses, outcomes) * len(outcomes) / len(scores)
    blend = fit_blend(
        scores,
        courses.stage,
        outcomes[courses.patient],
        weights,
        prior_log_odds=trees.prior_log_odds,
        shares=SHARES,
        hospitals=np.unique(hospitals, return_inverse=True)[1][courses.patient],
    )
    held_out, highest = blend.predict(scores, courses.stage), np.zeros(len(outcomes))
    np.maximum.at(highest, courses.patient, held_out)
    threshold = choose_threshold(
        highest[outcomes == 0],
        highest[outcomes == 1],
        max_rate=settings.max_false_positive_rate,
        confidence=settings.confidence,
    )
    return Ensemble(trees, blend, threshold, folds_by, held_out)
