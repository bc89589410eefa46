"""The commands demo and simulate."""

from pathlib import Path
from typing import Annotated

import typer

import comacast
from comacast.cli.options import Jobs, MethodName
from comacast.cli.review import print_calls
from comacast.support.notices import collect_notices
from comacast.support.numbers import count

_SHOWN_SCORES = ("Challenge Score", "Outcome AUROC")


def demo_command(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="A new or empty folder.")] = Path(
        "comacast-demo"
    ),
    method: MethodName = None,
    jobs: Jobs = None,
) -> None:
    """Simulate a cohort; train, predict, score and report; then review a few stays without a model."""
    from comacast.api.demo import WARNINGS_NAME

    with collect_notices() as notices:
        result = comacast.demo(folder, method=method, jobs=jobs, progress=True)
    scores = result.scores.iloc[0]
    print(
        f"Scored {len(result.predictions)} SIMULATED patients from two hospitals that training did not see:"
    )
    print(*(f"  {name}: {scores[name]:.3f}" for name in _SHOWN_SCORES), sep="\n")
    print("That shows that the software runs, and says nothing about real EEG.")
    print("Reports:", *result.reports, sep="\n  ")
    print(f"{count(len(notices), 'warning')}, mostly of planted faults: {folder / WARNINGS_NAME}\n")
    assert result.review is not None
    print_calls(result.review)
    print(f"\nOpen {result.review.index}")


def simulate_command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The data folder to write.")],
    patients: Annotated[int, typer.Option(metavar="N", help="How many; 6 is the smoke-test cohort.")] = 30,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same files.")] = 0,
) -> None:
    """Write a simulated cohort in the Challenge's layout."""
    planted = comacast.simulate(folder, patients=patients, seed=seed, progress=True)
    print(f"Wrote {patients} simulated patients with {len(planted)} EEG recordings to {folder}")
