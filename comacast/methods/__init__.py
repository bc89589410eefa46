"""The methods, by name. Each is imported when it is first asked for."""

from difflib import get_close_matches
from importlib import import_module
from typing import TYPE_CHECKING, Any

from comacast.errors import ComacastError

if TYPE_CHECKING:
    from comacast.methods.interface.base import Method

DEFAULT_METHOD = "ciplv-graph"
HOURLY_METHODS = ("trajectory", "patterns")  # those that can read a table of hours, the default first

METHODS = {
    "ciplv-graph": "comacast.methods.ciplv_graph:CiplvGraph",
    "trajectory": "comacast.methods.trajectory:Trajectory",
    "patterns": "comacast.methods.patterns:Patterns",
    "synchrony": "comacast.methods.synchrony:Synchrony",
    "multiband": "comacast.methods.multiband:Multiband",
    "multilevel-xgb": "comacast.methods.multilevel_xgb:MultilevelXgb",
    "vgg-forest": "comacast.methods.vgg_forest:VggForest",
}


class UnknownMethodError(ComacastError):
    """Neither comacast nor an installed plug-in has a method of this name."""


def find_method(name: str) -> "type[Method[Any]]":
    """The name is only ever looked up, among these methods and then among the installed plug-ins."""
    from comacast.methods.plugins import list_plugins, load_plugin, spell_name

    if (spelled := spell_name(name)) in METHODS:
        module, _, attribute = METHODS[spelled].partition(":")
        return getattr(import_module(module), attribute)
    if spelled in (plugins := list_plugins()):
        return load_plugin(spelled, plugins[spelled])
    names = list(METHODS | plugins)
    nearest = "".join(f"did you mean {match!r}? " for match in get_close_matches(spelled, names, 1))
    raise UnknownMethodError(f"unknown method {name!r}; {nearest}choose from {', '.join(names)}")
