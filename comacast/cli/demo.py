"""The commands demo and simulate."""

from pathlib import Path
from typing import Annotated

import typer

import comacast
from comacast.cli.options import Jobs, MethodName
from comacast.cli.output import print_scores


def demo_command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="A new or empty folder.")] = Path(
        "comacast-demo"
    ),
    method: MethodName = None,
    jobs: Jobs = None,
) -> None:
    """Simulate a cohort, then train, predict, score and report."""
    result = comacast.demo(folder, method=method, jobs=jobs, progress=True)
    print(
        f"Scores of {len(result.predictions)} SIMULATED patients from two hospitals that training did not see."
    )
    print("They show that the software runs, and say nothing about real EEG.\n")
    print_scores(result.scores)
    print("\nReports:", *result.reports, sep="\n  ")


def simulate_command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The data folder to write.")],
    patients: Annotated[int, typer.Option(metavar="N", help="How many; 6 is the smoke-test cohort.")] = 30,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same files.")] = 0,
) -> None:
    """Write a simulated cohort in the Challenge's layout."""
    planted = comacast.simulate(folder, patients=patients, seed=seed, progress=True)
    print(f"Wrote {patients} simulated patients with {len(planted)} EEG recordings to {folder}")
