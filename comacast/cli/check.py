"""`comacast check`."""

from typing import TYPE_CHECKING, Annotated

import typer

from comacast.cli.options import Data, Jobs
from comacast.cli.output import print_table
from comacast.support.notices import printable
from comacast.support.numbers import count

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_PER_KIND = 10


def check_command(
    data: Data,
    deep: Annotated[
        bool, typer.Option("--deep", help="Read every sample: verify checksums and the amplitudes' scale.")
    ] = False,
    show_all: Annotated[
        bool, typer.Option("--all", help=f"List every problem, not {_SHOWN_PER_KIND} of each kind.")
    ] = False,
    jobs: Jobs = None,
) -> None:
    """Tell what a data folder holds and what is wrong with it. Status 1: files are damaged or missing."""
    from comacast.api.check import check
    from comacast.cohort.labels import UNKNOWN_HOSPITAL
    from comacast.cohort.releases import VERSION_1, VERSION_1_NATURE
    from comacast.cohort.target import STAGE_NAME

    found = check(data, deep=deep, jobs=jobs, progress=True)
    rates = found.rates.assign(
        rate_hz=found.rates["rate_hz"].map("{:g}".format),
        recorded_hours=found.rates["recorded_hours"].map("{:,.1f}".format),
    )
    for title, table in {
        "Patients and outcomes": found.hospitals,
        "EEG by horizon: patients who have any (hours recorded)": _spread_horizons(found.coverage),
        "Intact recordings by rate": rates,
        "EEG by montage, with the channels that it gives of the 18 bipolar ones": found.montages,
        "Patients with missing values (no TTM may mean that none was given)": found.missing_values,
    }.items():
        print(title)
        if len(table):
            print_table(table)
        print("" if len(table) else "none\n")
    if patients := int(found.releases["patients"].sum()):
        print(f"{VERSION_1} ({count(patients, 'patient')}): {VERSION_1_NATURE}.")
        if UNKNOWN_HOSPITAL in set(found.hospitals["hospital"]):
            print("It names no hospitals; `comacast download` on this folder adds them.")
        print()
    if (data / STAGE_NAME).is_dir():
        print("This folder was downloaded for chosen methods and horizons; the source may hold more EEG.\n")

    _print_problems(found.problems, None if show_all else _SHOWN_PER_KIND)
    errors = int((found.problems["severity"] == "error").sum())
    scope = "Checksums and amplitudes were checked." if deep else "No samples were read; --deep does that."
    print(f"Damaged or missing files: {errors}. Warnings: {len(found.problems) - errors}. {scope}")
    if errors:
        raise typer.Exit(1)


def _spread_horizons(coverage: "pd.DataFrame") -> "pd.DataFrame":
    table = coverage[["hospital", "patients"]][coverage["hours"] == coverage["hours"].min()].copy()
    for hours, rows in coverage.groupby("hours"):
        table[f"{hours} h"] = [f"{row.with_eeg} ({row.eeg_hours:,.1f})" for row in rows.itertuples()]
    return table


def _print_problems(problems: "pd.DataFrame", limit: int | None) -> None:
    for (severity, kind), messages in problems.groupby(["severity", "kind"])["message"]:
        print(f"{severity}: {kind} ({len(messages):,})")
        for message in messages.iloc[:limit]:
            print(f"  {printable(message)}")
        if limit and len(messages) > limit:
            print(f"  and {len(messages) - limit:,} more; --all lists them")
        print()
