"""Columns of a feature table that measure nothing: counters, and the labels in disguise."""

import numpy as np
import pandas as pd

from comacast.cohort.names import normalise_name, recognise_name, split_words
from comacast.cohort.values import find_numbers, is_missing

_BOOKKEEPING = ("simulated", "hour", "index", "level0", "row", "rownumber", "rowid", "id")
_OUTCOME_WORDS = {"outcome", "cpc", "mrs", "gos", "gose", "died", "dead", "death", "deceased", "mortality"}
_OUTCOME_WORDS |= {"alive", "survived", "survival", "survivor", "wlst"}
_MOST_GRADES = 10  # outcome scales have up to eight
_FEWEST_ROWS = 8  # so many fall in order by chance once in 20,000 times
_FEWEST_IN_GROUP = 5  # two groups of five match a flag by chance once in 126 times
_FEWEST_TO_MATCH = 20
_SHARE_OF_ERRORS_LEFT = 0.15  # in I-CARE, knowing who died leaves 0.13 of a blind guess's errors
_SHARE_OF_VARIANCE_LEFT = 0.02  # classes that lie 14 standard deviations apart
_MISSING_GRADE = "(missing)"


def judge_texts(column: str, texts: list[str], labels: pd.DataFrame) -> str | None:
    """Why a column is no feature, as far as its name and its words tell. None if it may be one."""
    known = pd.Series([None if is_missing(t) else t.casefold() for t in texts], labels.index, dtype=object)
    if cause := _judge_name(column, known.nunique()):
        return cause
    in_words = not find_numbers(known.dropna().iloc[:1].to_dict())
    label = _find_restated_label(known, labels) if in_words else None
    return label and f"is the {label} in other words"


def judge_numbers(values: pd.Series, labels: pd.DataFrame, lines: list[int]) -> str | None:
    """Why these numbers, in the order of the patients' ids and from these lines, are no feature."""
    if _counts_rows(values) or _counts_rows(values.set_axis(lines).sort_index()):
        return "numbers the rows or the patients"
    label = _find_restated_label(values, labels)
    return label and f"is the {label} recoded"


def _judge_name(column: str, distinct: int) -> str | None:
    name = normalise_name(column)
    if recognise_name(column) in ("Patient", "Hospital", "Outcome", "CPC") or name in _BOOKKEEPING:
        return "is a label or an identifier"
    if name.rstrip("0123456789") == "unnamed":
        return "is the row number that pandas saves"
    if distinct <= _MOST_GRADES and split_words(column) & _OUTCOME_WORDS:
        return "is named as an outcome"
    return None


def _counts_rows(values: pd.Series) -> bool:
    """Whether the values number the rows, also after rows were dropped or shuffled, or by hospital."""
    numbers = values.dropna().to_numpy()
    if len(numbers) < _FEWEST_ROWS:
        return False
    steps = np.diff(numbers)
    usual = np.median(steps)
    if usual and np.isclose(steps, usual, rtol=0.02, atol=0).mean() >= 0.8:
        return True
    ordered = np.diff(np.sort(numbers))
    if not ordered.all():
        return False
    if np.allclose(ordered, ordered[0], rtol=0.02, atol=0):
        return True
    # Of n whole numbers measured within a range r, no two are equal with a chance of about exp(-n² / 2r).
    crowded = len(numbers) ** 2 / (2 * np.ptp(numbers)) > 7
    return bool((numbers % 1 == 0).all() and (crowded or (steps > 0).all() or (steps < 0).all()))


def _find_restated_label(values: pd.Series, labels: pd.DataFrame) -> str | None:
    """The label that these numbers or words restate, if any. Both are indexed alike."""
    outcome, cpc = labels["outcome"], labels["cpc"].dropna()
    graded = values.nunique() <= _MOST_GRADES
    if graded or values.nunique() == labels["hospital"].nunique():
        for column, name in [("outcome", "Outcome"), ("cpc", "CPC"), ("hospital", "Hospital")]:
            if _match_one_to_one(values, labels[column]):
                return name
    if graded and _tell_outcome(values.astype(object).fillna(_MISSING_GRADE), outcome):
        return "Outcome"
    if values.hasnans and _tell_outcome(values.isna(), outcome):  # such as the day of death
        return "Outcome"
    if graded and _follow_from(values[cpc.index].dropna(), cpc):
        return "CPC"
    if not graded and pd.api.types.is_numeric_dtype(values):
        for name, label in [("Outcome", outcome), ("CPC", cpc)]:
            if _cluster_by(values[label.index].dropna(), label):
                return name
    return None


def separates_outcomes(values: pd.Series, outcome: pd.Series) -> bool:
    """Whether one threshold tells every Good patient from every Poor one, which no known marker does."""
    good, poor = values[outcome == 0].dropna(), values[outcome == 1].dropna()
    enough = min(len(good), len(poor)) >= 2 * _FEWEST_IN_GROUP
    return enough and bool(good.max() < poor.min() or poor.max() < good.min())


def _match_one_to_one(values: pd.Series, label: pd.Series) -> bool:
    pairs = pd.DataFrame({"value": values, "label": label}).dropna()
    distinct = len(pairs.drop_duplicates())
    return len(pairs) >= _FEWEST_TO_MATCH and distinct > 1 and set(pairs.nunique()) == {distinct}


def _tell_outcome(grades: pd.Series, outcome: pd.Series) -> bool:
    by_grade = outcome.groupby(pd.factorize(grades)[0])
    poor, total = by_grade.sum(), by_grade.size()
    blind_errors = min(poor.sum(), (total - poor).sum())
    if blind_errors < _FEWEST_IN_GROUP or len(total) > max(2, blind_errors - 3):
        return False
    return bool(np.minimum(poor, total - poor).sum() <= _SHARE_OF_ERRORS_LEFT * blind_errors)


def _follow_from(values: pd.Series, cpc: pd.Series) -> bool:
    if len(values) < _FEWEST_TO_MATCH or len(values) - values.value_counts().max() < _FEWEST_IN_GROUP:
        return False
    return bool(values.groupby(cpc).nunique().max() == 1)


def _cluster_by(values: pd.Series, label: pd.Series) -> bool:
    """Whether the values are the label with a little noise."""
    if len(values) < _FEWEST_TO_MATCH:
        return False
    centres = values.groupby(label).transform("mean")
    return bool(((values - centres) ** 2).mean() < _SHARE_OF_VARIANCE_LEFT * centres.var(ddof=0))
