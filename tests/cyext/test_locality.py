import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coterie.cyext.locality import locality_order
from support.graphs import graph_of


def order_of(edges, n_nodes, largest_cluster):
    snapshot = graph_of(edges, range(n_nodes)).snapshot()
    return locality_order(snapshot.indptr, snapshot.indices, largest_cluster)


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=40), st.integers(1, 12))
def test_every_node_comes_once(edges, largest_cluster):
    assert sorted(order_of(edges, 12, largest_cluster)) == list(range(12))


def test_interleaved_cliques_come_apart():
    cliques = [range(first, 40, 5) for first in range(5)]
    bridges = [(30 + first, 36 + first) for first in range(4)]
    edges = [pair for clique in cliques for pair in itertools.combinations(clique, 2)] + bridges
    assert np.count_nonzero(np.diff(order_of(edges, 40, 8) % 5)) == 4
