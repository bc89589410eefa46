"""Methods that other installed packages offer. Only one that is asked for by name is ever imported."""

import inspect
from collections import defaultdict
from importlib.metadata import EntryPoint, distributions
from typing import TYPE_CHECKING, Any

from comacast.errors import ComacastError

if TYPE_CHECKING:
    from comacast.methods.interface.base import Method

GROUP = "comacast.methods"

# Keys of a settings file, and the candidates that `validate` adds.
_RESERVED = ("method", "hours", "call-folds", "clinical", "table", "forest", "estimator")


def spell_name(name: str) -> str:
    return name.strip().casefold().replace("_", "-")


def list_plugins() -> dict[str, list[EntryPoint]]:
    """The entry points under each name, from the packages' metadata alone."""
    plugins: dict[str, dict[str, EntryPoint]] = defaultdict(dict)
    for package in distributions():
        try:
            entries = package.entry_points.select(group=GROUP)
        except (OSError, ValueError, TypeError):  # one package's damaged metadata must not hide the others
            continue
        for entry in entries:
            plugins[spell_name(entry.name)].setdefault(entry.value, entry)
    return {name: list(plugins[name].values()) for name in sorted(plugins) if name not in _RESERVED}


def describe_package(entry: EntryPoint) -> str:
    return f"{entry.dist.name} {entry.dist.version}" if entry.dist else entry.value


def load_plugin(name: str, entries: list[EntryPoint]) -> "type[Method[Any]]":
    if len(entries) > 1:
        packages = " and ".join(sorted(map(describe_package, entries)))
        raise ComacastError(f"the method {name} is offered by {packages}; uninstall or rename one")
    try:
        loaded = entries[0].load()
        fault = _find_fault(loaded, name)
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        raise _report(name, entries[0], f"cannot be loaded ({cause})") from error
    if fault:
        raise _report(name, entries[0], fault)
    return loaded


def _report(name: str, entry: EntryPoint, fault: str) -> ComacastError:
    return ComacastError(
        f"the plug-in {name} of {describe_package(entry)}: {entry.value} {fault}; mend or uninstall that package"
    )


def _find_fault(loaded: Any, name: str) -> str | None:
    from comacast.methods.interface.base import Method, Settings

    if not (isinstance(loaded, type) and issubclass(loaded, Method)):
        return "is not a subclass of comacast.plugin.Method"
    if inspect.isabstract(loaded):
        return f"lacks {', '.join(sorted(loaded.__abstractmethods__))}"
    if getattr(loaded, "name", None) != name:
        return f"needs name = {name!r}, as its entry point has"
    settings = getattr(loaded, "settings_type", None)
    if not (isinstance(settings, type) and issubclass(settings, Settings)):
        return "needs a settings_type, which is comacast.plugin.Settings or a subclass"
    return None
