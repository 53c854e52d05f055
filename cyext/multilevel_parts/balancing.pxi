ctypedef pair[float, int32_t] Candidate  # minus its cost, so that the cheapest is on top, and the node
ctypedef pair[int64_t, int32_t] Fullness

cdef int64_t MOST_SWAP_STEPS = 300_000_000
cdef int MOST_POLISHING_ROUNDS = 20


cdef struct Move:
    int32_t target  # or -1
    float cost


cdef class Balancer:
    """Brings a placement within its limits at the least cost in cut, and then improves it within them."""

    cdef Placement placement
    cdef Limit* limits
    cdef Limit* moves
    cdef float toll                 # what a move away from home counts as, in edge weight
    cdef ordered_set[Fullness] parts  # by load over the lower limit
    cdef int64_t excess             # the violations of all parts
    cdef int64_t swap_steps

    def __init__(self, Placement placement, float toll):
        self.placement, self.toll = placement, toll
        self.limits, self.moves = placement.limits.data(), &placement.limits[placement.n_parts]
        for part in range(placement.n_parts):
            self.enter(part)

    def repair(self):
        """Whether all limits now hold."""
        with nogil:
            self.send_home()
            while self.excess and (self.relieve() or self.swap_some()):
                pass
        return self.excess == 0 and violation(self.moves, 0) == 0

    def polish(self):
        """Makes single moves that lower the cut and break no limit, while there are any."""
        cdef int32_t node, target
        cdef bint has_moved
        with nogil:
            for _ in range(MOST_POLISHING_ROUNDS):
                has_moved = False
                for node in range(self.placement.graph.n_nodes):
                    if self.placement.margin[node] < 0 and (target := self.best_gain(node)) >= 0:
                        self.move(node, target)
                        has_moved = True
                if not has_moved:
                    break

    def fill_empty_parts(self):
        """Where a part may weigh nothing, it still gets a node: the one with the least to lose."""
        part = np.asarray(self.placement.part)
        sizes = np.bincount(part, minlength=self.placement.n_parts)
        empty = np.flatnonzero(sizes == 0).tolist()
        cdef int32_t node
        cdef float[::1] losses = np.empty(len(part) if empty else 0, np.float32)
        for node in range(losses.shape[0]):
            self.placement.survey(node, 0)
            losses[node] = self.placement.ties[self.placement.part[node]]
            if self.placement.has_homes:
                losses[node] += self.toll * self.added_moves(node, empty[0])
            self.placement.clear()
        for node in np.argsort(losses, kind="stable"):
            if empty and sizes[part[node]] > 1 and self.relief(node, empty[len(empty) - 1]) >= 0:
                sizes[part[node]] -= 1
                self.move(node, empty.pop())
        return not empty and violation(self.moves, 0) == 0

    cdef inline bint is_away(self, int32_t node) noexcept nogil:
        return self.placement.away(node, self.placement.part[node]) > 0

    cdef int send_home(self) except -1 nogil:
        """Undoes the moves that gain least, until there are few enough."""
        cdef priority_queue[Candidate] queue
        cdef int32_t node, home
        cdef float loss
        if not violation(self.moves, 0):
            return 0
        for node in range(self.placement.graph.n_nodes):
            if self.is_away(node):
                home = self.placement.home[node]
                self.placement.survey(node, home)
                loss = self.placement.ties[self.placement.part[node]] - self.placement.ties[home]
                queue.push(Candidate(-loss, node))
                self.placement.clear()
        while violation(self.moves, 0):
            node = queue.top().second
            queue.pop()
            self.move(node, self.placement.home[node])
        return 0

    cdef int relieve(self) except -1 nogil:
        """Makes single moves, by least cost for each unit of violation mended. Whether there were any."""
        cdef priority_queue[Candidate] queue
        cdef const int64_t* weight = self.placement.graph.node_weight
        cdef int64_t before = self.excess
        cdef bint has_deficit = dereference(self.parts.begin()).first < 0
        cdef int32_t node
        cdef float margin
        cdef Move move
        for node in range(self.placement.graph.n_nodes):
            if weight[node] and (has_deficit or violation(&self.limits[self.placement.part[node]], 0)):
                margin = self.placement.margin[node]
                queue.push(Candidate(-margin / (2 * weight[node]) if margin > 0 else INFINITY, node))
        while self.excess and not queue.empty():
            node = queue.top().second
            queue.pop()
            self.find_relief(node, &move)
            if move.target < 0:
                continue
            if queue.empty() or -move.cost >= queue.top().first:
                self.move(node, move.target)
            else:
                queue.push(Candidate(-move.cost, node))
        return self.excess < before

    cdef int find_relief(self, int32_t node, Move* best) except -1 nogil:
        cdef int32_t place, target, own = self.placement.part[node]
        cdef int64_t relief
        cdef float cost
        best[0] = Move(-1, INFINITY)
        self.placement.survey(node, dereference(self.parts.begin()).second)
        for place in range(self.placement.n_near):
            target = self.placement.near[place]
            if target != own and (relief := self.relief(node, target)) > 0 and self.may_go(node, target):
                cost = self.placement.ties[own] - self.placement.ties[target]
                cost = (cost + self.toll * self.added_moves(node, target)) / relief
                if cost < best.cost:
                    best[0] = Move(target, cost)
        self.placement.clear()
        return 0

    cdef int32_t best_gain(self, int32_t node) except -2 nogil:
        cdef int32_t place, target, own = self.placement.part[node], best = -1
        cdef float gain, best_gain = 1e-6 * self.placement.graph.strength[node]  # above rounding
        self.placement.survey(node, own)
        for place in range(self.placement.n_near):
            target = self.placement.near[place]
            gain = self.placement.ties[target] - self.placement.ties[own]
            gain -= self.toll * self.added_moves(node, target)
            if gain > best_gain and self.relief(node, target) >= 0 and self.may_go(node, target):
                best, best_gain = target, gain
        self.placement.clear()
        return best

    cdef int swap_some(self) except -1 nogil:
        """For weights that no single move fits: exchanges pairs. Whether there were any."""
        cdef int64_t before = self.excess
        cdef int32_t node, partner, own
        for node in range(self.placement.graph.n_nodes):
            own = self.placement.part[node]
            if violation(&self.limits[own], 0) and self.swap_steps < MOST_SWAP_STEPS:
                self.swap_steps += self.placement.graph.n_nodes
                poll_interrupt(&self.placement.interrupts, self.placement.graph.n_nodes)
                if (partner := self.best_partner(node)) >= 0:
                    self.move(node, self.placement.part[partner])
                    self.move(partner, own)
        return self.excess < before

    cdef int32_t best_partner(self, int32_t node) noexcept nogil:
        """The one that mends most."""
        cdef const int64_t* weight = self.placement.graph.node_weight
        cdef int32_t other, target, own = self.placement.part[node], best = -1
        cdef int64_t relief, most = 0
        for other in range(self.placement.graph.n_nodes):
            target = self.placement.part[other]
            if target != own and (relief := self.shift(own, target, weight[node] - weight[other])) > most:
                if not violation(self.moves, self.added_moves(node, target) + self.added_moves(other, own)):
                    best, most = other, relief
        return best

    cdef inline int64_t shift(self, int32_t source, int32_t target, int64_t weight) noexcept nogil:
        """How much violation it mends to shift that weight."""
        cdef const Limit* giver = &self.limits[source]
        cdef const Limit* taker = &self.limits[target]
        cdef int64_t before = violation(giver, 0) + violation(taker, 0)
        return before - violation(giver, -weight) - violation(taker, weight)

    cdef inline int64_t relief(self, int32_t node, int32_t target) noexcept nogil:
        return self.shift(self.placement.part[node], target, self.placement.graph.node_weight[node])

    cdef inline int32_t added_moves(self, int32_t node, int32_t target) noexcept nogil:
        return self.placement.away(node, target) - self.placement.away(node, self.placement.part[node])

    cdef inline bint may_go(self, int32_t node, int32_t target) noexcept nogil:
        return not violation(self.moves, self.added_moves(node, target))

    cdef int move(self, int32_t node, int32_t target) except -1 nogil:
        cdef int32_t source = self.placement.part[node]
        self.leave(source)
        self.leave(target)
        self.placement.move(node, target, -INFINITY)
        self.enter(source)
        self.enter(target)
        return 0

    cdef inline int enter(self, int32_t part) except -1 nogil:
        self.parts.insert(Fullness(self.limits[part].load - self.limits[part].low, part))
        self.excess += violation(&self.limits[part], 0)
        return 0

    cdef inline void leave(self, int32_t part) noexcept nogil:
        self.parts.erase(Fullness(self.limits[part].load - self.limits[part].low, part))
        self.excess -= violation(&self.limits[part], 0)
