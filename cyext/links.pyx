"""The kernel of `predict_links`: features of node pairs, candidate pairs, and truncated edge betweenness.

A graph is simple and undirected, as sorted adjacency lists. Features are computed for pairs in the order of
their root, which is one of their two nodes, so that the root's part of the work is done once.
"""

from libc.math cimport log
from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.algorithm cimport binary_search, nth_element, partial_sort
from libcpp.pair cimport pair
from libcpp.vector cimport vector

cimport cython

from counting_sort cimport accumulate_counts, count_key, next_place
from csr cimport Graph, as_graph
from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch

import numpy as np

cdef enum:
    PREFETCH_DISTANCE = 4  # in pairs
    SEARCH_STEPS = 16  # what a binary search costs, in arcs scanned


cdef inline double adamic_adar_weight(const Graph& graph, int32_t node) noexcept nogil:
    """What a common neighbour adds to the Adamic-Adar index."""
    return 1 / log(graph.degree(node)) if graph.degree(node) > 1 else 0


cdef struct PairQuery:
    int32_t root
    int32_t other
    int32_t row


cdef int sort_by_root(
    const Graph& graph, const int32_t[:, ::1] pairs, bint root_is_larger, vector[PairQuery]& queries
) except -1 nogil:
    """Between equal degrees the lower node is the root, so a pair is the same either way round."""
    cdef vector[int32_t] starts = vector[int32_t](<size_t> graph.n_nodes + 2, 0)
    cdef vector[PairQuery] given = vector[PairQuery](pairs.shape[0])
    cdef int64_t i, excess
    cdef PairQuery query
    cdef InterruptCounter interrupts = 0
    for i in range(pairs.shape[0]):
        poll_interrupt(&interrupts, 4)
        query = PairQuery(min(pairs[i, 0], pairs[i, 1]), max(pairs[i, 0], pairs[i, 1]), <int32_t> i)
        excess = graph.degree(query.other) - graph.degree(query.root)
        if (excess if root_is_larger else -excess) > 0:
            query.root, query.other = query.other, query.root
        given[i] = query
        count_key(starts.data(), query.root)
    accumulate_counts(starts.data(), graph.n_nodes)
    queries.resize(given.size())
    for query in given:
        queries[next_place(starts.data(), query.root)] = query
    return 0


cdef inline void mark_neighbours(
    const Graph& graph, int32_t node, uint8_t* marks, uint8_t mark
) noexcept nogil:
    cdef int64_t arc
    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
        marks[graph.indices[arc]] = mark


def local_features(
    const int64_t[::1] indptr, const int32_t[::1] indices, const int32_t[:, ::1] pairs, double[:, :] features,
    double[:] allocation,
):
    """Fills in common neighbours, Jaccard, Adamic-Adar, preferential attachment and resource allocation."""
    cdef Graph graph = as_graph(indptr, indices, None)
    cdef vector[PairQuery] queries
    cdef vector[uint8_t] marks = vector[uint8_t](graph.n_nodes, 0)
    cdef vector[double] weights = vector[double](graph.n_nodes, 0)
    cdef vector[int32_t] shared = vector[int32_t](<size_t> graph.n_nodes + 1)
    cdef int64_t i, arc, n_shared, n_either
    cdef int32_t node
    cdef double total
    cdef PairQuery query
    cdef InterruptCounter interrupts = 0
    with nogil:
        sort_by_root(graph, pairs, True, queries)
        for i in range(<int64_t> queries.size()):
            query, n_shared, total = queries[i], 0, 0
            if i + 2 * PREFETCH_DISTANCE < <int64_t> queries.size():
                prefetch(&graph.indptr[queries[i + 2 * PREFETCH_DISTANCE].other])
                prefetch(graph.indices + graph.indptr[queries[i + PREFETCH_DISTANCE].other])
                prefetch(&features[queries[i + 2 * PREFETCH_DISTANCE].row, 0])
            if i == 0 or queries[i - 1].root != query.root:
                if i:
                    mark_neighbours(graph, queries[i - 1].root, marks.data(), 0)
                mark_neighbours(graph, query.root, marks.data(), 1)
            for arc in range(graph.indptr[query.other], graph.indptr[query.other + 1]):
                shared[n_shared] = graph.indices[arc]
                n_shared += marks[graph.indices[arc]]
            allocation[query.row] = 0
            for arc in range(n_shared):
                node = shared[arc]
                allocation[query.row] += 1 / <double> graph.degree(node)
                if weights[node] == 0:
                    weights[node] = adamic_adar_weight(graph, node)
                total += weights[node]
            n_either = graph.degree(query.root) + graph.degree(query.other) - n_shared
            features[query.row, 0], features[query.row, 2] = n_shared, total
            features[query.row, 1] = n_shared / <double> n_either if n_either else 0
            features[query.row, 3] = graph.degree(query.root) * graph.degree(query.other)
            poll_interrupt(&interrupts, 1 + graph.degree(query.other))


def rarest_common_neighbours(
    const int64_t[::1] indptr, const int32_t[::1] indices, const int32_t[:, ::1] pairs, int64_t most
):
    """How many common neighbours each pair has, and a row that starts with those of the lowest degrees."""
    cdef Graph graph = as_graph(indptr, indices, None)
    counts, rarest = np.empty(pairs.shape[0], np.int64), np.zeros((pairs.shape[0], most), np.int32)
    cdef int64_t[::1] count_view = counts
    cdef int32_t[:, ::1] rarest_view = rarest
    cdef vector[pair[int64_t, int32_t]] shared
    cdef int64_t row, i
    cdef int32_t fewer, more
    cdef const int32_t* neighbours
    cdef InterruptCounter interrupts = 0
    with nogil:
        for row in range(pairs.shape[0]):
            fewer, more = pairs[row, 0], pairs[row, 1]
            if graph.degree(fewer) > graph.degree(more):
                fewer, more = more, fewer
            shared.clear()
            neighbours = graph.indices + graph.indptr[more]
            for i in range(graph.indptr[fewer], graph.indptr[fewer + 1]):
                if binary_search(neighbours, neighbours + graph.degree(more), indices[i]):
                    shared.push_back(pair[int64_t, int32_t](graph.degree(indices[i]), indices[i]))
            count_view[row] = shared.size()
            partial_sort(shared.begin(), shared.begin() + min(most, count_view[row]), shared.end())
            for i in range(min(most, count_view[row])):
                rarest_view[row, i] = shared[i].second
            poll_interrupt(&interrupts, 1 + SEARCH_STEPS * graph.degree(fewer))
    return counts, rarest


cdef struct Scores:
    double katz
    double pagerank
    double flow


cdef struct NodeState:
    Scores outgoing  # along each of its arcs, in the next step
    Scores incoming  # in this step
    Scores total
    int32_t first_step  # at which the root reaches it; 0 if it has not
    int32_t last_step


@cython.final
cdef class TruncatedWalk:
    """Spreads the scores from one root. The last step is taken only into the nodes that are asked about."""

    cdef Graph graph
    cdef double decay, damping
    cdef int64_t max_degree
    cdef vector[NodeState] states
    cdef vector[int32_t] frontier, next_frontier, touched
    cdef InterruptCounter interrupts

    cdef int start(self, int32_t root) except -1 nogil:
        cdef Scores nothing = Scores(0, 0, 0)
        cdef int32_t node
        for node in self.touched:
            self.states[node] = NodeState(nothing, nothing, nothing, 0, 0)
        self.touched.assign(1, root)
        self.frontier.assign(1, root)
        self.states[root].first_step = -1
        self.states[root].outgoing = self.per_arc(root, Scores(1, 1 - self.damping, 1))
        return 0

    cdef inline Scores per_arc(self, int32_t node, Scores scores) noexcept nogil:
        cdef double share = 1 / <double> max(self.graph.degree(node), <int64_t> 1)
        return Scores(scores.katz * self.decay, scores.pagerank * self.damping * share, scores.flow * share)

    cdef int advance(self, int32_t step) except -1 nogil:
        cdef int32_t node
        cdef int64_t arc
        cdef Scores sent
        cdef NodeState* state
        self.next_frontier.clear()
        for node in self.frontier:
            sent, self.states[node].outgoing = self.states[node].outgoing, Scores(0, 0, 0)
            if step > 1 and self.graph.degree(node) > self.max_degree:
                continue
            for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
                state = &self.states[self.graph.indices[arc]]
                add_scores(&state.incoming, sent)
                if state.last_step != step:
                    state.last_step = step
                    self.next_frontier.push_back(self.graph.indices[arc])
            poll_interrupt(&self.interrupts, self.graph.degree(node))
        for node in self.next_frontier:
            self.settle(node, step)
        self.frontier.swap(self.next_frontier)
        return 0

    cdef inline int settle(self, int32_t node, int32_t step) except -1 nogil:
        cdef NodeState* state = &self.states[node]
        add_scores(&state.total, state.incoming)
        if state.first_step:
            state.incoming.flow = 0  # PropFlow ends at a node that was reached before
        else:
            state.first_step = step
            self.touched.push_back(node)
        state.outgoing, state.incoming = self.per_arc(node, state.incoming), Scores(0, 0, 0)
        return 0

    cdef Scores finish_at(self, int32_t node) noexcept nogil:
        cdef Scores total = self.states[node].total
        cdef int64_t arc
        cdef int32_t other
        cdef const int32_t* neighbours = self.graph.indices + self.graph.indptr[node]
        if self.graph.degree(node) > SEARCH_STEPS * <int64_t> self.frontier.size():
            for other in self.frontier:
                if binary_search(neighbours, neighbours + self.graph.degree(node), other):
                    add_scores(&total, self.states[other].outgoing)
            return total
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            add_scores(&total, self.states[self.graph.indices[arc]].outgoing)
        return total


cdef inline void add_scores(Scores* scores, Scores more) noexcept nogil:
    scores.katz += more.katz
    scores.pagerank += more.pagerank
    scores.flow += more.flow


def path_features(
    const int64_t[::1] indptr, const int32_t[::1] indices, const int32_t[:, ::1] pairs, int length,
    double decay, double damping, int64_t max_degree, double[:, :] features,
):
    """Fills in Katz, rooted PageRank and PropFlow over walks of at most `length` edges.

    PageRank is the sum of both directions, and PropFlow runs from the node of lower degree. A node
    above `max_degree` is passed only as a walk's last stop before its end.
    """
    cdef Graph graph = as_graph(indptr, indices, None)
    cdef TruncatedWalk walk = TruncatedWalk()
    cdef vector[PairQuery] queries
    cdef int64_t i, other_degree
    cdef int32_t step
    cdef PairQuery query
    cdef Scores scores
    with nogil:
        walk.graph, walk.decay, walk.damping, walk.max_degree = graph, decay, damping, max_degree
        walk.states.resize(graph.n_nodes)
        sort_by_root(graph, pairs, False, queries)
        for i in range(<int64_t> queries.size()):
            query = queries[i]
            if i == 0 or queries[i - 1].root != query.root:
                walk.start(query.root)
                for step in range(1, length):
                    walk.advance(step)
            scores = walk.finish_at(query.other) if graph.degree(query.root) else Scores(0, 0, 0)
            # The walk is reversible, so the way back differs only by the ratio of the degrees.
            other_degree = max(graph.degree(query.other), <int64_t> 1)
            scores.pagerank *= 1 + graph.degree(query.root) / <double> other_degree
            features[query.row, 0], features[query.row, 1] = scores.katz, scores.pagerank
            features[query.row, 2] = scores.flow
            poll_interrupt(&walk.interrupts, 1 + graph.degree(query.other))


cdef struct Candidate:
    double score
    int32_t node
    int32_t other


cdef inline bint ranks_higher(const Candidate& one, const Candidate& another) noexcept nogil:
    if one.score != another.score:
        return one.score > another.score
    return one.node < another.node if one.node != another.node else one.other < another.other


cdef double keep_best(vector[Candidate]& found, size_t most) noexcept nogil:
    """Returns the score that a later pair must beat."""
    if found.size() <= most:
        return 0
    nth_element(found.begin(), found.begin() + (most - 1), found.end(), ranks_higher)
    found.resize(most)
    return found.back().score


def best_two_hop_pairs(
    const int64_t[::1] indptr, const int32_t[::1] indices, int32_t first, int32_t end, int64_t max_degree,
    size_t most,
):
    """The `most` unlinked pairs with the highest Adamic-Adar index, and their scores, in no order.

    A pair's lower node is from `first` to `end`. A common neighbour above `max_degree` is not counted.
    """
    cdef Graph graph = as_graph(indptr, indices, None)
    cdef vector[double] scores = vector[double](graph.n_nodes, 0)
    cdef vector[int32_t] met
    cdef vector[Candidate] found
    cdef int32_t node, middle, other
    cdef int64_t i, arc
    cdef double added, to_beat = 0
    cdef InterruptCounter interrupts = 0
    with nogil:
        for node in range(first, end):
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                middle = graph.indices[arc]
                if graph.degree(middle) > max_degree:
                    continue
                added, i = adamic_adar_weight(graph, middle), graph.indptr[middle + 1] - 1
                while graph.indices[i] > node:
                    if scores[graph.indices[i]] == 0:
                        met.push_back(graph.indices[i])
                    scores[graph.indices[i]] += added
                    i -= 1
                poll_interrupt(&interrupts, graph.degree(middle))
            for arc in range(graph.indptr[node], graph.indptr[node + 1]):
                scores[graph.indices[arc]] = 0
            for other in met:
                if scores[other] > to_beat:
                    found.push_back(Candidate(scores[other], node, other))
                scores[other] = 0
            met.clear()
            if found.size() > 2 * most:
                to_beat = keep_best(found, most)
        keep_best(found, most)
    pairs, best = np.empty((found.size(), 2), np.int32), np.empty(found.size())
    cdef int32_t[:, ::1] pair_view = pairs
    cdef double[::1] best_view = best
    for i in range(<int64_t> found.size()):
        pair_view[i, 0], pair_view[i, 1], best_view[i] = found[i].node, found[i].other, found[i].score
    return pairs, best


cdef struct Visit:  # of the breadth-first search
    double paths
    double dependency  # the paths that go on from here, for each one that arrives
    int32_t depth  # plus 1; 0 if not reached


def truncated_betweenness(
    const int64_t[::1] indptr, const int32_t[::1] indices, const int32_t[::1] sources, int length,
    int64_t budget,
):
    """The betweenness of each arc, over shortest paths of at most `length` edges (Brandes's accumulation).

    It takes sources in order until `budget` arcs have been looked at.
    """
    cdef Graph graph = as_graph(indptr, indices, None)
    cdef vector[Visit] visits = vector[Visit](graph.n_nodes)
    cdef vector[int32_t] queue
    cdef int64_t i, place, arc, work = 0
    cdef Visit* near
    cdef Visit* far
    cdef InterruptCounter interrupts = 0
    uses = np.zeros(indices.shape[0])
    cdef double[::1] view = uses
    with nogil:
        for i in range(sources.shape[0]):
            if work >= budget:
                break
            queue.assign(1, sources[i])
            visits[sources[i]], place = Visit(1, 0, 1), 0
            while place < <int64_t> queue.size() and visits[queue[place]].depth <= length:
                near = &visits[queue[place]]
                for arc in range(graph.indptr[queue[place]], graph.indptr[queue[place] + 1]):
                    far = &visits[graph.indices[arc]]
                    if far.depth == 0:
                        far.depth = near.depth + 1
                        queue.push_back(graph.indices[arc])
                    if far.depth > near.depth:
                        far.paths += near.paths
                work += graph.degree(queue[place])
                poll_interrupt(&interrupts, 2 * graph.degree(queue[place]))
                place += 1
            for place in reversed(range(place)):
                near = &visits[queue[place]]
                for arc in range(graph.indptr[queue[place]], graph.indptr[queue[place] + 1]):
                    far = &visits[graph.indices[arc]]
                    if far.depth > near.depth:
                        near.dependency += 1 / far.paths + far.dependency
                        view[arc] += near.paths * (1 / far.paths + far.dependency)
            for place in range(<int64_t> queue.size()):
                visits[queue[place]] = Visit(0, 0, 0)
    return uses
