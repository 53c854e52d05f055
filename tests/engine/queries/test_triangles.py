import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coterie.queries.common.triangles import EDGES_PER_THREAD, common_neighbours
from support.graphs import graph_of


def by_sets(snapshot):
    near = [set(snapshot.neighbours(node).tolist()) for node in range(snapshot.n_nodes)]
    return [len(mine & near[other]) for mine in near for other in sorted(mine)]


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=70))
def test_agrees_with_sets(edges):
    snapshot = graph_of(edges, range(12)).snapshot()
    assert common_neighbours(snapshot, 1).tolist() == by_sets(snapshot)


def test_threads_count_every_triangle_once():
    snapshot = graph_of(nx.barabasi_albert_graph(1500, 30, seed=1).edges).snapshot()
    assert snapshot.n_edges > 2 * EDGES_PER_THREAD
    assert np.array_equal(common_neighbours(snapshot, 3), by_sets(snapshot))
