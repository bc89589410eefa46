"""The index and a patient's page, each one HTML file that needs nothing else."""

import base64
import hashlib
import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any
from urllib.parse import quote

import pandas as pd
from markupsafe import Markup

from comacast.methods.patterns.rule import DECISIVE_HOUR, MIN_MINUTES, select_counted
from comacast.methods.reading.steps import EEG_BAND
from comacast.patterns.classes import HIGHLY_MALIGNANT, PATTERNS
from comacast.patterns.examples import PAGE_S
from comacast.patterns.trends import SPECTROGRAM_HZ
from comacast.report.page import render_template
from comacast.report.review.accuracy import describe_accuracy
from comacast.report.review.excerpts import list_excerpts
from comacast.report.review.legend import LOOKS
from comacast.report.review.series import SPECTROGRAM_DB, describe_minutes, list_colours, list_epochs
from comacast.report.review.stay import Stay
from comacast.report.review.summary import CAUTIONS, Summary
from comacast.report.review.wording import spell_hours, spell_kappa, spell_minutes
from comacast.support.numbers import count
from comacast.validation.agreement import Comparison

_USUAL_HOURS = 72
_NOTEBOOK_ROWS = 20
_SPELLINGS = {
    "count": count,
    "link": lambda name: quote(os.fsencode(name)),
    "spell_hours": spell_hours,
    "spell_kappa": spell_kappa,
    "spell_minutes": spell_minutes,
}


def render_patient_page(stay: Stay, summary: Summary, readings: Mapping[int, str]) -> str:
    """`readings` are the classes that the user's own reader gave, by hour."""
    counted, excerpts = set(select_counted(stay.hours)["hour"]), list_excerpts(stay)
    hours = [
        {
            "hour": row["hour"],
            "pattern": row["pattern"],
            "counts": row["hour"] in counted,
            "minutes": sorted(([p, round(row[p], 2)] for p in PATTERNS if row[p] > 0), key=lambda m: -m[1]),
            "reader": readings.get(row["hour"]),
            "excerpts": excerpts.get(row["hour"], []),
        }
        for row in stay.hours.to_dict("records")
    ]
    data = {
        "hours": hours,
        "call_hour": stay.verdict.hour,
        "epochs": list_epochs(stay),
        "minutes": describe_minutes(stay),
        "labels": {pattern: look.label for pattern, look in LOOKS.items()},
        "colours": list_colours(),
        "frequencies_hz": SPECTROGRAM_HZ.tolist(),
        "decibels": SPECTROGRAM_DB,
        "rate_hz": EEG_BAND.rate_hz,
        "page_s": PAGE_S,
    }
    unread = stay.epochs[stay.epochs["reason"] != ""]
    accuracy, figures = describe_accuracy(stay)
    return _render(
        "patient.html",
        ("common.js", "axis.js", "trends.js", "eeg.js", "patient.js") if hours else (),
        stay.horizon,
        summary=summary,
        data=data,
        accuracy=accuracy,
        figures=figures,
        cautions=[remark.message for remark in stay.remarks if remark.kind in CAUTIONS],
        remarks=stay.remarks,
        unread=(unread.groupby("reason")["duration_s"].sum().nlargest(3) / 60).to_dict(),
        comparison=None,
        low_hz=EEG_BAND.low_hz,
        high_hz=min([EEG_BAND.high_hz, *(eeg.limit_hz for eeg in stay.patient.select("EEG"))]),
        gradient=", ".join(f"rgb({r} {g} {b})" for r, g, b in list_colours(9)),
    )


def render_index(summaries: Sequence[Summary], horizon: float, comparison: Comparison | None) -> str:
    end = _find_end(summaries)
    ends = sorted({12 * math.ceil(min(end, _USUAL_HOURS) / 12), 12 * math.ceil(end / 12)})
    steps = [next((step for step in (3, 6, 12, 24, 48) if last <= 9 * step), 120) for last in ends]
    return _render(
        "index.html",
        ("index.js",),
        horizon,
        summaries=summaries,
        calls=Counter(summary.call for summary in summaries),
        axes={last: range(0, last + 1, step) for last, step in zip(ends, steps, strict=True)},
        comparison=comparison,
    )


def render_notebook_view(heading: str, summaries: Sequence[Summary], agreement: pd.DataFrame | None) -> str:
    """A fragment without scripts or style sheets, which a notebook would strip or apply to all its cells."""
    shown = summaries[:_NOTEBOOK_ROWS]
    return render_template(
        "review/notebook.html",
        heading=heading,
        summaries=shown,
        more=len(summaries) - len(shown),
        end=_find_end(shown),
        patterns={run.pattern for summary in shown for run in summary.runs},
        looks=LOOKS,
        agreement=agreement,
        **_SPELLINGS,
    )


def _find_end(summaries: Sequence[Summary]) -> int:
    return max((summary.runs[-1].last + 1 for summary in summaries if summary.runs), default=1)


def _render(template: str, scripts: Sequence[str], horizon: float, **values: Any) -> str:
    script = "\n".join(map(_read_asset, scripts))
    return render_template(
        f"review/{template}",
        style=Markup(_read_asset("review.css")),
        script=Markup(script),
        # The browser runs this script and no other.
        script_hash=Markup(base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()),
        horizon=None if math.isinf(horizon) else f"{horizon:g}",
        looks=LOOKS,
        highly_malignant=HIGHLY_MALIGNANT,
        decisive_hour=DECISIVE_HOUR,
        min_minutes=MIN_MINUTES,
        **_SPELLINGS,
        **values,
    )


def _read_asset(name: str) -> str:
    return (files("comacast.report") / "templates" / "review" / name).read_text(encoding="utf-8")
