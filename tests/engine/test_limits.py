"""Input past a limit is refused before it is spelt out."""

import numpy as np
import pandas as pd
import pytest

import coterie
from support.graphs import graph_of

HUGE, WIDE = range(2, 10**9), 300_000
GRAPH = graph_of([(0, 1), (1, 2), (2, 0)], start=[1, 2, 3], predicate=["a", "a", "a"])
CALLS = {
    "sweep": lambda: GRAPH.sweep(0, size=HUGE),
    "sweep, from a generator": lambda: GRAPH.sweep(0, size=(each for each in HUGE)),
    "reach": lambda: GRAPH.reach(starts=HUGE),
    "ids": lambda: GRAPH.reach(sources=range(10**30)),
    "intervals": lambda: GRAPH.reach(between=HUGE),
    "evaluate": lambda: GRAPH.complete(epochs=1, factors=2).evaluate(repeats=10**9),
    "daily": lambda: coterie.daily("18:00", "22:00", "1000-01-01", "9000-01-01", "UTC"),
}


@pytest.mark.timeout(10)
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_huge_argument(call):
    with pytest.raises(coterie.ArgumentError, match=r"at most|from 1 to|pair"):
        call()


@pytest.mark.timeout(30)
def test_a_table_that_is_too_wide(file):
    text = ",".join(f"c{number}" for number in range(WIDE)) + "\n" + ",".join("1" * WIDE) + "\n"
    for source in file(text, ".csv"), pd.DataFrame(np.ones((2, WIDE))):
        with pytest.raises(
            coterie.LoadError, match="has 300,000 columns, and a table may have at most 100,000"
        ):
            coterie.read(source)
