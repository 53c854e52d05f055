"""The public data sets and cases, which live outside the repository."""

import os
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("COTERIE_SHARED", Path(__file__).resolve().parents[3] / "shared"))


def shared(relative):
    """The path of a shared file. If it is absent, the test is skipped, or in CI fails."""
    path = SHARED / relative
    if not path.exists():
        stop = pytest.fail if os.environ.get("COTERIE_REQUIRE_SHARED") else pytest.skip
        stop(f"{relative} is not in {SHARED}; set COTERIE_SHARED to the data folder")
    return path
