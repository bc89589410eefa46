"""Choosing the method and its settings: defaults, then a TOML file, then the environment, then arguments."""

import json
import math
import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import ValidationError

from comacast.cohort.text import normalise_name, read_text
from comacast.cohort.values import is_missing, parse_flag, parse_number
from comacast.errors import ComacastError
from comacast.methods import DEFAULT_METHOD, METHODS, find_method
from comacast.methods.interface.base import Method
from comacast.methods.plugins import list_plugins
from comacast.support.files import PathLike
from comacast.support.notices import notify

DEFAULT_HOURS = 72.0

ConfigSource = Annotated[
    PathLike | Mapping[str, Any] | None, "the path of a TOML file, or a dict of the same shape"
]

_SETTINGS_NAME = "comacast.toml"
_ENTRY_FOLDER = Path(__file__).resolve().parents[2]


@dataclass(frozen=True)
class Config:
    method_name: str
    hours: float
    tables: Mapping[str, Mapping[str, Any]]
    source: str
    call_folds: bool | None = None  # None leaves it to the method; see docs/calls.md

    def build_method(self, name: str | None = None, **overrides: Any) -> Method[Any]:
        """The named method, or else the configured one, with its settings."""
        method_type = find_method(self.method_name if name is None else name)
        return build_method(method_type, {**self.tables.get(method_type.name, {}), **overrides}, self.source)


def load_config(source: ConfigSource = None, *, entry_folder: Path = _ENTRY_FOLDER) -> Config:
    """`source` is a TOML file or a mapping of the same shape; see docs/settings.md for the fallbacks."""
    if source is None:
        source = os.environ.get("COMACAST_CONFIG") or _find_entry_settings(entry_folder) or {}
    where = "settings" if isinstance(source, Mapping) else str(source)
    given = source if isinstance(source, Mapping) else _read_toml(Path(source))
    keys = ["method", "hours", "call_folds", *METHODS]
    if not set(given) <= set(keys):
        keys = [*list_plugins(), *keys]
    values = _match_keys(given, keys, where)

    method_name = os.environ.get("COMACAST_METHOD", "").strip() or str(values.pop("method", DEFAULT_METHOD))
    values.pop("method", None)
    hours = check_hours(values.pop("hours", DEFAULT_HOURS), f"{where}: ")
    call_folds = _check_switch("call_folds", values.pop("call_folds", None), where)
    tables = {}
    for name, table in values.items():
        if not isinstance(table, Mapping):
            raise ComacastError(f"{where}: {name} must be a table; write [{name}] above its settings")
        if name in METHODS:
            table = build_method(find_method(name), table, where).settings.model_dump(exclude_unset=True)
        tables[name] = table  # a plug-in is imported, and its table checked, only when it is used
    return Config(method_name, hours, tables, where, call_folds)


def _find_entry_settings(entry_folder: Path) -> Path | None:
    """The file beside `team_code.py`. One that merely lies in the working folder must not change a result."""
    beside_entry, here = entry_folder / _SETTINGS_NAME, Path(_SETTINGS_NAME)
    is_entry = (entry_folder / "team_code.py").is_file() and beside_entry.is_file()
    if os.path.isfile(here) and not (is_entry and here.samefile(beside_entry)):  # noqa: PTH113 - never raises
        notify(
            "unused settings",
            f"{here.absolute()}: is not read; to use it, give --config {here} or set COMACAST_CONFIG",
        )
    return beside_entry if is_entry else None


def _check_switch(name: str, value: object, where: str) -> bool | None:
    try:
        flag = parse_flag(str(value))
    except ValueError:
        raise ComacastError(f"{where}: {name} is {value}; give true or false") from None
    return None if math.isnan(flag) else bool(flag)


def check_hours(hours: object, where: str = "") -> float:
    try:
        number = parse_number(str(hours))
    except ValueError:
        number = math.nan
    if not number > 0:
        raise ComacastError(f"{where}hours is {hours}; give a positive number such as 12, 24, 48 or 72")
    return number


def build_method(method_type: type[Method[Any]], table: Mapping[str, Any], where: str) -> Method[Any]:
    where = f"{where}: [{method_type.name}]"
    fields = method_type.settings_type.model_fields
    values = _match_keys(table, fields, where)
    for key, value in values.items():
        if get_origin(fields[key].annotation) is Literal and isinstance(value, str):
            choices = {normalise_name(str(choice)): choice for choice in get_args(fields[key].annotation)}
            values[key] = choices.get(normalise_name(value), value)
    try:
        return method_type(method_type.settings_type(**values))
    except ValidationError as error:
        first = error.errors()[0]
        setting = f"{first['loc'][0]} = {first['input']!r}: " if first["loc"] else ""
        raise ComacastError(f"{where} {setting}{first['msg'].removeprefix('Value error, ')}") from None


def _match_keys(given: Mapping[str, Any], valid: Iterable[str], where: str) -> dict[str, Any]:
    """The values under their proper keys, whatever the case. An empty value leaves the default."""
    spellings = {normalise_name(key): key for key in valid}
    values = {}
    for key, value in given.items():
        proper = spellings.get(normalise_name(str(key)))
        if not spellings:
            raise ComacastError(f"{where}: has no settings; remove {key!r}")
        if proper is None:
            nearest = spellings[get_close_matches(normalise_name(str(key)), spellings, 1, 0)[0]]
            hint = "; a method's settings go under its [name]" if "method" in spellings else ""
            raise ComacastError(f"{where}: unknown key {key!r}; the nearest valid one is {nearest!r}{hint}")
        if proper in values:
            raise ComacastError(f"{where}: {proper} is set twice; keep one")
        if not (isinstance(value, str) and is_missing(value) and value.strip().casefold() != "none"):
            values[proper] = value
    return values


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(map(_quote_bare_value, read_text(path).split("\n"))))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ComacastError(f"{path}: is not valid TOML: {error}") from None


def _quote_bare_value(line: str) -> str:
    """Make TOML of what people type: `method = trajectory`, `TRUE`, `yes`, `0,2`, curly quotes or nothing."""
    match = re.fullmatch(r"(\s*[\w.-]+\s*=)\s*[\u201c\u2018]?([\w.,/+-]*)[\u201d\u2019]?\s*(?:#.*)?", line)
    if not match or re.fullmatch(r"[1-9]\d{0,2},\d{3}", match[2]):  # 1,000 could be a thousand or one
        return line
    try:
        tomllib.loads(line)
    except tomllib.TOMLDecodeError:
        return f"{match[1]} {json.dumps(match[2].replace(',', '.'))}"
    return line
