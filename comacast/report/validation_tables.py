"""The tables of a validation report, as text."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from comacast.scoring import FALSE_POSITIVE_RATE, POOLED, SENSITIVITY, STRICT_SCORE
from comacast.validation.bootstrap import (
    BRIER_SCORE,
    SENSITIVITY_AT_FULL_SPECIFICITY,
    SENSITIVITY_FOR_GOOD,
    WITHIN_HOSPITAL_AUROC,
)
from comacast.validation.calibration import CALIBRATION_INTERCEPT, CALIBRATION_SLOPE
from comacast.validation.calls import (
    EVER_FALSE_POOR,
    EVER_TRUE_POOR,
    FALSE_GOOD,
    FALSE_POOR,
    GOOD_PREDICTIVE_VALUE,
    LEFT_INDETERMINATE,
    POOR_PREDICTIVE_VALUE,
)
from comacast.validation.participants import UNKNOWN, WITH_EEG, WITHOUT_EEG
from comacast.validation.result import Validation
from comacast.validation.study import BASELINE
from comacast.validation.summary import (
    TextTable,
    explain_missing_thresholds,
    format_intervals,
    format_share,
    name_horizon,
    name_score,
    select_last_horizon,
)

_FEWEST_UNKNOWN = 10
_COMPARED = (WITHIN_HOSPITAL_AUROC, "Challenge Score", STRICT_SCORE, BRIER_SCORE)
_BY_HOSPITAL = {
    "Outcome AUROC": "AUROC",
    "Challenge Score": "Challenge",
    STRICT_SCORE: "Strict",
    SENSITIVITY_AT_FULL_SPECIFICITY: "Sens@100",
    SENSITIVITY_FOR_GOOD: "Good@95",
    SENSITIVITY: "Sens.",
    FALSE_POSITIVE_RATE: "FPR",
    BRIER_SCORE: "Brier",
    CALIBRATION_SLOPE: "Slope",
    CALIBRATION_INTERCEPT: "Intercept",
}


def _pooled(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["hospital"] == POOLED]


def _each_entry(table: pd.DataFrame) -> Iterator[tuple[dict[str, str], pd.DataFrame]]:
    """The rows of each method at each horizon, with the first cell of their line."""
    for method, own in table.groupby("method", sort=False):
        for hours, rows in own.groupby("hours", dropna=False):
            yield {"Method": f"{method}{name_horizon(hours)}"}, rows


def _format_scores(rows: pd.DataFrame, names: tuple[str, ...], *, sign: str = "") -> dict[str, str]:
    texts = format_intervals(rows.set_index("score").loc[list(names)], sign=sign)
    return dict(zip(map(name_score, names), texts, strict=True))


def _format_shares(rows: pd.DataFrame, names: tuple[str, ...]) -> dict[str, str]:
    return {name: format_share(rows.set_index("score").loc[name]) for name in names}


def _without_baseline(table: pd.DataFrame) -> pd.DataFrame:
    """It reads no EEG, and so calls nobody."""
    return table[table["method"].notna() & (table["method"] != BASELINE)]


def tabulate_pooled(validation: Validation) -> list[TextTable]:
    """A table per horizon, with a row per score and a column per method."""
    tables = []
    for hours, rows in _pooled(validation.scores).groupby("hours", dropna=False):
        first = rows.drop_duplicates("score")
        columns = {"": list(map(name_score, first["score"]))}
        columns |= {method: format_intervals(own) for method, own in rows.groupby("method", sort=False)}
        columns["By chance"] = ["" if math.isnan(chance) else f"{chance:.3f}" for chance in first["chance"]]
        patients, poor = rows[["patients", "poor"]].iloc[0]
        title = f"Scores{name_horizon(hours)}: {patients} test patients, {poor} Poor"
        tables.append(TextTable(title, pd.DataFrame(columns)))
    return tables


def tabulate_differences(validation: Validation) -> TextTable:
    rows = []
    for (method, reference), pair in validation.differences.groupby(["method", "reference"], sort=False):
        for hours, own in pair.groupby("hours", dropna=False):
            named = {"": f"{method} minus {reference}{name_horizon(hours)}"}
            rows.append(named | _format_scores(own, _COMPARED, sign="+"))
    return TextTable("Paired differences", pd.DataFrame(rows))


def tabulate_calls(validation: Validation) -> TextTable:
    names = (FALSE_POOR, FALSE_GOOD, LEFT_INDETERMINATE)
    entries = _each_entry(_without_baseline(_pooled(validation.calls)))
    return TextTable(
        "Calls: errors among patients with usable EEG, indeterminate among all",
        pd.DataFrame([named | _format_shares(rows, names) for named, rows in entries]),
        tuple(explain_missing_thresholds(validation)),
    )


def tabulate_call_outcomes(validation: Validation) -> TextTable:
    table = []
    crossed, shares = (_without_baseline(_pooled(t)) for t in (validation.call_table, validation.calls))
    for (named, counts), (_, rows) in zip(_each_entry(crossed), _each_entry(shares), strict=True):
        cells = {f"Called {row['call']}": _format_outcomes(row) for _, row in counts.iterrows()}
        table.append(named | cells | _format_shares(rows, (POOR_PREDICTIVE_VALUE, GOOD_PREDICTIVE_VALUE)))
    return TextTable("Call against outcome", pd.DataFrame(table))


def tabulate_ever_poor(validation: Validation) -> TextTable:
    entries = _each_entry(_without_baseline(_pooled(validation.calls)))
    cells = [named | _format_shares(rows, (EVER_FALSE_POOR, EVER_TRUE_POOR)) for named, rows in entries]
    return TextTable("Ever called poor", pd.DataFrame(cells))


def tabulate_calibration(validation: Validation) -> TextTable:
    names = (BRIER_SCORE, CALIBRATION_SLOPE, CALIBRATION_INTERCEPT)
    cells = [named | _format_scores(rows, names) for named, rows in _each_entry(_pooled(validation.scores))]
    return TextTable("Calibration in numbers", pd.DataFrame(cells))


def tabulate_hospitals(validation: Validation) -> TextTable:
    """The main scores at the last horizon, without intervals."""
    scores, rows = select_last_horizon(validation.scores), []
    for (hospital, method), own in scores[scores["hospital"] != POOLED].groupby(
        ["hospital", "method"], sort=False
    ):
        counts = {"Patients": str(own["patients"].iloc[0]), "Poor": str(own["poor"].iloc[0])}
        values = own.set_index("score")["value"]
        texts = {short: f"{values[score]:.3f}" for score, short in _BY_HOSPITAL.items()}
        rows.append({"Method": method, "Hospital": hospital, **counts, **texts})
    return TextTable(f"By hospital{name_horizon(scores['hours'].iloc[0])}", pd.DataFrame(rows))


def _format_outcomes(row: Mapping[str, object]) -> str:
    split = (
        "" if pd.isna(row["poor"]) or not row["patients"] else f" ({row['good']} Good, {row['poor']} Poor)"
    )
    return f"{row['patients']}{split}"


def tabulate_flow(validation: Validation) -> tuple[list[tuple[str, str]], TextTable]:
    """The stages up to testing, and then who had usable EEG for each method at each horizon."""
    flow = validation.flow
    shared = flow[flow["method"].isna()].to_dict("records")
    stages = [(row["stage"].capitalize(), _format_outcomes(row)) for row in shared]
    cells = [
        named
        | {
            f"W{stage[1:]}": _format_outcomes(rows.set_index("stage").loc[stage])
            for stage in (WITH_EEG, WITHOUT_EEG)
        }
        for named, rows in _each_entry(_without_baseline(flow))
    ]
    return stages, TextTable("Usable EEG among the tested patients", pd.DataFrame(cells))


def tabulate_cohort(validation: Validation) -> TextTable:
    columns: dict[str, list[str]] = {}
    for outcome, rows in validation.cohort_table.groupby("outcome", sort=False):
        names, texts = [], []
        for row in rows.to_dict("records"):
            measured = row["level"] == "known"
            names.append(f"{row['characteristic']}: {'median (quartiles)' if measured else row['level']}")
            if measured:
                missing = row["patients"] - row["count"]
                text = "{median:.0f} ({q1:.0f}-{q3:.0f})".format(**row) + f", {missing} unknown" * (
                    missing > 0
                )
                texts.append(text if row["count"] else "unknown")
            else:
                texts.append(f"{row['count']} ({row['share']:.0%})" if row["patients"] else "0")
        columns |= {"": names, f"{outcome.capitalize()} ({rows['patients'].iloc[0]})": texts}
    return TextTable("The tested patients by outcome", pd.DataFrame(columns))


def tabulate_with_eeg(validation: Validation) -> TextTable:
    names = (WITHIN_HOSPITAL_AUROC, "Challenge Score", BRIER_SCORE, FALSE_POSITIVE_RATE)
    cells = [
        named | {"Patients": _format_size(rows)} | _format_scores(rows, names)
        for named, rows in _each_entry(validation.subgroups.query("level == @WITH_EEG"))
    ]
    return TextTable("Among the patients with usable EEG", pd.DataFrame(cells))


def _format_size(rows: pd.DataFrame) -> str:
    return "{patients} ({poor} Poor)".format(**rows.iloc[0].to_dict())


def select_subgroups(validation: Validation) -> pd.DataFrame:
    """Those of the clinical values and of training, without the handful of patients whose value is unknown."""
    rows = validation.subgroups
    return rows[
        (rows["group"] != "eeg") & ((rows["level"] != UNKNOWN) | (rows["patients"] >= _FEWEST_UNKNOWN))
    ]


def tabulate_subgroups(validation: Validation) -> list[TextTable]:
    """A table per horizon: each method's within-hospital AUROC, and its Good patients called poor."""
    tables = []
    for hours, at_horizon in select_subgroups(validation).groupby("hours", dropna=False):
        cells = []
        for (group, level), rows in at_horizon.groupby(["group", "level"], sort=False):
            line = {"Subgroup": name_subgroup(group, level), "Patients": _format_size(rows)}
            for method, own in rows.groupby("method", sort=False):
                wrong = own.set_index("score").loc[FALSE_POOR]
                [auroc] = format_intervals(own[own["score"] == WITHIN_HOSPITAL_AUROC])
                line[method] = auroc + (f"; {wrong['count']}/{wrong['of']}" if wrong["of"] else "")
            cells.append(line)
        tables.append(TextTable(f"Subgroups{name_horizon(hours)}", pd.DataFrame(cells).fillna("")))
    return tables


def name_subgroup(group: str, level: str) -> str:
    return f"{group.capitalize()}: {level}"
