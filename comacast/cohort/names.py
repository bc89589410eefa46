"""The names of a patient's values, as people type them in a file or above a column.

A name is recognised only if it leaves no doubt. `Good outcome`, `CPC at discharge`, `Age (months)` and
`Hospital number` mean something else, so they get a suggestion and are not read.
"""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache

_YES_NO = "(yn|yesno|truefalse|01|10|1yes|1yes0no|0no1yes)?"
_FOLLOW_UP = "(at|after)?((3|6|12|three|six)(m|mo|mos|mths?|months?)|(90|180)(d|days?)|1(y|yr|year)|followup)"
_MINUTES = "(in)?(mins?|minutes)"

# Patterns of normalised names. `ROSC time` is a time of day, and a bare `ID` is often a row number.
_SPELLINGS = {
    "Patient": "(patient|pat|pt|subject|participant|study|case|record)(id|no|nr|number|code)|subject|participant",
    "Hospital": "hospitalname|(study)?(site|centre|center)",
    "Age": "(patient)?age(at(cardiac)?(arrest|admission))?((in)?(y|yrs?|years?))?",
    "Sex": "(patient)?(sex|gender)(atbirth)?(mf|fm|malefemale|femalemale)?",
    "ROSC": f"(time|minutes)(to|until)rosc({_MINUTES})?|rosc{_MINUTES}",
    "OHCA": f"(ohca|outofhospital((cardiac)?arrest)?){_YES_NO}",
    "Shockable Rhythm": f"((initial|first)?(shockable(initial|first)?(rhythm)?|rhythmshockable)|vfib|vfvt){_YES_NO}",
    "TTM": "(ttm(target)?(temp|temperature)?|target(ed)?(temp|temperature)(management)?)(in)?(º?c|degc|celsius)?",
    "Outcome": f"({_FOLLOW_UP})?(neuro|neurologic|neurological)?outcome({_FOLLOW_UP})?(goodpoor|0good1poor)?",
    "CPC": f"({_FOLLOW_UP})?(cpc|cerebralperformancecategory)(score)?({_FOLLOW_UP})?(15)?",
    "Simulated": "simulated",
}
_RELATED_WORDS = {
    "Patient": {"id", "mrn"},
    "Hospital": {"site", "centre", "center", "clinic"},
    "Sex": {"gender", "male", "female"},
    "ROSC": {"downtime"},
    "OHCA": {"ihca", "location"},
    "Shockable Rhythm": {"shockable", "rhythm", "vf"},
    "TTM": {"temperature", "temp", "cooling", "cooled", "hypothermia"},
    "Outcome": {"result", "label", "survived", "survival", "died", "death"},
}

FIELD_NAMES = tuple(_SPELLINGS)


@lru_cache(maxsize=1024)
def normalise_name(name: str) -> str:
    """A field or column name without case, spacing and punctuation: `Shockable Rhythm` is `shockablerhythm`."""
    return re.sub(r"[\W_]+", "", name).casefold()


def split_words(name: str) -> set[str]:
    """The lower-case words of a name: `bestCPC_6m` has `best`, `cpc` and `m`."""
    return set(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()))


@lru_cache(maxsize=2**14)
def recognise_name(written: str) -> str | None:
    """The one of `FIELD_NAMES` that `written` stands for: `Gender` is `Sex`."""
    key = normalise_name(written)
    matches = (
        n for n, pattern in _SPELLINGS.items() if key == normalise_name(n) or re.fullmatch(pattern, key)
    )
    return next(matches, None)


def find_spellings(name: str, written: Iterable[str]) -> list[str]:
    """Those of `written` that stand for `name`. Where the name itself is there, no other spelling counts."""
    written = list(written)
    exact = [other for other in written if normalise_name(other) == normalise_name(name)]
    return exact or [other for other in written if recognise_name(other) == name]


def suggest_name(written: str, valid: Iterable[str]) -> str | None:
    """The valid name that is nearest to one which was not recognised, if any is near."""
    names = {normalise_name(name): name for name in valid}
    if near := get_close_matches(normalise_name(written)[:80], names, 1, 0.75):
        return names[near[0]]
    words = split_words(written)
    named = [name for name in names.values() if split_words(name) <= words]
    related = [name for name in names.values() if _RELATED_WORDS.get(name, set()) & words]
    return next(iter(named + related), None)


def describe_unused(written: Iterable[str], absent: Iterable[str]) -> str:
    """The names in quotes, each with the absent one that it may mean."""
    absent = list(absent)
    parts = []
    for name in written:
        meant = suggest_name(name, absent)
        # Under a name such as `Good outcome`, 1 means the opposite of ours.
        coding = " and write Good or Poor in it" if meant == "Outcome" else ""
        parts.append(repr(name[:40]) + (f" (if it means {meant}, name it so{coding})" if meant else ""))
    return ", ".join(parts)
