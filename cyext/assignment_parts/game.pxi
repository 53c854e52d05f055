cdef struct Choice:
    int32_t label
    double total  # its cost, less the bonds that it keeps
    double runner_up  # no other class has a lower total


cdef inline void offer(Choice* choice, int32_t label, double total) noexcept nogil:
    if total < choice.total:
        choice[0] = Choice(label, total, min(choice.total, choice.runner_up))
    else:
        choice.runner_up = min(choice.runner_up, total)


@cython.final
cdef class Game:
    """Best-response dynamics (Armenatzoglou and others, 2015), which change `label` in place.

    The paper's table of every player's every total is one number a player here: its `slack`, by how much its
    class is known to beat all others. Friends' moves wear it down, and below 0 the player may be unhappy.
    """

    cdef Problem problem
    cdef Lists audience
    cdef const Graph* hearers  # for each node, the players whom its moves concern
    cdef const int32_t[::1] order
    cdef int32_t[::1] label
    cdef int64_t[::1] room
    cdef bint has_limits
    cdef vector[double] slack
    cdef vector[int32_t] wish

    def __init__(self, Problem problem, order, label, room, Lists audience=None):
        """Players take turns in `order`. `room` has each class's free seats, or is None for no limits.

        If the problem has only the first nodes of `label`, then `audience` is its lists, transposed.
        """
        self.audience, self.hearers = audience, &problem.graph
        if audience is not None:
            self.hearers = &audience.graph
        self.problem, self.order, self.label = problem, order, label
        self.room, self.has_limits = room, room is not None
        self.slack.resize(problem.graph.n_nodes)
        self.wish.assign(problem.graph.n_nodes, -1)
        self.wake()

    def wake(self):
        """Has all players look again, but those with one strategy left: no friends could draw them away."""
        cdef Problem problem = self.problem
        cdef int32_t node
        cdef bint is_out
        with nogil:
            for node in range(problem.graph.n_nodes):
                is_out = problem.second[node] - problem.least[node] >= all_bonds(&problem.graph, node)
                self.slack[node] = INFINITY if is_out & (self.label[node] == problem.nearest[node]) else -1

    def take_turns(self, int32_t first, int32_t last):
        """Each unhappy player in that stretch of the order moves. Returns how many did."""
        cdef Company company = Company(self.problem.costs.n_classes)
        cdef int32_t place, node, n_moves = 0
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(first, last):
                node = self.order[place]
                if self.slack[node] < 0:
                    n_moves += self.move(node, self.best_response(node, company, &interrupts))
        return n_moves

    def decide(self, int32_t first, int32_t last):
        """The first half of `take_turns`, which threads may share within a colour, if there are no limits."""
        cdef Company company = Company(self.problem.costs.n_classes)
        cdef int32_t place, node
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(first, last):
                node = self.order[place]
                if self.slack[node] < 0:
                    self.wish[place] = self.best_response(node, company, &interrupts)

    def announce(self, int32_t first, int32_t last):
        """The second half."""
        cdef int32_t place, n_moves = 0
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(first, last):
                if self.wish[place] >= 0:
                    poll_interrupt(&interrupts, 1 + degree_of(&self.problem.graph, self.order[place]))
                    n_moves += self.move(self.order[place], self.wish[place])
                    self.wish[place] = -1
        return n_moves

    def propose(self, int32_t first, int32_t last):
        """Who in that stretch of the order would move, and where to. They stay unhappy until they `hear`."""
        cdef Company company = Company(self.problem.costs.n_classes)
        cdef vector[int32_t] nodes, targets
        cdef int32_t place, node, target
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(first, last):
                node = self.order[place]
                if self.slack[node] < 0:
                    target = self.best_response(node, company, &interrupts)
                    if target != self.label[node]:
                        self.slack[node] = -1
                        nodes.push_back(node)
                        targets.push_back(target)
        return as_array(nodes), as_array(targets)

    def hear(self, const int32_t[::1] nodes, const int32_t[::1] targets):
        """Makes moves, be they of this game's players or of others."""
        cdef int32_t place
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(nodes.shape[0]):
                poll_interrupt(&interrupts, 1 + degree_of(self.hearers, nodes[place]))
                self.move(nodes[place], targets[place])

    cdef inline bint is_open(self, int32_t label) noexcept nogil:
        return not self.has_limits or self.room[label] > 0

    cdef int32_t best_response(
        self, int32_t node, Company company, InterruptCounter* interrupts
    ) except -1 nogil:
        """Only a friend's class can beat the cheapest one that has room."""
        cdef int32_t own = self.label[node], nearest = self.problem.nearest[node], place, other
        cdef double cost = self.problem.cost(node, own), second = self.problem.second[node], total
        company.gather(&self.problem.graph, node, &self.label[0])
        poll_interrupt(
            interrupts, degree_of(&self.problem.graph, node) + (1 + company.size) * self.problem.costs.effort
        )
        cdef double kept = company.bond_to(own)
        cdef Choice choice = Choice(own, cost - kept - TIE * (cost + kept), second)
        if nearest != own and self.is_open(nearest):
            offer(&choice, nearest, self.problem.least[node] - company.bond_to(nearest))
        for place in range(company.size):
            other = company.classes[place]
            if other != own and other != nearest and self.is_open(other):
                total = second - company.bond_to(other)
                if total < choice.total:  # or else the strategy is eliminated, whatever it costs
                    total = self.problem.costs.cost(node, other) - company.bond_to(other)
                offer(&choice, other, total)
        if nearest != own and not self.is_open(nearest) and second < choice.total:
            poll_interrupt(interrupts, self.room.shape[0] * self.problem.costs.effort)
            for other in range(self.room.shape[0]):
                if self.room[other] > 0 and other != own and company.bond_to(other) == 0:
                    offer(&choice, other, self.problem.costs.cost_under(node, other, choice.total))
        self.slack[node] = max(choice.runner_up - choice.total, 0.0)
        return choice.label

    cdef inline bint move(self, int32_t node, int32_t target) noexcept nogil:
        cdef const Graph* graph = self.hearers
        cdef int32_t source = self.label[node], other
        cdef int64_t arc
        if target == source:
            return False
        self.label[node] = target
        if self.has_limits:
            self.room[source] += 1
            self.room[target] -= 1
        for arc in range(graph.indptr[node], graph.indptr[node + 1]):
            other = graph.indices[arc]
            self.slack[other] -= bond(graph, arc) * (
                (self.label[other] == source) + (self.label[other] != target)
            )
        return True
