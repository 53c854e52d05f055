import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coterie.cyext.adjacency import build_adjacency, find_arcs

N = 9
pairs = st.lists(st.tuples(st.integers(0, N - 1), st.integers(0, N - 1)), max_size=60)


def columns(rows):
    return np.array(rows, np.int32).reshape(-1, 2).T.copy()


@given(pairs)
def test_lists_are_sorted_with_each_pair_once_and_no_loops(rows):
    indptr, indices = build_adjacency(N, *columns(rows))
    for node in range(N):
        expected = {v for u, v in rows if u == node} | {u for u, v in rows if v == node}
        assert indices[indptr[node] : indptr[node + 1]].tolist() == sorted(expected - {node})
    assert len(indices) == indptr[-1]


@given(pairs, pairs)
def test_arcs_are_found_where_they_are(rows, sought):
    indptr, indices = build_adjacency(N, *columns(rows))
    places = {(u, indices[arc]): arc for u in range(N) for arc in range(indptr[u], indptr[u + 1])}
    assert find_arcs(indptr, indices, *columns(sought)).tolist() == [places.get(pair, -1) for pair in sought]
