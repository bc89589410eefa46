"""All that a method outside this package may import. These names keep working; see docs/plugins.md."""

from comacast.errors import DataError
from comacast.loading import Band, read_bipolar
from comacast.methods.interface.base import (
    Estimates,
    Fitted,
    Method,
    PatientFeatures,
    Request,
    Settings,
    Step,
    tabulate,
)
from comacast.methods.learning.clinical import encode_clinical
from comacast.methods.learning.forests import ForestSettings, fit_forests, predict_forests
from comacast.methods.learning.learners import fit_learner

__all__ = [
    "Band",
    "DataError",
    "Estimates",
    "Fitted",
    "ForestSettings",
    "Method",
    "PatientFeatures",
    "Request",
    "Settings",
    "Step",
    "encode_clinical",
    "fit_forests",
    "fit_learner",
    "predict_forests",
    "read_bipolar",
    "tabulate",
]
