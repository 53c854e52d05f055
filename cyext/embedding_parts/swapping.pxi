cdef struct Trade:  # a row of `trades`
    Stretch left_part
    Stretch right_part
    Stretch left  # the intervals, inside those parts, whose nodes may swap
    Stretch right
    int64_t least_shift  # the weight that the left part may gain in all, which is negative for a loss
    int64_t most_shift


cdef struct Member:
    double gain  # what the cut would lose if it alone changed sides
    float tie  # the weight of its edge to the member that seeks a partner
    int32_t node
    int32_t rank
    uint8_t side  # 0 for left


ctypedef pair[double, int32_t] Offer  # a gain and a member. It is stale once the member's gain has changed

# A node gives up after this many partners whose weight does not fit, or the search would be quadratic.
cdef int MOST_MISFITS = 32


cdef class Swapper:
    """Swaps nodes between two intervals until no swap lowers the cut: the paper's method 3."""

    cdef Graph graph
    cdef const int64_t* node_weight
    cdef const int32_t* rank
    cdef Trade trade
    cdef vector[Member] members  # in the order of their ranks at the start
    cdef vector[Offer] offers[2]  # a heap for each side
    cdef vector[Offer] passed_over
    cdef double least_gain, gained
    cdef InterruptCounter interrupts

    cdef int run(self, Trade trade, int32_t* order) except -1 nogil:
        cdef size_t i
        self.trade, self.least_gain = trade, 0
        self.members.clear()
        self.enrol(order, trade.left, 0, trade.right_part, trade.left_part)
        self.enrol(order, trade.right, 1, trade.left_part, trade.right_part)
        while self.swap_down_the_list():
            pass
        for i in range(self.members.size()):
            order[self.members[i].rank] = self.members[i].node
        return 0

    cdef int enrol(
        self, const int32_t* order, Stretch interval, uint8_t side, Stretch toward, Stretch away,
    ) except -1 nogil:
        cdef int64_t rank
        cdef double gain
        for rank in range(interval.start, interval.end):
            poll_interrupt(&self.interrupts, 1 + degree_of(&self.graph, order[rank]))
            gain = pull_between(&self.graph, self.rank, order[rank], toward, away)
            self.members.push_back(Member(gain, 0, order[rank], rank, side))
            self.least_gain = max(self.least_gain, ROUNDING * abs(gain))
        return 0

    cdef inline int32_t member_at(self, int64_t arc) noexcept nogil:
        """The member at the far end of an arc, or -1."""
        cdef int64_t rank = self.rank[self.graph.indices[arc]]
        if holds(self.trade.left, rank):
            return rank - self.trade.left.start
        if holds(self.trade.right, rank):
            return rank - self.trade.right.start + self.trade.left.end - self.trade.left.start
        return -1

    cdef int swap_down_the_list(self) except -1 nogil:
        """Gives each left member, the keenest first, its best partner. Whether any swapped."""
        cdef int32_t seeker, partner
        cdef bint has_swapped = False
        self.list_offers()
        while self.best_gain(0) + self.best_gain(1) > self.least_gain:
            seeker = self.take(0).second
            partner = self.find_partner(seeker)
            if partner >= 0:
                self.swap(seeker, partner)
                has_swapped = True
        return has_swapped

    cdef int list_offers(self) except -1 nogil:
        """Leaves out the members who lose more than anyone on the other side gains: nearly all."""
        cdef double[2] best = [-INFINITY, -INFINITY]
        cdef size_t i
        cdef int side
        poll_interrupt(&self.interrupts, self.members.size())
        for i in range(self.members.size()):
            best[self.members[i].side] = max(best[self.members[i].side], self.members[i].gain)
        for side in range(2):
            self.offers[side].clear()
            for i in range(self.members.size()):
                if self.members[i].side == side and self.members[i].gain + best[1 - side] > 0:
                    self.offers[side].push_back(Offer(self.members[i].gain, i))
            make_heap(self.offers[side].begin(), self.offers[side].end())
        return 0

    cdef double best_gain(self, int side) noexcept nogil:
        """Drops stale offers from the top of a heap."""
        cdef Offer top
        while not self.offers[side].empty():
            top = self.offers[side].front()
            if self.members[top.second].side == side and self.members[top.second].gain == top.first:
                return top.first
            self.take(side)
        return -INFINITY

    cdef Offer take(self, int side) noexcept nogil:
        cdef Offer top = self.offers[side].front()
        pop_heap(self.offers[side].begin(), self.offers[side].end())
        self.offers[side].pop_back()
        return top

    cdef int offer(self, int32_t member) except -1 nogil:
        cdef int side = self.members[member].side
        self.offers[side].push_back(Offer(self.members[member].gain, member))
        push_heap(self.offers[side].begin(), self.offers[side].end())
        return 0

    cdef int32_t find_partner(self, int32_t seeker) except -2 nogil:
        """The right member with which a swap gains most, or -1. An edge between the two stays cut."""
        cdef double gain, best = self.least_gain - self.members[seeker].gain
        cdef int32_t other, partner = -1, n_misfits = 0
        cdef size_t i
        self.mark_ties(seeker, 1)
        self.passed_over.clear()
        while n_misfits < MOST_MISFITS and self.best_gain(1) > best:
            self.passed_over.push_back(self.take(1))
            other = self.passed_over.back().second
            gain = self.members[other].gain - 2 * <double> self.members[other].tie
            if not self.trade.least_shift <= self.shift(seeker, other) <= self.trade.most_shift:
                n_misfits += 1
            elif gain > best:
                partner, best = other, gain
        for i in range(self.passed_over.size()):
            self.offer(self.passed_over[i].second)
        self.mark_ties(seeker, 0)
        poll_interrupt(&self.interrupts, 16 * self.passed_over.size())
        return partner

    cdef inline int64_t shift(self, int32_t leaving, int32_t coming) noexcept nogil:
        return self.node_weight[self.members[coming].node] - self.node_weight[self.members[leaving].node]

    cdef int mark_ties(self, int32_t member, float factor) except -1 nogil:
        cdef int32_t other, node = self.members[member].node
        cdef int64_t arc
        for arc in range(self.graph.indptr[node], self.graph.indptr[node + 1]):
            other = self.member_at(arc)
            if other >= 0:
                self.members[other].tie = factor * weight_of(&self.graph, arc)
        return poll_interrupt(&self.interrupts, 1 + degree_of(&self.graph, node))

    cdef int swap(self, int32_t seeker, int32_t partner) except -1 nogil:
        cdef int32_t rank = self.members[seeker].rank
        self.members[seeker].rank = self.members[partner].rank
        self.members[partner].rank = rank
        self.trade.least_shift -= self.shift(seeker, partner)
        self.trade.most_shift -= self.shift(seeker, partner)
        self.change_sides(seeker)
        return self.change_sides(partner)

    cdef int change_sides(self, int32_t member) except -1 nogil:
        cdef Member* mover = &self.members[member]
        cdef int32_t other
        cdef int64_t arc
        cdef double change
        self.gained += mover.gain
        mover.side, mover.gain = 1 - mover.side, -mover.gain
        poll_interrupt(&self.interrupts, 16 * degree_of(&self.graph, mover.node))
        for arc in range(self.graph.indptr[mover.node], self.graph.indptr[mover.node + 1]):
            other = self.member_at(arc)
            if other >= 0:
                change = 2 * <double> weight_of(&self.graph, arc)
                self.members[other].gain += -change if self.members[other].side == mover.side else change
                self.least_gain = max(self.least_gain, ROUNDING * change)
                self.offer(other)
        return self.offer(member)


def swap_intervals(
    tuple arcs, const int64_t[::1] node_weight, int32_t[::1] order, const int32_t[::1] rank,
    const int64_t[:, ::1] trades,
):
    """Rank swap, in `order`, for each row of ten numbers: a Trade. Returns what the cut lost."""
    cdef Swapper swapper = Swapper()
    cdef int64_t i
    swapper.graph, swapper.node_weight, swapper.rank = graph_of(arcs), &node_weight[0], &rank[0]
    with nogil:
        for i in range(trades.shape[0]):
            swapper.run((<const Trade*> &trades[i, 0])[0], &order[0])
    return swapper.gained
