"""The public data sets and cases, which live outside the repository."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("COTERIE_SHARED", Path(__file__).resolve().parents[3] / "shared"))


def shared(relative):
    """The path of a shared file; skips the test when it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"{relative} is not in {SHARED}; set COTERIE_SHARED to the data folder")
    return path
