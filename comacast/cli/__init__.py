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
from comacast.cli.help import Command, Group
from comacast.cli.importing import import_command
from comacast.cli.predict import predict_command
from comacast.cli.report import report_command
from comacast.cli.reproduce import reproduce_command
from comacast.cli.review import review_command
from comacast.cli.score import score_command
from comacast.cli.train import train_command
from comacast.cli.validate import validate_command
from comacast.errors import ComacastError
from comacast.support.terminal import report_to_terminal

app = typer.Typer(
    cls=Group,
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


app.command("demo", cls=Command)(demo_command)
app.command("simulate", cls=Command)(simulate_command)
app.command("download", cls=Command)(download_command)
app.command("import", cls=Command)(import_command)
app.command("check", cls=Command)(check_command)
app.command("review", cls=Command)(review_command)
app.command("features", cls=Command)(features_command)
app.command("train", cls=Command)(train_command)
app.command("predict", cls=Command)(predict_command)
app.command("score", cls=Command)(score_command)
app.command("validate", cls=Command)(validate_command)
app.command("reproduce", cls=Command)(reproduce_command)
app.command("report", cls=Command)(report_command)
app.command("embed", cls=Command)(embed_command)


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
