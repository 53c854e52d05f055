"""Each kernel of linear embedding against brute force or NetworkX."""

import itertools
import random

import networkx as nx
import numpy as np
import pytest

from coterie.cyext import partition
from coterie.cyext.adjacency import build_adjacency

SEEDS = range(150)


class Case:
    """A small graph on a line, with weights on the nodes, and for odd seeds on the edges."""

    def __init__(self, seed, n):
        self.random = rng = random.Random(seed)
        self.graph = nx.gnp_random_graph(n, rng.choice([0, 0.1, 0.3, 0.7]), seed)
        for edge in self.graph.edges.values():
            edge["weight"] = rng.randint(1, 9) / 4 if seed % 2 else 1
        ends = np.array(self.graph.edges, np.int32).reshape(-1, 2).T.copy()
        indptr, indices = build_adjacency(n, *ends)
        weights = [
            self.graph[node][other]["weight"] for node in range(n) for other in sorted(self.graph[node])
        ]
        self.arcs = indptr, indices, np.array(weights, np.float32) if seed % 2 else None
        self.order = np.array(rng.sample(range(n), n), np.int32)
        self.rank = self.order.argsort().astype(np.int32)
        self.node_weight = np.array(rng.choices([0, 1, 1, 2, 5] if seed % 3 else [1], k=n))
        self.prefix = np.append(0, self.node_weight[self.order].cumsum())

    def cut(self, splits, order=None):
        rank = self.rank if order is None else order.argsort()
        part = np.searchsorted(splits, rank, "right")
        return sum(weight for a, b, weight in self.graph.edges(data="weight") if part[a] != part[b])

    def limits(self, n_parts):
        mean = self.prefix[-1] // n_parts
        return max(mean - self.random.randint(0, 3), 0), mean + self.random.randint(0, 4)

    def all_splits(self, n_parts, low, high):
        n = len(self.order)
        every = ([0, *inner, n] for inner in itertools.combinations(range(1, n), n_parts - 1))
        return [splits for splits in every if all(low <= w <= high for w in np.diff(self.prefix[splits]))]


@pytest.mark.parametrize("shift", [0, 13, 27])
def test_the_hilbert_curve_steps_from_cell_to_adjacent_cell(shift):
    cells = np.array(list(itertools.product(range(16), repeat=2)))
    keys = partition.hilbert_keys((cells << shift).astype(np.uint32))
    assert sorted(keys >> 2 * shift) == list(range(256))
    assert (np.abs(np.diff(cells[keys.argsort()], axis=0)).sum(axis=1) == 1).all()


def test_clusters_choose_the_highest_mean_similarity():
    for seed in SEEDS:
        case, choice, closeness = Case(seed, 9), np.empty(9, np.int32), np.empty(9)
        size = case.node_weight + 1
        partition.choose_closest(case.arcs, size, seed, 0, 9, choice, closeness)
        for node, near in case.graph.adjacency():
            means = {other: near[other]["weight"] / size[node] / size[other] for other in near} or {node: 0}
            assert means[choice[node]] == pytest.approx(max(means.values())) == closeness[node]


def test_a_hub_takes_in_only_the_first_who_fit():
    parent, members = partition.join_choices(
        np.array([4, 0, 0, 0, 0], np.int32), np.array([4, 0, 2, 1, 3]), np.ones(5, np.int64), 3
    )
    assert (parent.tolist(), members.tolist()) == ([0, 1, 0, 2, 0], [0, 4, 2, 1, 3])


def test_splits_are_found_exactly_when_some_exist():
    outcomes = set()
    for seed in range(400):
        case, n_parts = Case(seed, 9), 1 + seed % 7
        limits = case.limits(n_parts)
        splits, valid = (
            partition.split_evenly(case.prefix, n_parts, *limits),
            case.all_splits(n_parts, *limits),
        )
        assert not valid if splits is None else splits.tolist() in valid
        outcomes.add(splits is None)
    assert outcomes == {True, False}


def test_the_median_is_the_nearest_place_of_least_length():
    for seed in SEEDS:
        case, median = Case(seed, 10), np.empty(10, np.int32)
        total = partition.find_medians(case.arcs, case.rank, 0, 10, median)
        for node, near in case.graph.adjacency():
            lengths = sum((near[v]["weight"] * abs(np.arange(10) - case.rank[v]) for v in near), np.zeros(10))
            assert median[node] == min(range(10), key=lambda r: (lengths[r], abs(r - case.rank[node])))
            total -= lengths[case.rank[node]]
        assert total == 0


def test_no_swap_that_fits_is_left_to_lower_the_cut():
    splits, left, right = [0, 6, 8, 14], range(1, 6), range(8, 12)
    for seed in SEEDS:
        case = Case(seed, 14)
        order, intervals = (
            case.order.copy(),
            [0, 6, 8, 14, left.start, left.stop, right.start, right.stop, -1, 2],
        )
        gain = partition.swap_intervals(case.arcs, case.node_weight, order, case.rank, np.array([intervals]))
        cut = case.cut(splits, order)
        assert gain == case.cut(splits) - cut >= 0
        assert sorted(order) == list(range(14))
        assert set(np.flatnonzero(order != case.order)) <= {*left, *right}
        assert -1 <= case.node_weight[order[:6]].sum() - case.prefix[6] <= 2
        for a, b in itertools.product(left, right):
            swapped = order.copy()
            swapped[[a, b]] = order[[b, a]]
            if -1 <= case.node_weight[swapped[:6]].sum() - case.prefix[6] <= 2:
                assert case.cut(splits, swapped) >= cut


def test_no_part_is_scheduled_twice_in_a_round():
    pairs = np.array(list(itertools.combinations(range(70), 2)))
    rounds = partition.schedule_pairs(pairs, 70)
    assert set(rounds) == set(range(64))
    assert all(np.bincount(pairs[rounds == number].ravel()).max() == 1 for number in range(63))


def test_the_scan_finds_the_best_split_and_then_the_most_even():
    for seed in SEEDS:
        case = Case(seed, 16)
        (split,) = partition.scan_windows(case.arcs, case.order, case.rank, np.array([[2, 14, 4, 12, 8]]))
        merits = {place: (case.cut([2, place, 14]), abs(place - 8)) for place in range(4, 13)}
        assert merits[split] == min(merits.values())


def test_a_window_is_cut_as_by_networkx():
    for seed in SEEDS:
        case = Case(seed, 30)
        order = case.order.copy()
        (split,) = partition.cut_windows(case.arcs, order, case.rank, np.array([[2, 28, 7, 23, 15]]))
        network = case.graph.subgraph(case.order[2:28].tolist()).copy()
        network.add_edges_from(("source", node) for node in case.order[2:7].tolist())  # with no limit
        network.add_edges_from(("sink", node) for node in case.order[23:28].tolist())
        least = nx.minimum_cut_value(network, "source", "sink", capacity="weight")
        assert case.cut([2, split, 28], order) == case.cut([2, 28]) + least
        assert sorted(order) == list(range(30))
        assert all(7 <= place < 23 for place in np.flatnonzero(order != case.order))


@pytest.mark.parametrize("stride", [1, 2])
def test_the_dynamic_program_agrees_with_trying_all_splits(stride):
    n_compared = 0
    for seed in SEEDS:
        case, n_parts = Case(seed, 11), 2 + seed % 4
        limits = case.limits(n_parts)
        valid = [s for s in case.all_splits(n_parts, *limits) if not any(r % stride for r in s[:-1])]
        if valid:
            grids = np.array([[0, 1, 1], *[[stride, stride, 10 // stride]] * (n_parts - 1), [11, 1, 1]])
            splits = partition.best_splits(case.arcs, case.order, case.rank, case.prefix, grids, *limits)
            assert splits.tolist() in valid
            assert case.cut(splits) == min(map(case.cut, valid))
            n_compared += 1
    assert n_compared > 30
