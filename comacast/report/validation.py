"""The report of a validation or a reproduction."""

import pandas as pd

from comacast.report.drawing import embed, make_label
from comacast.report.page import Page, Section, format_value, render_page
from comacast.report.validation_figures import (
    draw_calibration,
    draw_importance,
    draw_low_roc_by_horizon,
    draw_roc,
    draw_scores,
)
from comacast.scoring import POOLED
from comacast.validation.protocol import Validation
from comacast.validation.study import BASELINE
from comacast.validation.summary import (
    TextTable,
    describe_run,
    name_horizon,
    select_last_horizon,
    tabulate_calls,
    tabulate_comparison,
    tabulate_differences,
    tabulate_hospitals,
    tabulate_pooled,
)

_DEFINITIONS = (
    "Challenge Score: the share of Poor patients found when each hospital's false positives may reach 5% of "
    "its Poor patients, as the organisers' scorer counts. Strict Score: 5% of its Good patients, as their "
    "rule is written.",
    "Those two and the sensitivity at 100% specificity (Sens@100) choose their thresholds with the test "
    "outcomes in hand. They rank methods, and overstate what a threshold fixed in advance would do.",
    "The Poor label uses the threshold that the model fixed in training. Its false-positive rate (FPR) is "
    "the share of Good patients labelled Poor; its sensitivity (Sens.) is the share of Poor patients.",
    "A score without an interval was undefined in most resamples, or the same in nearly all: that shows "
    "too few patients, not certainty.",
    f"'{BASELINE}' is the baseline: a random forest on the six clinical variables, without EEG.",
)


def render_validation_report(validation: Validation, comparison: pd.DataFrame | None = None) -> str:
    """With the `comparison` of a reproduction, the report opens with the paper's figures."""
    *earlier, last = tabulate_pooled(validation)
    sections = [] if comparison is None else [_show(table) for table in tabulate_comparison(comparison)]
    sections += [
        Section(last.title, table=last.cells, items=_DEFINITIONS),
        _describe_calls(validation),
        _show(
            tabulate_differences(validation),
            "Both methods are scored on the same resamples. An interval that holds 0 shows no clear "
            "difference. The other scores and horizons are in differences.csv.",
        ),
        *_describe_roc(validation),
        *_describe_horizons(validation, earlier),
        *_describe_hospitals(validation),
        _describe_calibration(validation),
        *_describe_importance(validation),
        _describe_settings(validation),
    ]
    title = (
        "Validation on held-out patients" if comparison is None else "Reproduction of Sampaio et al. (2023)"
    )
    return render_page(Page(title, validation.run["notes"], describe_run(validation), sections))


def _show(table: TextTable, *paragraphs: str, level: int = 2) -> Section:
    return Section(table.title, paragraphs, table=table.cells, level=level)


def _describe_calls(validation: Validation) -> Section:
    table = tabulate_calls(validation)
    caption = (
        "Unlike the label, a call may be indeterminate, and always is without usable EEG, as for the baseline. "
        "A learned method's thresholds come from each fold's training patients alone. Read the three columns "
        "together: a method that calls nobody makes no error. Each hospital's rates are in calls.csv."
    )
    return Section(table.title, [caption], table=table.cells, items=table.remarks)


def _describe_roc(validation: Validation) -> list[Section]:
    last = select_last_horizon(validation.predictions)
    title = f"ROC curves{name_horizon(last['hours'].iloc[0])}"
    if last["true_outcome"].nunique() == 1:
        return [Section(title, ["All test patients have the same outcome, so there is no curve."])]
    caption = (
        "All test patients pooled, with one threshold for all hospitals. A marker shows where a method's "
        "Poor label lies. The vertical line is a false-positive rate of 5%."
    )
    sections = [Section(title, [caption], embed(draw_roc, last))]
    if len(earlier := validation.predictions.drop(last.index)):
        image = embed(draw_low_roc_by_horizon, earlier)
        sections.append(Section("The low false-positive region at earlier horizons", image=image, level=3))
    return sections


def _describe_horizons(validation: Validation, earlier: list[TextTable]) -> list[Section]:
    if not earlier:
        return []
    pooled = validation.scores[validation.scores["hospital"] == POOLED]
    labels = {hours: f"{hours:g}" for hours in pooled["hours"]}
    image = embed(draw_scores, pooled, "hours", labels, "Horizon (hours since ROSC)")
    caption = "The same models, given only what was recorded by each horizon. Lines are 95% intervals."
    return [Section("Scores by horizon", [caption], image), *(_show(table, level=3) for table in earlier)]


def _describe_hospitals(validation: Validation) -> list[Section]:
    scores = select_last_horizon(validation.scores)
    sizes = scores[scores["hospital"] != POOLED].groupby("hospital")["patients"].first()
    labels = {name: f"{make_label(name)}\n({count})" for name, count in sizes.items()}
    image = embed(draw_scores, scores, "hospital", labels, "Hospital (test patients)")
    table = tabulate_hospitals(validation)
    return [
        Section(table.title, ["Lines are 95% intervals. An undefined score is left out."], image),
        Section("All scores by hospital", ["Their intervals are in scores.csv."], table=table.cells, level=3),
    ]


def _describe_calibration(validation: Validation) -> Section:
    last = select_last_horizon(validation.predictions)
    caption = (
        "Patients in groups of about equal size by their probability of Poor, with exact 95% intervals. "
        "Below the diagonal, the model is too pessimistic."
    )
    return Section(
        f"Calibration{name_horizon(last['hours'].iloc[0])}", [caption], embed(draw_calibration, last)
    )


def _describe_importance(validation: Validation) -> list[Section]:
    methods = list(validation.run["methods"])
    paragraphs = [
        "Each method's own ranking, from its training data, averaged over the folds. It shows what a model "
        "leaned on, not what is true; in forests it favours features with many distinct values."
    ]
    if unranked := [name for name in methods if name not in set(validation.importance["method"])]:
        paragraphs.append(f"No ranking is available for {', '.join(unranked)}.")
    image = embed(draw_importance, validation.importance, methods) if len(validation.importance) else None
    return [Section("Feature importance", paragraphs, image)]


def _describe_settings(validation: Validation) -> Section:
    run = validation.run
    folds = "; ".join(f"{name}: {fold['train']} and {fold['test']}" for name, fold in run["folds"].items())
    facts = [
        ("Training and test patients", folds),
        ("Seed", str(run["seed"])),
        *((name, format_value(entry["settings"])) for name, entry in run["methods"].items()),
        ("Versions", ", ".join(f"{name} {version}" for name, version in run["versions"].items())),
    ]
    return Section("Settings and versions", facts=facts)
