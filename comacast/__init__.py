"""Predict recovery from coma after cardiac arrest from EEG. Research software, not a medical device.

The names in `__all__` are the public API. They are imported on first use, so that `--help` is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from comacast._version import __version__
from comacast.errors import ComacastError, DataWarning

if TYPE_CHECKING:
    from comacast.api.check import check
    from comacast.api.demo import demo
    from comacast.api.download import download
    from comacast.api.embed import embed
    from comacast.api.features import extract_features
    from comacast.api.importing import import_cohort
    from comacast.api.predict import explain, predict
    from comacast.api.report import write_report
    from comacast.api.reproduce import reproduce
    from comacast.api.review import review
    from comacast.api.score import score
    from comacast.api.simulate import simulate
    from comacast.api.train import train
    from comacast.api.validate import validate
    from comacast.sources.importing import import_edf

_MODULES = {
    "check": "api.check",
    "demo": "api.demo",
    "download": "api.download",
    "embed": "api.embed",
    "explain": "api.predict",
    "extract_features": "api.features",
    "import_cohort": "api.importing",
    "import_edf": "sources.importing",
    "predict": "api.predict",
    "reproduce": "api.reproduce",
    "review": "api.review",
    "score": "api.score",
    "simulate": "api.simulate",
    "train": "api.train",
    "validate": "api.validate",
    "write_report": "api.report",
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
    "import_cohort",
    "import_edf",
    "predict",
    "reproduce",
    "review",
    "score",
    "simulate",
    "train",
    "validate",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'comacast' has no attribute {name!r}")
    from comacast.api.signatures import check_arguments

    function = check_arguments(getattr(import_module(f"comacast.{_MODULES[name]}"), name))
    function.__module__ = __name__  # where pickle looks for it
    return globals().setdefault(name, function)


def __dir__() -> list[str]:
    return sorted(__all__)
