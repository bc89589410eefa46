"""The optional dependencies."""

from importlib.util import find_spec

from comacast.errors import ComacastError

EXTRA_MODULES = {"xgboost": ("xgboost", "optuna"), "deep": ("torch",), "cluster": ("distributed",)}


def require_extra(extra: str | None, user: str) -> None:
    if extra and not all(find_spec(module) for module in EXTRA_MODULES[extra]):
        raise ComacastError(
            f"{user} needs the extra '{extra}'; in a clone of comacast, run: pip install '.[{extra}]'"
        )
