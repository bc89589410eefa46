"""The report of a validation or a reproduction."""

from collections.abc import Sequence

from comacast.report.drawing import embed, make_label
from comacast.report.page import Page, Section, format_value, render_page
from comacast.report.validation_figures import (
    draw_calibration,
    draw_importance,
    draw_low_roc_by_horizon,
    draw_roc,
    draw_scores,
    draw_subgroups,
)
from comacast.report.validation_tables import (
    select_subgroups,
    tabulate_calibration,
    tabulate_call_outcomes,
    tabulate_calls,
    tabulate_cohort,
    tabulate_differences,
    tabulate_ever_poor,
    tabulate_flow,
    tabulate_hospitals,
    tabulate_pooled,
    tabulate_subgroups,
    tabulate_with_eeg,
)
from comacast.scoring import POOLED
from comacast.validation.bounds import FEWEST_OF_EACH_OUTCOME
from comacast.validation.overview import tabulate_overview
from comacast.validation.result import Validation
from comacast.validation.study import BASELINE
from comacast.validation.summary import TextTable, describe_run, name_horizon, select_last_horizon

_DEFINITIONS = (
    "Within-Hospital AUROC: how often a Poor patient has a higher probability than a Good one of the same "
    "hospital. Compare methods by it. Outcome AUROC also pairs patients of different hospitals, and so of "
    "different folds' models, which can put even a constant well under 0.5.",
    "Challenge Score: the share of Poor patients found when each hospital's false positives may reach 5% of "
    "its Poor patients, as the organisers' scorer counts. Strict Score: 5% of its Good patients, as their "
    "rule is written.",
    "Those two and the sensitivities at a specificity (Sens@100, Good@95) choose their thresholds with the test "
    "outcomes in hand. They rank methods, and overstate what a threshold fixed in advance would do.",
    "The Poor label uses the threshold that the model fixed in training. Its false-positive rate (FPR) is "
    "the share of Good patients labelled Poor; its sensitivity (Sens.) is the share of Poor patients.",
    "Brier Score: the mean squared error of the probability; lower is better. By chance: the mean score of "
    "patients put in random order.",
    f"Intervals hold the models and the hospitals fixed. Most need {FEWEST_OF_EACH_OUTCOME} patients of each outcome, "
    "and a score that varies between resamples: a missing one shows too few patients, not certainty. The "
    "sensitivity at 100% specificity rests on one Good patient, and never has one.",
    f"'{BASELINE}' is the baseline: a random forest on the six clinical variables, without EEG.",
)


def render_validation_report(
    validation: Validation, opening: Sequence[Section] = (), title: str = "Validation on held-out patients"
) -> str:
    """A reproduction gives the paper's figures as the `opening`."""
    *earlier, last = tabulate_pooled(validation)
    sections = list(opening)
    main, lead = tabulate_overview(validation)
    sections += [
        Section("At a glance", [main.title], table=main.cells, items=main.remarks),
        Section("The lead of one method over another", table=lead.cells, level=3),
        *_describe_patients(validation),
        Section(last.title, table=last.cells, items=_DEFINITIONS),
        _show(
            tabulate_differences(validation),
            "Both methods are scored on the same resamples. An interval that holds 0 shows no clear "
            "difference. It also spans the difference with patients ranked within their folds and ties "
            "parted by chance, so that noise does not beat a constant. The other scores are in differences.csv.",
        ),
        *_describe_calls(validation),
        *_describe_roc(validation),
        *_describe_horizons(validation, earlier),
        *_describe_hospitals(validation),
        *_describe_subgroups(validation),
        *_describe_calibration(validation),
        *_describe_importance(validation),
        _describe_settings(validation),
    ]
    return render_page(Page(title, validation.run["notes"], describe_run(validation), sections))


def _show(table: TextTable, *paragraphs: str, level: int = 2) -> Section:
    return Section(table.title, paragraphs, table=table.cells, level=level)


def _describe_patients(validation: Validation) -> list[Section]:
    stages, usable = tabulate_flow(validation)
    return [
        Section("Flow of patients", facts=stages),
        _show(usable, level=3),
        _show(tabulate_cohort(validation), level=3),
    ]


def _describe_calls(validation: Validation) -> list[Section]:
    table = tabulate_calls(validation)
    caption = (
        "Unlike the label, a call may be indeterminate, and always is without usable EEG, as for the baseline. "
        "A learned method's thresholds come from its training patients alone. Read the three columns "
        "together: a method that calls nobody makes no error. Each hospital's rates are in calls.csv."
    )
    predictive = (
        "A predictive value is the share of calls that were right. It varies with the share of Poor patients."
    )
    sections = [
        Section(table.title, [caption], table=table.cells, items=table.remarks),
        _show(tabulate_call_outcomes(validation), predictive, level=3),
    ]
    if validation.predictions["hours"].nunique() > 1:
        ever = (
            "Called poor at this horizon or an earlier one of this run, among those with usable EEG by then."
        )
        sections.append(_show(tabulate_ever_poor(validation), ever, level=3))
    return sections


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
    caption = (
        "The same models, given only what was recorded by each horizon. Lines are 95% intervals, "
        "and dashes mark chance."
    )
    return [Section("Scores by horizon", [caption], image), *(_show(table, level=3) for table in earlier)]


def _describe_hospitals(validation: Validation) -> list[Section]:
    scores = select_last_horizon(validation.scores)
    sizes = scores[scores["hospital"] != POOLED].groupby("hospital")["patients"].first()
    labels = {name: f"{make_label(name)}\n({count})" for name, count in sizes.items()}
    image = embed(draw_scores, scores, "hospital", labels, "Hospital (test patients)")
    table = tabulate_hospitals(validation)
    return [
        Section(
            table.title,
            ["Lines are 95% intervals, and dashes mark chance. An undefined score is left out."],
            image,
        ),
        Section(
            "Scores by hospital",
            ["Their intervals and the other scores are in scores.csv."],
            table=table.cells,
            level=3,
        ),
    ]


def _describe_subgroups(validation: Validation) -> list[Section]:
    sections, with_eeg = [], tabulate_with_eeg(validation)
    if len(with_eeg.cells):
        caption = "The baseline is scored on the patients whose EEG any of the methods could use."
        sections.append(_show(with_eeg, caption))
    if tables := tabulate_subgroups(validation):
        last = select_last_horizon(select_subgroups(validation)).query("group != 'training'")
        caption = (
            "Among so many small groups, some differ by chance. The tables give each method's within-hospital "
            "AUROC, and then its Good patients called poor. Every score is in subgroups.csv."
        )
        image = embed(draw_subgroups, last) if len(last) else None
        sections.append(Section("By sex, age, rhythm and temperature", [caption], image))
        sections += [_show(table, level=3) for table in reversed(tables)]
    return sections


def _describe_calibration(validation: Validation) -> list[Section]:
    last = select_last_horizon(validation.predictions)
    caption = (
        "Patients in groups of about equal size by their probability of Poor, with exact 95% intervals. "
        "Below the diagonal, the model is too pessimistic."
    )
    numbers = (
        "Calibrated probabilities have a slope of 1 and an intercept of 0. A slope under 1 means that they are "
        "too extreme, and an intercept under 0 that they are too pessimistic."
    )
    return [
        Section(
            f"Calibration{name_horizon(last['hours'].iloc[0])}", [caption], embed(draw_calibration, last)
        ),
        _show(tabulate_calibration(validation), numbers, level=3),
    ]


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
        ("Bootstrap", f"{run['resamples']} resamples, seed {run['seed']}"),
        *(
            (f"{name}: training", format_value(e["saved"]))
            for name, e in run["methods"].items()
            if "saved" in e
        ),
        *((name, format_value(entry["settings"])) for name, entry in run["methods"].items()),
        ("Versions", ", ".join(f"{name} {version}" for name, version in run["versions"].items())),
    ]
    return Section("Settings and versions", facts=facts)
