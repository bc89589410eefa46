"""Tables on standard output."""

from typing import TYPE_CHECKING

from comacast.support.notices import printable

if TYPE_CHECKING:
    import pandas as pd


def print_table(table: "pd.DataFrame") -> None:
    """Plain aligned text with three decimals, never wrapped or cut, so that it reads the same in a log."""
    shown = table.map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
    if "reason" in shown:  # sentences read from the left
        width = max(len("reason"), *map(len, shown["reason"]))
        shown = shown.assign(reason=shown["reason"].str.ljust(width)).rename(
            columns={"reason": "reason".ljust(width)}
        )
    text = shown.to_string(index=False, float_format="{:.3f}".format, na_rep="nan")
    print("\n".join(line.rstrip() for line in text.split("\n")))


def print_scores(scores: "pd.DataFrame") -> None:
    """The pooled scores as the Challenge prints them, then the hospitals."""
    for name, value in scores.iloc[0].drop(["hospital", "patients", "poor"]).items():
        print(f"{name}: {value:.3f}")
    print()
    print_table(
        scores.iloc[1:]
        .rename(columns={"Sensitivity": "Sens.", "False-Positive Rate": "FPR"})
        .rename(columns=lambda name: name.removeprefix("Outcome ").removesuffix(" Score"))
    )
