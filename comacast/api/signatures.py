"""Holding the arguments of every public function to its annotations, so that a wrong type says what is accepted.

What can never be right is refused before any work. One plain value in place of another, such as `hours="24"`
or `patient=284`, often is right, so the function gets it, and the type is blamed only if the function trips.
`Annotated[..., "words"]` says what to give where the types alone would say too little.
"""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set, ValuesView
from datetime import date, datetime, tzinfo
from difflib import get_close_matches
from functools import wraps
from numbers import Integral, Number, Real
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

from comacast.errors import ComacastError

_FITS, _DOUBTFUL, _WRONG = range(3)
_PLAIN = (str, Number, np.generic, date, tzinfo, NoneType, type(pd.NA), type(pd.NaT))
_LISTS = (Sequence, Set, ValuesView, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)
_STAND_INS: dict[type, tuple[type, ...]] = {
    float: (Real,),
    int: (Integral,),
    bool: (bool, np.bool_),
    pd.DataFrame: (pd.DataFrame, pd.Series),
}
_WORDS: dict[Any, str] = {
    os.PathLike: "a path",
    str: "text",
    float: "a number",
    int: "a whole number",
    bool: "True or False",
    datetime: "a datetime",
    Mapping: "a dict",
    Callable: "a function",
    pd.DataFrame: "a DataFrame",
}
_TRIPS = (TypeError, AttributeError, ValueError)


def check_arguments(function: Callable[..., Any]) -> Callable[..., Any]:
    signature, hints = inspect.signature(function), get_type_hints(function)
    marked = get_type_hints(function, include_extras=True)
    wordings = {name: get_args(hint)[1] for name, hint in marked.items() if get_origin(hint) is Annotated}
    rest = next((name for name, p in signature.parameters.items() if p.kind is p.VAR_KEYWORD), "")
    if rest:  # `**options: Unpack[RunOptions]`
        hints |= get_type_hints(get_args(hints.pop(rest))[0])

    @wraps(function)
    def checked(*positional: Any, **named: Any) -> Any:
        given = signature.bind(*positional, **named).arguments
        given |= given.pop(rest, {})
        if unknown := sorted(given.keys() - hints.keys()):
            nearest = "".join(f"; did you mean {name!r}?" for name in get_close_matches(unknown[0], hints, 1))
            raise TypeError(f"{function.__name__}: unexpected keyword argument {unknown[0]!r}{nearest}")
        doubts = []
        for name in [name for name in given if name in hints]:
            if (
                isinstance(given[name], Iterator)
                and _list_item_hints(hints[name])
                and not hasattr(given[name], "read")
            ):
                given[name] = list(given[name])  # looking would use it up
            if verdict := _judge(given[name], hints[name]):
                doubts.append(_refuse(function.__name__, name, given[name], hints[name], wordings.get(name)))
                if verdict == _WRONG:
                    raise doubts[-1]
        try:
            return function(**given)
        except _TRIPS as error:
            if doubts:
                raise doubts[0] from error
            raise

    return checked


def _list_options(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _list_item_hints(hint: Any) -> list[Any]:
    return [get_args(o)[0] for o in _list_options(hint) if get_origin(o) in (Sequence, Iterable, list)]


def _list_kinds(hint: Any) -> list[Any]:
    """The classes that the hint names, apart from those of lists."""
    options = [option for option in _list_options(hint) if not _list_item_hints(option)]
    return [type(get_args(o)[0]) if get_origin(o) is Literal else get_origin(o) or o for o in options]


def _list_items(value: Any) -> list[Any] | None:
    if isinstance(value, np.ndarray):
        return value.ravel().tolist()
    return list(value) if isinstance(value, _LISTS) and not isinstance(value, str | bytes) else None


def _judge(value: Any, hint: Any) -> int:
    kinds, item_hints = _list_kinds(hint), _list_item_hints(hint)
    if Any in kinds or any(isinstance(value, _STAND_INS.get(kind, kind)) for kind in kinds):
        return _FITS
    if item_hints:  # one item stands for a list of one
        items = list(value) if isinstance(value, Mapping) and item_hints == [str] else _list_items(value)
        if items is not None:
            return max((_judge(item, item_hints[0]) for item in items), default=_FITS)
        return max(_judge(value, item_hints[0]), _DOUBTFUL)
    if not (isinstance(value, _PLAIN) or (isinstance(value, np.ndarray) and not value.ndim)):
        return _WRONG
    if os.PathLike in kinds or not any(issubclass(kind, _PLAIN) for kind in kinds if kind is not NoneType):
        return _WRONG
    return _WRONG if kinds == [bool] and isinstance(value, str) else _DOUBTFUL  # "no" would count as True


def _refuse(function: str, name: str, value: Any, hint: Any, wording: str | None) -> ComacastError:
    item_hints, given = _list_item_hints(hint), _name_value(value)
    if item_hints and isinstance(value, list | tuple) and (items := value):
        given += f" that holds {_name_value(max(items, key=lambda item: _judge(item, item_hints[0])))}"
    return ComacastError(f"{function}: {name} is {given}; give {wording or _describe(hint)}")


def _name_value(value: Any) -> str:
    if isinstance(value, _PLAIN):
        return repr(value)[:40]
    return f"of type {type(value).__name__}"


def _describe(hint: Any) -> str:
    kinds = [kind for kind in _list_kinds(hint) if kind is not NoneType]
    kinds = [kind for kind in kinds if not (kind is str and os.PathLike in kinds)]
    kinds.sort(key=lambda kind: kind is not pd.DataFrame)
    words = [_WORDS.get(kind) or getattr(kind, "described", kind.__name__) for kind in kinds]
    for item_hint in _list_item_hints(hint):
        item = _describe(item_hint)
        words.append("a list of them" if item == " or ".join(words) else f"a list, each {item}")
    return " or ".join(dict.fromkeys(words))
