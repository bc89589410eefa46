"""The real recordings and reference scores that lie beside the checkout."""

from pathlib import Path

import pytest

from benchmarks import case_files

ROOT = Path(__file__).resolve().parents[1]
_DATA = ROOT.parent / "shared" / "data"


def shared_path(name):
    """The path of `name` in ../shared/data. Without that folder the test is skipped, which fails in CI."""
    if not _DATA.is_dir():
        pytest.skip("needs the real data in ../shared/data, which is not part of the repository")
    return _DATA / name


def load_cases(name):
    """The module `name` of ../shared/cases."""
    return case_files.load_cases(shared_path(".."), name)
