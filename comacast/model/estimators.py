"""Storing scikit-learn estimators as data: fitted, with skops, and as a recipe that any version can refit."""

import inspect
import io
import zipfile
from importlib import import_module
from typing import Any

import numpy as np

from comacast.errors import ComacastError

# The only classes that a model folder can make us build. A released name is never removed.
_ESTIMATORS = {
    "BaggingClassifier": "sklearn.ensemble",
    "BaggingRegressor": "sklearn.ensemble",
    "DecisionTreeClassifier": "sklearn.tree",
    "DecisionTreeRegressor": "sklearn.tree",
    "ExtraTreesClassifier": "sklearn.ensemble",
    "ExtraTreesRegressor": "sklearn.ensemble",
    "GradientBoostingClassifier": "sklearn.ensemble",
    "GradientBoostingRegressor": "sklearn.ensemble",
    "HistGradientBoostingClassifier": "sklearn.ensemble",
    "HistGradientBoostingRegressor": "sklearn.ensemble",
    "KNNImputer": "sklearn.impute",
    "LinearSVC": "sklearn.svm",
    "LogisticRegression": "sklearn.linear_model",
    "NeighbourImputer": "comacast.methods.learning.imputer",
    "Pipeline": "sklearn.pipeline",
    "QuantileTransformer": "sklearn.preprocessing",
    "RandomForestClassifier": "sklearn.ensemble",
    "RandomForestRegressor": "sklearn.ensemble",
    "Ridge": "sklearn.linear_model",
    "SimpleImputer": "sklearn.impute",
    "StandardScaler": "sklearn.preprocessing",
}

# What those hold beyond the types that skops trusts by itself.
_TRUSTED_TYPES = [
    "comacast.methods.learning.imputer.NeighbourImputer",
    "numpy.dtype",
    "sklearn.ensemble._hist_gradient_boosting.predictor.TreePredictor",
    "sklearn.tree._tree.Tree",
]


def describe_estimator(value: Any) -> Any:
    """The recipe: the class and the parameters that differ from their defaults, as JSON values."""
    if hasattr(value, "get_params"):
        name = type(value).__name__
        if not type(value).__module__.startswith(_ESTIMATORS.get(name, ())):
            raise ComacastError(f"a model folder cannot hold a {name}; it holds {', '.join(_ESTIMATORS)}")
        defaults = inspect.signature(type(value)).parameters
        parameters = value.get_params(deep=False).items()
        changed = {
            key: describe_estimator(v) for key, v in parameters if repr(v) != repr(defaults[key].default)
        }
        return {"class": name, "parameters": changed}
    if isinstance(value, list | tuple):
        return [describe_estimator(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def build_estimator(recipe: Any) -> Any:
    if isinstance(recipe, dict) and "class" in recipe:
        estimator_type = getattr(import_module(_ESTIMATORS[recipe["class"]]), recipe["class"])
        parameters = {key: build_estimator(value) for key, value in recipe["parameters"].items()}
        if "steps" in parameters:
            parameters["steps"] = [tuple(step) for step in parameters["steps"]]
        return estimator_type(**parameters)
    return [build_estimator(item) for item in recipe] if isinstance(recipe, list) else recipe


def dump_estimator(estimator: Any) -> bytes:
    import skops.io

    return skops.io.dumps(estimator, compression=zipfile.ZIP_DEFLATED, compresslevel=1)


def load_estimator(content: bytes) -> Any:
    """Raises `TypeError` at a type that is not trusted, before building anything."""
    import skops.io

    return skops.io.load(io.BytesIO(content), trusted=_TRUSTED_TYPES)
