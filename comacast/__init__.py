"""Predict recovery from coma after cardiac arrest from EEG. Research software, not a medical device.

The names in `__all__` are the public API. They are imported on first use, so that `--help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from comacast._version import __version__
from comacast.errors import ComacastError, DataWarning

if TYPE_CHECKING:
    from comacast.api.check import check
    from comacast.api.core import explain, extract_features, predict, train
    from comacast.api.demo import demo
    from comacast.api.download import download
    from comacast.api.embedding import embed
    from comacast.api.reports import write_report
    from comacast.api.scores import score
    from comacast.api.simulation import simulate
    from comacast.api.validation import reproduce, validate
    from comacast.cohort.edf import import_edf

_MODULES = {
    "check": "api.check",
    "demo": "api.demo",
    "download": "api.download",
    "embed": "api.embedding",
    "explain": "api.core",
    "extract_features": "api.core",
    "import_edf": "cohort.edf",
    "predict": "api.core",
    "reproduce": "api.validation",
    "score": "api.scores",
    "simulate": "api.simulation",
    "train": "api.core",
    "validate": "api.validation",
    "write_report": "api.reports",
}

__all__ = [
    "ComacastError",
    "DataWarning",
    "__version__",
    "check",
    "demo",
    "download",
    "embed",
    "explain",
    "extract_features",
    "import_edf",
    "predict",
    "reproduce",
    "score",
    "simulate",
    "train",
    "validate",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'comacast' has no attribute {name!r}")
    return getattr(import_module(f"comacast.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
