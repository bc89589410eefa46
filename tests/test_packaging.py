import tomllib

import pytest
from packaging.requirements import Requirement

from tests.shared_data import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def read_pins(name):
    pins = dict(line.split("==") for line in (ROOT / name).read_text().splitlines())
    assert pins
    return pins


@pytest.mark.parametrize("extra", [None, "xgboost", "deep"])
def test_pins_are_exact_and_fit_pyproject(extra):
    pins = read_pins(f"requirements/{extra}.txt" if extra else "requirements.txt")
    for wanted in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"].get(extra, [])):
        assert pins[wanted.name] in wanted.specifier
    assert read_pins("requirements.txt").items() <= pins.items()


def test_the_dockerfile_has_the_challenges_three_lines():
    assert (
        "\nRUN mkdir /challenge\nCOPY ./ /challenge\nWORKDIR /challenge\n"
        in (ROOT / "Dockerfile").read_text()
    )
