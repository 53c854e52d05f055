# Features of pairs. Pairs are taken by root, one of their two nodes, so that its part of the work is shared.

cdef struct Ask:
    int32_t root
    int32_t other
    int32_t row


cdef int sort_by_root(
    Graph graph, const int32_t[:, ::1] pairs, bint root_is_larger, vector[Ask]& asks
) except -1 nogil:
    """Between equal degrees the lower node is the root, so a pair is the same either way round."""
    cdef vector[int32_t] places = vector[int32_t](graph.n_nodes + 1, 0)
    cdef vector[Ask] given = vector[Ask](pairs.shape[0])
    cdef int64_t i, excess
    cdef Ask ask
    for i in range(pairs.shape[0]):
        ask = Ask(min(pairs[i, 0], pairs[i, 1]), max(pairs[i, 0], pairs[i, 1]), <int32_t>i)
        excess = degree(graph, ask.other) - degree(graph, ask.root)
        if (excess if root_is_larger else -excess) > 0:
            ask.root, ask.other = ask.other, ask.root
        given[i] = ask
        places[ask.root + 1] += 1
    for i in range(graph.n_nodes):
        places[i + 1] += places[i]
    asks.resize(given.size())
    for ask in given:
        asks[places[ask.root]] = ask
        places[ask.root] += 1
    return 0


cdef inline void mark_neighbours(Graph graph, int32_t node, uint8_t* marks, uint8_t mark) noexcept nogil:
    cdef int64_t arc
    for arc in range(graph.indptr[node], graph.indptr[node + 1]):
        marks[graph.indices[arc]] = mark


def local_features(
    const int64_t[::1] indptr, const int32_t[::1] indices, const int32_t[:, ::1] pairs, double[:, :] features
):
    """Fills in common neighbours, Jaccard, Adamic-Adar and preferential attachment."""
    cdef Graph graph = as_graph(indptr, indices)
    cdef vector[Ask] asks
    cdef vector[uint8_t] marks = vector[uint8_t](graph.n_nodes, 0)
    cdef vector[double] rarities = vector[double](graph.n_nodes, 0)
    cdef vector[int32_t] shared = vector[int32_t](graph.n_nodes + 1)
    cdef int64_t i, arc, n_shared, n_either
    cdef int32_t node
    cdef double total
    cdef Ask ask
    cdef InterruptCounter interrupts = 0
    with nogil:
        sort_by_root(graph, pairs, True, asks)
        for i in range(<int64_t>asks.size()):
            ask, n_shared, total = asks[i], 0, 0
            if i + 8 < <int64_t>asks.size():
                prefetch(&graph.indptr[asks[i + 8].other])
                prefetch(graph.indices + graph.indptr[asks[i + 4].other])
                prefetch(&features[asks[i + 8].row, 0])
            if i == 0 or asks[i - 1].root != ask.root:
                if i:
                    mark_neighbours(graph, asks[i - 1].root, marks.data(), 0)
                mark_neighbours(graph, ask.root, marks.data(), 1)
            for arc in range(graph.indptr[ask.other], graph.indptr[ask.other + 1]):
                shared[n_shared] = graph.indices[arc]
                n_shared += marks[graph.indices[arc]]
            for arc in range(n_shared):
                node = shared[arc]
                if rarities[node] == 0:
                    rarities[node] = rarity(graph, node)
                total += rarities[node]
            n_either = degree(graph, ask.root) + degree(graph, ask.other) - n_shared
            features[ask.row, 0], features[ask.row, 2] = n_shared, total
            features[ask.row, 1] = n_shared / <double>n_either if n_either else 0
            features[ask.row, 3] = degree(graph, ask.root) * degree(graph, ask.other)
            poll_interrupt(&interrupts, 1 + degree(graph, ask.other))


cdef struct Mass:
    # What stands at a node, or has come to it, in each of the three measures.
    double walks
    double chance
    double flow


cdef struct Spot:
    Mass now
    Mass coming
    Mass total
    int32_t first_step  # at which the root reaches it; 0 if it has not
    int32_t last_step


@cython.final
cdef class Ripple:
    """Walks from one root. All steps but the last are taken; that one only into the nodes asked about."""

    cdef Graph graph
    cdef double decay, damping
    cdef vector[Spot] spots
    cdef vector[int32_t] front, next_front, touched
    cdef InterruptCounter interrupts

    cdef int start(self, int32_t root) except -1 nogil:
        cdef Mass nothing = Mass(0, 0, 0)
        cdef int32_t node
        for node in self.touched:
            self.spots[node] = Spot(nothing, nothing, nothing, 0, 0)
        self.touched.assign(1, root)
        self.front.assign(1, root)
        self.spots[root].first_step = -1
        self.spots[root].now = self.per_arc(root, Mass(1, 1 - self.damping, 1))
        return 0

    cdef inline Mass per_arc(self, int32_t node, Mass mass) noexcept nogil:
        cdef double share = 1 / <double>max(degree(self.graph, node), <int64_t>1)
        return Mass(mass.walks * self.decay, mass.chance * self.damping * share, mass.flow * share)

    cdef int advance(self, int32_t step) except -1 nogil:
        cdef int32_t node
        cdef int64_t arc
        cdef Mass sent
        cdef Spot* spot
        self.next_front.clear()
        for node in self.front:
            sent, self.spots[node].now = self.spots[node].now, Mass(0, 0, 0)
            for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
                spot = &self.spots[self.graph.indices[arc]]
                add_mass(&spot.coming, sent)
                if spot.last_step != step:
                    spot.last_step = step
                    self.next_front.push_back(self.graph.indices[arc])
            poll_interrupt(&self.interrupts, degree(self.graph, node))
        for node in self.next_front:
            self.settle(node, step)
        self.front.swap(self.next_front)
        return 0

    cdef inline int settle(self, int32_t node, int32_t step) except -1 nogil:
        cdef Spot* spot = &self.spots[node]
        add_mass(&spot.total, spot.coming)
        if spot.first_step:
            spot.coming.flow = 0  # PropFlow ends at a node that was reached before
        else:
            spot.first_step = step
            self.touched.push_back(node)
        spot.now, spot.coming = self.per_arc(node, spot.coming), Mass(0, 0, 0)
        return 0

    cdef Mass finish_at(self, int32_t node) noexcept nogil:
        cdef Mass total = self.spots[node].total
        cdef int64_t arc
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            add_mass(&total, self.spots[self.graph.indices[arc]].now)
        return total


cdef inline void add_mass(Mass* mass, Mass more) noexcept nogil:
    mass.walks += more.walks
    mass.chance += more.chance
    mass.flow += more.flow


def path_features(
    const int64_t[::1] indptr, const int32_t[::1] indices, const int32_t[:, ::1] pairs, int length,
    double decay, double damping, double[:, :] features,
):
    """Fills in Katz, rooted PageRank and PropFlow over walks of at most `length` edges.

    PageRank is the sum of both directions, and PropFlow runs from the node of lower degree.
    """
    cdef Graph graph = as_graph(indptr, indices)
    cdef Ripple ripple = Ripple()
    cdef vector[Ask] asks
    cdef int64_t i
    cdef int32_t step
    cdef Ask ask
    cdef Mass mass
    with nogil:
        ripple.graph, ripple.decay, ripple.damping = graph, decay, damping
        ripple.spots.resize(graph.n_nodes)
        sort_by_root(graph, pairs, False, asks)
        for i in range(<int64_t>asks.size()):
            ask = asks[i]
            if i == 0 or asks[i - 1].root != ask.root:
                ripple.start(ask.root)
                for step in range(1, length):
                    ripple.advance(step)
            mass = ripple.finish_at(ask.other) if degree(graph, ask.root) else Mass(0, 0, 0)
            # The walk is reversible, so the way back differs only by the ratio of the degrees.
            mass.chance *= 1 + degree(graph, ask.root) / <double>max(degree(graph, ask.other), <int64_t>1)
            features[ask.row, 0], features[ask.row, 1] = mass.walks, mass.chance
            features[ask.row, 2] = mass.flow
            poll_interrupt(&ripple.interrupts, 1 + degree(graph, ask.other))
