"""The `comacast` command: argument parsing and terminal output only."""

import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from comacast._version import __version__
from comacast.cli.check import check_command
from comacast.cli.demo import demo_command, simulate_command
from comacast.cli.download import download_command
from comacast.cli.embed import embed_command
from comacast.cli.features import features_command
from comacast.cli.importing import import_command
from comacast.cli.predict import predict_command
from comacast.cli.report import report_command
from comacast.cli.review import review_command
from comacast.cli.score import score_command
from comacast.cli.train import train_command
from comacast.cli.validate import reproduce_command, validate_command
from comacast.errors import ComacastError
from comacast.support.terminal import report_to_terminal

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"comacast {__version__}")
        raise typer.Exit


@app.callback()
def _describe(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Predict recovery from coma after cardiac arrest from EEG. Research software, not a medical device."""


app.command("demo")(demo_command)
app.command("simulate")(simulate_command)
app.command("download")(download_command)
app.command("import")(import_command)
app.command("check")(check_command)
app.command("review")(review_command)
app.command("features")(features_command)
app.command("train")(train_command)
app.command("predict")(predict_command)
app.command("score")(score_command)
app.command("validate")(validate_command)
app.command("reproduce")(reproduce_command)
app.command("report")(report_command)
app.command("embed")(embed_command)


def main(arguments: Sequence[str] | None = None) -> None:
    with report_to_terminal():
        try:
            status = app(
                list(sys.argv[1:] if arguments is None else arguments) or ["--help"],
                "comacast",
                standalone_mode=False,
            )
        except typer.TyperException as error:
            raise ComacastError(f"{error.format_message().rstrip('.')}; see --help") from None
        if status == 130:  # Typer's word for Ctrl-C
            raise KeyboardInterrupt
    if status:
        sys.exit(status)
