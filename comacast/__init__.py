"""Predict recovery from coma after cardiac arrest from EEG. Research software, not a medical device.

The names in `__all__` are the public API. They are imported on first use, so that `--help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from comacast._version import __version__
from comacast.errors import ComacastError, DataWarning

if TYPE_CHECKING:
    from comacast.api.core import explain, extract_features, predict, score, train

_MODULES = {
    "explain": "api.core",
    "extract_features": "api.core",
    "predict": "api.core",
    "score": "api.scores",
    "train": "api.core",
}

__all__ = [
    "ComacastError",
    "DataWarning",
    "__version__",
    "explain",
    "extract_features",
    "predict",
    "score",
    "train",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'comacast' has no attribute {name!r}")
    return getattr(import_module(f"comacast.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
