"""What `validate` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from comacast.validation.calls import cross_calls, score_calls
from comacast.validation.participants import describe_cohort, score_subgroups, trace_flow

TABLE_NAMES = (
    "scores",
    "differences",
    "predictions",
    "importance",
    "calls",
    "call_table",
    "subgroups",
    "flow",
    "cohort_table",
)


@dataclass(frozen=True, repr=False)
class Validation:
    """The tables of docs/validation-results.md. `run` holds the settings, versions and `notes` on reading them."""

    scores: pd.DataFrame
    differences: pd.DataFrame
    predictions: pd.DataFrame
    importance: pd.DataFrame
    run: dict[str, Any]

    @cached_property
    def calls(self) -> pd.DataFrame:
        return score_calls(self.predictions)

    @cached_property
    def call_table(self) -> pd.DataFrame:
        return cross_calls(self.predictions)

    @cached_property
    def subgroups(self) -> pd.DataFrame:
        return score_subgroups(self.predictions, resamples=self.run["resamples"], seed=self.run["seed"])

    @cached_property
    def flow(self) -> pd.DataFrame:
        return trace_flow(self.predictions, self.run["flow"])

    @cached_property
    def cohort_table(self) -> pd.DataFrame:
        return describe_cohort(self.predictions)

    def __repr__(self) -> str:
        from comacast.validation.overview import format_text, tabulate_overview

        return format_text(self, tabulate_overview(self))

    def _repr_html_(self) -> str:
        from comacast.validation.overview import format_html, tabulate_overview

        return format_html(self, tabulate_overview(self))
