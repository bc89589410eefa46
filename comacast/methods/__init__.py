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


def find_method(name: str) -> "type[Method[Any]]":
    spelled = name.strip().casefold().replace("_", "-")
    if spelled not in METHODS:
        nearest = "".join(f"did you mean {match!r}? " for match in get_close_matches(spelled, METHODS, 1))
        raise ComacastError(f"unknown method {name!r}; {nearest}choose from {', '.join(METHODS)}")
    module, _, attribute = METHODS[spelled].partition(":")
    return getattr(import_module(module), attribute)
