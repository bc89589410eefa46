"""The real recordings and reference scores that lie beside the checkout."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
_DATA = ROOT.parent / "shared" / "data"


def shared_path(name):
    """The path of `name` in ../shared/data. Without that folder the test is skipped, which fails in CI."""
    if not _DATA.is_dir():
        pytest.skip("needs the real data in ../shared/data, which is not part of the repository")
    return _DATA / name
