import pytest

from coterie.cluster.opening import local_client


@pytest.fixture(scope="session")
def client():
    """A scheduler and three worker processes, which no test may kill."""
    with local_client(3) as opened:
        yield opened


@pytest.fixture
def frail_client():
    """The same, for one test that kills a worker."""
    with local_client(3) as opened:
        yield opened
