"""The learner of Sampaio et al. (2023): a k-NN imputer, then one random forest each for outcome and CPC."""

from collections.abc import Mapping

import pandas as pd
from numpy.typing import ArrayLike
from pydantic import Field

from comacast.methods.interface.base import Estimates, Settings
from comacast.methods.learning.learners import Learner, fit_learner


class ForestSettings(Settings):
    neighbours: int = Field(5, ge=1, description="Neighbours of the k-NN imputer.")
    trees: int = Field(200, ge=1, description="Trees in each forest.")
    max_leaves: int = Field(25, ge=2, description="Most leaves in a tree.")
    seed: int = Field(42, ge=0, lt=2**32, description="Random state of the forests.")


def fit_forests(
    table: pd.DataFrame, outcome: ArrayLike, cpc: ArrayLike, settings: ForestSettings, *, prefix: str = ""
) -> dict[str, Learner]:
    """The learners `<prefix>outcome` and `<prefix>cpc`."""
    from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
    from sklearn.pipeline import make_pipeline

    from comacast.methods.learning.imputer import NeighbourImputer

    learners = {}
    for name, forest_type, target in [
        ("outcome", RandomForestClassifier, outcome),
        ("cpc", RandomForestRegressor, cpc),
    ]:
        imputer = NeighbourImputer(settings.neighbours)
        forest = forest_type(settings.trees, max_leaf_nodes=settings.max_leaves, random_state=settings.seed)
        learners[prefix + name] = fit_learner(make_pipeline(imputer, forest), table, target)
    return learners


def predict_forests(learners: Mapping[str, Learner], table: pd.DataFrame, *, prefix: str = "") -> Estimates:
    return Estimates(learners[f"{prefix}outcome"].probability(table), learners[f"{prefix}cpc"].predict(table))
