"""Section 3.5 of Carrasco-Gomez et al. (2021): which features are selected, and how the outcomes differ."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from comacast.validation.papers.groups import compare_outcomes
from comacast.validation.papers.result import format_number
from comacast.validation.summary import TextTable

SELECTION, BY_HOUR = "selection", "connectivity_by_hour"
TIME_POINTS_H = (12, 24, 48)
OFTEN = 0.8
# The paper writes "ciCOH Beta Cz", and then tests beta2.
PUBLISHED_FEATURES = ("theta_plv_Cz", "theta_plv_T3", "alpha_plv_Fp2", "beta2_cicoh_Cz", "delta_plv_F3")
MEASURE_NAMES = {"plv": "PLV", "ciplv": "ciPLV", "coh": "COH", "cicoh": "ciCOH", "mi": "MI"}

# Figure 5 as the text describes it: who is higher at each time point.
_HIGHER = {
    "delta_plv": ("not given", "Poor", "Poor"),
    "beta2_cicoh": ("Poor", "Poor", "Poor"),
    "theta_plv": ("Good", "Good", "neither"),
    "alpha_plv": ("Good", "Good", "neither"),
}


def name_coupling(name: str) -> str:
    band, measure = name.split("_")
    return f"{band.capitalize()} {MEASURE_NAMES[measure]}"


def compare_by_hour(table: pd.DataFrame, outcome: NDArray[np.int_]) -> pd.DataFrame:
    """Figure 5, from a feature table of `multiband`."""
    return pd.DataFrame(
        {"measure": name, "hours": hours}
        | compare_outcomes(table[f"{name}_average_{hours}h"], outcome)
        | {"published_higher": published}
        for name, sides in _HIGHER.items()
        for hours, published in zip(TIME_POINTS_H, sides, strict=True)
    )


def sum_up_hours(by_hour: pd.DataFrame) -> TextTable:
    cells = {
        "": [f"{name_coupling(str(row.measure))}, {row.hours} h" for row in by_hour.itertuples()],
        "Good": by_hour["good_median"].map(format_number),
        "Poor": by_hour["poor_median"].map(format_number),
        "p": [format_number(p, ".2g") for p in by_hour["p"]],
        "Higher here": by_hour["higher"],
        "Higher in the paper": by_hour["published_higher"],
    }
    remark = "Medians over all patients with that epoch. p is Mann-Whitney's, uncorrected as in the paper."
    return TextTable("Average connectivity by outcome, as in Figure 5", pd.DataFrame(cells), (remark,))


def find_least_shares(selection: pd.DataFrame) -> pd.Series:
    """For each feature, the share of the repeats in the subset that selects it least, at its best time point.

    `selection` has `subset`, `feature`, `hours` and `share`. The result falls.
    """
    best = selection.groupby(["feature", "subset"])["share"].max()
    return best.groupby("feature").min().astype(float).sort_values(ascending=False, kind="stable")


def share_by_measure(selection: pd.DataFrame) -> pd.Series:
    """Each measure's share of all selections."""
    measures = [name.split("_")[1] for name in selection["feature"]]
    totals = selection["share"].astype(float).groupby(measures).sum().reindex(list(MEASURE_NAMES))
    return totals / (totals.sum() or np.nan)


def sum_up_selection(selection: pd.DataFrame) -> TextTable:
    least = find_least_shares(selection)
    names = list(dict.fromkeys([*PUBLISHED_FEATURES, *least.index[least >= OFTEN][:10]]))
    cells = {
        "": names,
        "Paper": [f"{'at least' if name in PUBLISHED_FEATURES else 'under'} {OFTEN:.0%}" for name in names],
        "Here": [format_number(share, ".0%") for share in least.reindex(names)],
    }
    shares = ", ".join(
        f"{MEASURE_NAMES[str(m)]} {format_number(s, '.0%')}" for m, s in share_by_measure(selection).items()
    )
    remarks = (
        f"{(least >= OFTEN).sum()} features reach {OFTEN:.0%} here, and five in the paper. The subsets that could "
        f"be trained: {', '.join(selection['subset'].unique()) or 'none'}.",
        f"Shares of all selections: {shares}. In the paper PLV had twice the share of ciPLV, ciCOH or MI, and "
        "over ten times that of COH.",
        "With under 150 training patients far fewer nets are fitted, and the shares are coarse.",
    )
    title = "Share of the elastic nets that select a feature, in the subset where that is lowest"
    return TextTable(title, pd.DataFrame(cells), remarks)
