"""The real recordings and reference scores that lie beside the checkout."""

from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
_DATA = ROOT.parent / "shared" / "data"


def shared_path(name):
    """The path of `name` in ../shared/data. Without that folder the test is skipped, which fails in CI."""
    if not _DATA.is_dir():
        pytest.skip("needs the real data in ../shared/data, which is not part of the repository")
    return _DATA / name


def load_cases(name):
    """The module `name` of ../shared/cases."""
    specification = spec_from_file_location(f"{name}_cases", shared_path("..") / "cases" / f"{name}.py")
    module = module_from_spec(specification)
    specification.loader.exec_module(module)
    return module
