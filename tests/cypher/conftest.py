import pytest

from support.graphs import KITE


@pytest.fixture
def kite(db, file):
    return db.load(file(KITE), "kite")
