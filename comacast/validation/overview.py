"""One screen of what matters most, for the terminal, a notebook and the top of the report."""

import math
import textwrap
from collections.abc import Sequence
from html import escape

import pandas as pd

from comacast.methods.learning.error_rates import MAX_FALSE_POOR_RATE
from comacast.scoring import FALSE_POSITIVE_RATE, POOLED
from comacast.support.notices import printable
from comacast.validation.bootstrap import WITHIN_HOSPITAL_AUROC
from comacast.validation.calls import EVER_FALSE_POOR, FALSE_GOOD, FALSE_POOR, LEFT_INDETERMINATE
from comacast.validation.result import TABLE_NAMES, Validation
from comacast.validation.study import BASELINE
from comacast.validation.summary import (
    TextTable,
    describe_run,
    explain_missing_thresholds,
    format_intervals,
    name_horizon,
    select_last_horizon,
)

_TEXT_WIDTH = 110
_MOST_ROWS = 13  # three methods at four horizons, and the baseline
_MOST_PAIRS = 3


def tabulate_overview(validation: Validation) -> list[TextTable]:
    return [_tabulate_main(validation), _tabulate_lead(validation)]


def _tabulate_main(validation: Validation) -> TextTable:
    scores, calls = (table[table["hospital"] == POOLED] for table in (validation.scores, validation.calls))
    patients, poor, chance = scores.loc[
        scores["score"] == "Challenge Score", ["patients", "poor", "chance"]
    ].iloc[0]
    title = f"{patients:.0f} test patients, {poor:.0f} Poor. Chance is 0.5 for the AUROC"
    title += "." if math.isnan(chance) else f" and {chance:.3f} for the Challenge Score."
    horizons = scores["hours"].nunique()
    if (scores["method"].nunique() - 1) * horizons >= _MOST_ROWS and horizons > 1:
        scores, title = select_last_horizon(scores), f"{title} Last horizon only."
    rows = []
    for method, own in scores.groupby("method", sort=False):
        timeless = method == BASELINE and horizons > 1
        for hours, at in (select_last_horizon(own) if timeless else own).groupby("hours", dropna=False):
            shares = calls[(calls["method"] == method) & calls["hours"].isin([hours])].set_index("score")
            named = {"Method": method, "Hours": "any" if timeless else f"{hours:g}"}
            rows.append(named | _format_row(at.set_index("score"), shares))
    cells = pd.DataFrame(rows).drop(columns=[] if horizons else ["Hours"])
    remarks = (*_remark_on_false_poor(validation), *explain_missing_thresholds(validation))
    return TextTable(title, cells, remarks)


def _format_row(scores: pd.DataFrame, shares: pd.DataFrame) -> dict[str, str]:
    auroc, challenge = format_intervals(scores.loc[[WITHIN_HOSPITAL_AUROC, "Challenge Score"]])
    false_poor, false_good, undecided = (
        f"{count}/{patients}" if patients else "-"
        for count, patients in shares.loc[
            [FALSE_POOR, FALSE_GOOD, LEFT_INDETERMINATE], ["count", "patients"]
        ].values
    )
    low, high = shares.loc[FALSE_POOR, ["low", "high"]]
    rate = scores.at[FALSE_POSITIVE_RATE, "value"]
    return {
        "Within-Hospital AUROC": auroc,
        "Challenge Score": challenge,
        "Good labelled Poor": "-" if math.isnan(rate) else f"{rate:.0%}",
        "Good called poor": false_poor if math.isnan(low) else f"{false_poor} ({100 * low:.0f}-{high:.0%})",
        "Poor called good": false_good,
        "No call": undecided,
    }


def _remark_on_false_poor(validation: Validation) -> list[str]:
    """What the pooled rate at one horizon hides: that errors add up over the horizons, and gather in places."""
    ever = select_last_horizon(validation.calls[validation.calls["score"] == EVER_FALSE_POOR])
    pooled, remarks = ever[(ever["hospital"] == POOLED) & (ever["count"] > 0)], []
    if validation.calls["hours"].nunique() > 1 and len(pooled):
        counts = ", ".join(
            f"{row['method']} {row['count']}/{row['patients']}" for _, row in pooled.iterrows()
        )
        remarks.append(f"Good called poor at any horizon: {counts}.")
    over = ever[(ever["hospital"] != POOLED) & (ever["value"] > MAX_FALSE_POOR_RATE)]
    if len(over) and ever["hospital"].nunique() > 2:
        worst = over.loc[over["low"].idxmax()]
        remarks.append(
            f"In hospital {worst['hospital']}, {worst['method']} called {worst['count']} of {worst['patients']} "
            "Good patients poor. calls.csv has every hospital."
        )
    return remarks


def _tabulate_lead(validation: Validation) -> TextTable:
    """Every pair of a few methods, or else the first method against each other one."""
    rows = select_last_horizon(validation.differences.query("score == @WITHIN_HOSPITAL_AUROC"))
    if len(rows) > _MOST_PAIRS:
        rows = rows[rows["method"] == rows["method"].iloc[0]]
    cells = {
        f"Paired differences{name_horizon(rows['hours'].iloc[0])}": list(
            rows["method"] + " minus " + rows["reference"]
        ),
        WITHIN_HOSPITAL_AUROC: format_intervals(rows, sign="+"),
    }
    return TextTable("", pd.DataFrame(cells))


def format_text(validation: Validation, tables: Sequence[TextTable]) -> str:
    lines = [_fill(describe_run(validation))]
    for table in tables:
        lines += ["", *([_fill(table.title)] if table.title else [])]
        rows = [list(map(printable, row)) for row in [table.cells.columns, *table.cells.to_numpy()]]
        if sum(max(map(len, column)) + 2 for column in zip(*rows, strict=True)) > _TEXT_WIDTH:
            above, _, below = zip(*(name.rpartition(" ") for name in rows[0]), strict=True)
            rows[:1] = [list(above), list(below)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        lines += map(_fill, table.remarks)
    notes = [_fill(f"Note: {note}") for note in validation.run["notes"]]
    return "\n".join([*lines, *([""] if notes else []), *notes])


def _fill(text: str) -> str:
    return textwrap.fill(printable(text), _TEXT_WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def format_html(validation: Validation, tables: Sequence[TextTable]) -> str:
    """A fragment that takes the notebook's own style."""
    parts = [f"<p>{escape(describe_run(validation))}</p>"]
    parts += [f"<p><b>Note:</b> {escape(note)}</p>" for note in validation.run["notes"]]
    for table in tables:
        parts += [f"<p>{escape(table.title)}</p>"] * bool(table.title)
        with pd.option_context("display.max_colwidth", None):
            html = table.cells.to_html(index=False, border=0)
        parts.append(html.replace("<td>", '<td style="white-space: nowrap">'))
        parts += [f"<p>{escape(remark)}</p>" for remark in table.remarks]
    footer = f"Research software, not a medical device. The tables of a validation: {', '.join(TABLE_NAMES)}."
    return "\n".join(["<div>", *parts, f"<p><small>{footer}</small></p>", "</div>"])
