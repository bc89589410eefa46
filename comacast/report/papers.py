"""The report of a reproduction: the paper's figures and analyses, and then the validation behind them."""

from collections.abc import Callable

import pandas as pd
from matplotlib.figure import Figure

from comacast.report import paper_figures as figures
from comacast.report.drawing import embed
from comacast.report.page import Section
from comacast.report.validation import render_validation_report
from comacast.validation.papers import bocanegra, carrasco, carrasco_analyses, kolisnyk
from comacast.validation.papers.result import Reproduction, tabulate_comparison

# For an analysis: its figure's title and caption, and how it is drawn.
FIGURES: dict[str, tuple[str, str, Callable[[pd.DataFrame], Figure]]] = {
    carrasco.PREDICTIONS: (
        "ROC curves in the test patients, as in Figures 2 and 3",
        "The paper's three best classifiers, each on the patients who have its epochs. A marker shows where the "
        "Poor label lies. On the right, the line marks a specificity of 95%.",
        figures.draw_subset_roc,
    ),
    carrasco_analyses.SELECTION: (
        "The most selected features",
        "The share of the elastic nets that select a feature, at its best time point, in the training patients.",
        figures.draw_selection,
    ),
    carrasco_analyses.BY_HOUR: (
        "Good against Poor by hour",
        "Medians, with lines from the lower to the upper quartile. * marks p < 0.05.",
        figures.draw_connectivity_by_hour,
    ),
    bocanegra.ENERGY: (
        "Relative beta energy by hour, as in Figure 1",
        "The Good and the Poor patient with the most hours of EEG, whatever those show. White hours have none.",
        figures.draw_beta_energy,
    ),
    bocanegra.LOCKING: (
        "Multivariate phase locking, as in Figure 2",
        "The Good patients' hour with the most high locking in the alpha band, around its highest Z. It was "
        "chosen for its Z, and need not be a seizure. Gaps were left out as artefact.",
        figures.draw_locking,
    ),
    kolisnyk.GAIN: (
        "Gain by feature set and horizon",
        "Each input's share of the last level's mean gain, in a model fitted on all patients up to that horizon.",
        figures.draw_gain,
    ),
}


def render_reproduction_report(result: Reproduction, citation: str) -> str:
    sections = [Section(table.title, table=table.cells) for table in tabulate_comparison(result)]
    for name, table in result.analyses.items():
        if finding := result.findings.get(name):
            sections.append(Section(finding.title, table=finding.cells, items=finding.remarks))
        if name in FIGURES:
            title, caption, draw = FIGURES[name]
            if len(table):
                sections.append(Section(title, [caption], embed(draw, table), level=3 if finding else 2))
            else:
                sections.append(Section(title, ["Too few patients have the EEG that this figure needs."]))
    return render_validation_report(result.held_out, sections, f"Reproduction of {citation}")
