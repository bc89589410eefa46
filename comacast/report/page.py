"""A report as data, and as one HTML file that needs nothing else."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from comacast._version import __version__
from comacast.support.notices import printable


@dataclass(frozen=True)
class Section:
    """Its parts are shown in this order. `image` comes from `embed`; `facts` are names with their values."""

    title: str
    paragraphs: Sequence[str] = ()
    image: str | None = None
    table: pd.DataFrame | None = None
    facts: Sequence[tuple[str, str]] = ()
    items: Sequence[str] = ()
    level: int = 2


@dataclass(frozen=True)
class Page:
    title: str
    warnings: Sequence[str]
    headline: str
    sections: Sequence[Section]


def render_page(page: Page) -> str:
    return render_template("page.html", page=page)


def render_template(name: str, /, **values: object) -> str:
    """Whatever is not `Markup` is shown as text."""
    return _load_templates().get_template(name).render(**values, version=__version__)


@cache
def _load_templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("comacast.report"),
        autoescape=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def format_value(value: object) -> str:
    """Settings or facts, however nested, as one line of text."""
    if value is None or value in ({}, [], ()):
        return "none"
    if isinstance(value, dict):
        return "; ".join(
            f"{name}: ({format_value(item)})" if isinstance(item, dict) else f"{name} = {format_value(item)}"
            for name, item in value.items()
        )
    if isinstance(value, list | tuple):
        return ", ".join(map(format_value, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)
