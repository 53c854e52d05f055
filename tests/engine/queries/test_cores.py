import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import coterie
from support import workloads
from support.graphs import KITE, KITE_CORES, graph_of


def test_a_case_solved_by_hand(file):
    cores = coterie.read(file(KITE)).cores()
    assert (cores.to_dict(), cores.degeneracy, cores[5], cores["5"]) == (KITE_CORES, 2, 1, 1)
    assert cores.to_pandas().to_dict("list") == {"id": [1, 2, 3, 4, 5], "value": [2, 2, 2, 2, 1]}
    assert (5 in cores, 6 in cores) == (True, False)
    assert repr(cores) == "Cores of 5 nodes: degeneracy 2, 4 in the innermost core"
    assert [bar.get_height() for bar in cores.plot().axes[0].patches] == [0, 1, 4]
    with pytest.raises(KeyError):
        cores[6]


@given(st.lists(st.tuples(st.integers(0, 14), st.integers(0, 14)), max_size=80), st.integers(0, 5))
def test_agrees_with_networkx(edges, k):
    peer = nx.Graph(edges)
    peer.remove_edges_from(list(nx.selfloop_edges(peer)))
    cores = graph_of(edges).cores()
    assert cores.to_dict() == nx.core_number(peer)
    place = {node: index for index, node in enumerate(cores.order.tolist())}
    assert sorted(place) == sorted(peer)
    assert all(sum(place[other] > place[node] for other in peer[node]) <= cores[node] for node in peer)
    core, expected = cores.core(k), nx.k_core(peer, k)
    assert (core.cores().to_dict(), core.n_edges) == (nx.core_number(expected), expected.number_of_edges())


@pytest.mark.parametrize("name", ["com-dblp.ungraph.txt.gz", "out.loc-gowalla_edges.gz", "ca-HepPh.txt.gz"])
def test_agrees_with_igraph(name):
    graph = workloads.read(name)
    rows = graph.snapshot().rows()
    peer = igraph.Graph(graph.n_nodes, np.column_stack([rows.source, rows.target]))
    assert graph.cores().values.tolist() == peer.coreness()
