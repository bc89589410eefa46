"""`comacast review`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from comacast.cli.options import Data, with_run_options
from comacast.cli.output import print_table
from comacast.support.notices import Notice, WarningLog, listen, printable
from comacast.support.numbers import count

if TYPE_CHECKING:
    from comacast.api.review import Review

_MOST_ROWS = 12
_MOST_WARNINGS = 4  # about patients' files


@with_run_options
def review_command(
    data: Data,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for the pages and tables.")
    ],
    patients: Annotated[
        list[str] | None, typer.Option("--patient", metavar="ID", help="Only this patient; repeatable.")
    ] = None,
    hours: Annotated[
        float | None,
        typer.Option("--hours", metavar="H", help="Use only what ends within H hours of ROSC. Default: all."),
    ] = None,
    readings: Annotated[
        Path | None,
        typer.Option(
            "--readings",
            metavar="FILE",
            help="Your own reader's classes, to compare with: CSV or xlsx with patient, hour and pattern.",
        ),
    ] = None,
    **options: Any,
) -> None:
    """Read every minute of the EEG, call each patient and write pages, with no model and no labels."""
    from comacast.api.review import review

    quota = _Quota(data)
    log = WarningLog(withhold=quota.is_spent)
    with listen(log):
        result = review(data, output, patients=patients or (), hours=hours, readings=readings, **options)
    log.print_summary()
    if quota.asked > _MOST_WARNINGS:
        print("Only the first warnings are shown. Each patient's page has those about the recordings.")
    print_calls(result)
    if result.agreement is not None:
        _print_agreement(result)
    print(f"Open {printable(str(result.index))}; the tables and annotations lie beside it.")


class _Quota:
    """Lets through the first warnings about patients, and all about the run itself."""

    def __init__(self, data: Path) -> None:
        self._data = data
        self.asked = 0

    def is_spent(self, notice: Notice) -> bool:
        from comacast.cohort.folders import is_patient_folder

        for folder in (self._data, self._data.absolute()):  # a cluster's workers use the second
            prefix = str(folder / "_")[:-1]
            name = notice.message.removeprefix(prefix).partition(os.sep)[0].partition(": ")[0]
            if name and notice.message.startswith(prefix) and is_patient_folder(folder / name):
                self.asked += 1
                return self.asked > _MOST_WARNINGS
        return False


def print_calls(result: "Review") -> None:
    from comacast.report.review.summary import describe_calls

    print(f"Reviewed {describe_calls(result.patients)}.")
    if len(result.patients) <= (_MOST_ROWS if result.agreement is None else _MOST_ROWS // 3):
        print_table(result.patients[["patient", "call", "reason"]])
    elif without := int((result.patients["interpretable_min"] == 0).sum()):
        print(f"No usable EEG: {count(without, 'patient')}.")


def _print_agreement(result: "Review") -> None:
    from comacast.report.review.wording import spell_kappa

    assert result.agreement is not None and result.confusion is not None
    table = result.confusion.set_index("reader")
    used = table.index[table.any(axis=1) | table.any(axis=0)]
    if len(used):
        print("Hours by your reader's class (rows) and ours (columns, by number):")
        numbers = range(1, len(used) + 1)
        names = [f"{number:>2} {name}" for number, name in zip(numbers, used, strict=True)]
        print(table.loc[used, used].set_axis(names).set_axis(numbers, axis=1).to_string())
    for row in result.agreement.itertuples():
        print(f"Kappa {spell_kappa(row)} on {count(row.hours, 'hour')}: {row.comparison}")
