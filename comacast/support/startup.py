"""For processes that are wholly ours: the Challenge's scripts and the workers."""

import sys
from importlib import import_module


def import_igraph_without_plotting() -> None:
    """igraph imports pyplot if it can, which is slow and writes a font cache into the home folder."""
    if "matplotlib" in sys.modules:
        return
    sys.modules["matplotlib"] = None  # type: ignore[assignment]  # makes its import fail
    try:
        import_module("igraph")
    finally:
        del sys.modules["matplotlib"]
