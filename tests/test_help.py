import re

import pytest

from comacast.cli import app


@pytest.mark.parametrize("command", [[], *([command.name] for command in app.registered_commands)], ids=str)
def test_help_shows_no_python_type(command, run_cli):
    status, output, _ = run_cli(*command, "--help")
    assert (status, "Usage" in output) == (0, True)
    assert re.findall(r"<\w+[>\[]|\{[A-Za-z]", output) == []
