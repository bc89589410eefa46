"""One patient's report."""

import math
from collections.abc import Sequence

import pandas as pd

from comacast.cohort.clinical import Clinical
from comacast.methods import DEFAULT_METHOD
from comacast.methods.interface.panels import Panel
from comacast.model.calls import explain_missing_calls
from comacast.model.predicting import Model
from comacast.model.training import FEW_PATIENTS
from comacast.report.answer import describe_answer, describe_thresholds, state_call
from comacast.report.drawing import embed
from comacast.report.evidence import SKIPPED, USED, Evidence
from comacast.report.page import Page, Section, format_value, render_page
from comacast.report.panels import draw_panel
from comacast.report.patient_figures import (
    draw_contributions,
    draw_course,
    draw_coverage,
    find_rejected_shares,
)


def render_patient_report(model: Model, evidence: Evidence) -> str:
    prediction = evidence.course.iloc[-1]
    sections = [
        _describe_prediction(model, evidence, prediction),
        # A figure of a probability that rests on no EEG would only lend it weight.
        *(
            [_describe_course(model, evidence), *_describe_contributions(evidence)]
            if prediction["used_eeg"]
            else []
        ),
        *_describe_coverage(model, evidence),
        *_describe_panels(f"What {model.method.name} measured", [], evidence.panels),
        *_describe_reference(evidence),
        _describe_model(model),
    ]
    title = f"Patient {evidence.patient.id}, {evidence.hours:g} hours after return of circulation"
    return render_page(Page(title, _list_warnings(model, evidence), state_call(prediction), sections))


def _list_training_warnings(model: Model, patient_id: str) -> list[str]:
    counts, warnings = model.counts, []
    if counts.simulated:
        warnings.append("The model was trained on simulated data and says nothing about real patients.")
    if patient_id in model.training_patients:
        warnings.append(
            "A patient with this id was in the training set. If it is this patient, the model has seen the "
            "outcome, and this is recall rather than prediction."
        )
    if not (counts.good and counts.poor):
        warnings.append("The model was trained on one outcome only, so it cannot tell Good from Poor.")
    elif counts.patients < FEW_PATIENTS:
        warnings.append(f"The model was trained on only {counts.patients} patients and is unreliable.")
    if not counts.with_eeg:
        warnings.append("No training patient had usable EEG, so the model has learned nothing from EEG.")
    return warnings


def _list_warnings(model: Model, evidence: Evidence) -> list[str]:
    warnings = [] if model.method.own_calls else _list_training_warnings(model, evidence.patient.id)
    if evidence.patient.simulated:
        warnings.append("This patient is simulated.")
    warnings += [f"{text[:1].upper()}{text[1:]}." for text in model.fitted.facts.get("cautions", ())]
    if cause := explain_missing_calls(model.thresholds, evidence.hours):
        warnings.append(f"{cause[:1].upper()}{cause[1:]}.")
    if evidence.incomplete:
        warnings.append(
            "The data is a partial download that lacks recordings which this method would read. The "
            "probability at some hours may differ from the full data's."
        )
    return warnings


def _describe_prediction(model: Model, evidence: Evidence, prediction: pd.Series) -> Section:
    facts = [(group, _describe_recordings(evidence, group)) for group in model.method.groups]
    facts += [
        ("Clinical values on file", _describe_clinical(evidence.patient.clinical)),
        ("Horizon", f"Nothing that ends after hour {evidence.hours:g} is used."),
    ]
    return Section(
        "What it means and what it rests on", describe_answer(prediction, model.thresholds), facts=facts
    )


def _describe_course(model: Model, evidence: Evidence) -> Section:
    caption = "Each point is this model's probability from only the recordings that had ended by that hour."
    return Section(
        "How the probability developed", [caption], embed(draw_course, evidence.course, model.thresholds)
    )


def _describe_recordings(evidence: Evidence, group: str) -> str:
    present = evidence.coverage[evidence.coverage["group"] == group]
    used = present[present["status"] == USED]
    if present.empty:
        return "No readable recording."
    text = f"{len(used)} of {len(present)} recordings measured"
    if len(used):
        first, last = used["hour"].min(), used["hour"].max()
        when = f"hour {first}" if first == last else f"hours {first} to {last}"
        text += f", from {when} ({used['minutes'].sum():,.1f} minutes, of which the method may use a part)"
    skipped = int((present["status"] == SKIPPED).sum())
    return f"{text}; {skipped} skipped as unusable." if skipped else f"{text}."


def _describe_clinical(clinical: Clinical) -> str:
    def number(value: float, unit: str, missing: str = "unknown") -> str:
        return missing if math.isnan(value) else f"{value:g} {unit}"

    def flag(value: float) -> str:
        return "unknown" if math.isnan(value) else "yes" if value else "no"

    return (
        f"Age: {number(clinical.age_years, 'years')}. Sex: {clinical.sex or 'unknown'}. "
        f"Time to ROSC: {number(clinical.rosc_minutes, 'minutes')}. Out of hospital: {flag(clinical.ohca)}. "
        f"Shockable rhythm: {flag(clinical.shockable_rhythm)}. "
        f"Target temperature: {number(clinical.ttm_celsius, '°C', 'none or unknown')}."
    )


def _describe_contributions(evidence: Evidence) -> list[Section]:
    if not evidence.contributions:
        return []
    caption = "How far each group of features moved the probability. This describes the model, not a cause."
    return [
        Section(
            "What pushed the prediction each way",
            [caption],
            embed(draw_contributions, evidence.contributions),
        )
    ]


def _describe_coverage(model: Model, evidence: Evidence) -> list[Section]:
    rejected = find_rejected_shares(evidence.features.hourly)
    if evidence.coverage.empty:
        caption, image = f"No readable recording ends before hour {evidence.hours:g}.", None
    else:
        caption = "The minutes recorded in each hour."
        if not rejected.empty:
            caption += " Below them, the share of the signal that was rejected, by reason."
        elif evidence.course["used_eeg"].iloc[-1]:
            caption += f" The method {model.method.name} does not report what it rejects within a recording."
        image = embed(draw_coverage, evidence.coverage, rejected, evidence.hours)
    sections = [Section("Coverage and rejected data", [caption], image)]
    if evidence.remarks:
        sections.append(Section("Warnings about the files", items=evidence.remarks, level=3))
    return sections


def _describe_reference(evidence: Evidence) -> list[Section]:
    if evidence.reference is None:
        return []
    title = f"Reference view: the EEG as {DEFAULT_METHOD} sees it"
    if not evidence.reference:
        return [Section(title, ["No recording has the five minutes of live EEG that this view needs."])]
    return _describe_panels(
        title, ["For checking the EEG only: the prediction does not use these."], evidence.reference
    )


def _describe_panels(title: str, paragraphs: Sequence[str], panels: Sequence[Panel]) -> list[Section]:
    drawn = [Section(panel.title, [panel.caption], embed(draw_panel, panel), level=3) for panel in panels]
    return [Section(title, paragraphs), *drawn] if drawn else []


def _describe_model(model: Model) -> Section:
    counts = model.counts
    hospitals = ", ".join(f"{name} ({count})" for name, count in counts.hospitals.items())
    facts = [
        ("Method", model.method.name),
        (
            "Trained on",
            f"the first {model.hours:g} hours of {counts.patients} patients: {counts.good} Good and "
            f"{counts.poor} Poor; {counts.with_eeg} with usable EEG; {counts.simulated} simulated"
            + "".join(f"; {count} from {release}" for release, count in counts.releases.items()),
        ),
        ("Training hospitals", hospitals),
        ("Settings", format_value(model.method.settings.model_dump())),
        *describe_thresholds(model.thresholds),
    ]
    facts += [
        (name.replace("_", " ").capitalize(), format_value(v))
        for name, v in model.fitted.facts.items()
        if name != "cautions"
    ]
    return Section("The model", facts=facts)
