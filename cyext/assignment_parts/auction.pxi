cdef int64_t FEWEST_BIDS = 20_000  # before the step doubles, so that a small auction ends with a fine one


@cython.final
cdef class Auction:
    """Seats everyone within the capacities, by an auction for similar objects (Bertsekas and Castañón, 1989).

    A node bids for its best class what that is worth to it over the next best, with its friends where they
    are now. A full class costs its lowest bid, and whoever is outbid bids again. So a crowd pushes its
    neighbours outward, where first come, first served would send latecomers far away.
    """

    cdef Problem problem
    cdef const int64_t[::1] capacity
    cdef vector[priority_queue[pair[double, int32_t]]] seated  # by class: minus the bid, and the node
    cdef vector[double] price
    cdef readonly int64_t work

    def __init__(self, Problem problem, capacity):
        """There must be a seat for everyone."""
        self.problem, self.capacity = problem, capacity

    def seat(self, const int32_t[::1] order, int32_t[::1] label, double step):
        """Changes `label` in place. Each bid is `step` higher than it need be, which ends price wars."""
        cdef Company company = Company(self.capacity.shape[0])
        cdef deque[int32_t] standing
        cdef int64_t n_bids = 0, period = max(<int64_t> order.shape[0], FEWEST_BIDS), steps
        cdef int32_t node, place
        cdef Choice choice
        cdef InterruptCounter interrupts = 0
        with nogil:
            self.seated.clear()
            self.seated.resize(self.capacity.shape[0])
            self.price.resize(self.capacity.shape[0])
            for place in range(self.capacity.shape[0]):
                self.price[place] = 0 if self.capacity[place] else INFINITY
            for place in range(order.shape[0]):
                standing.push_back(order[place])
            while not standing.empty():
                node = standing.front()
                standing.pop_front()
                company.gather(&self.problem.graph, node, &label[0])
                choice = self.choose(node, label[node], company)
                label[node] = choice.label
                self.bid(node, choice.label, choice.runner_up - choice.total + step, standing)
                n_bids += 1
                if n_bids % period == 0:
                    step *= 2
                steps = degree_of(&self.problem.graph, node) + self.price.size() * self.problem.costs.effort
                self.work += steps
                poll_interrupt(&interrupts, steps)

    cdef Choice choose(self, int32_t node, int32_t own, Company company) noexcept nogil:
        cdef double extra = self.price[own] - company.bond_to(own), least = self.problem.least[node], cost
        cdef Choice choice = Choice(own, self.problem.cost(node, own) + extra, INFINITY)
        cdef int32_t other
        for other in range(<int32_t> self.price.size()):
            extra = self.price[other] - company.bond_to(other)
            if other != own and least + extra < choice.runner_up:
                cost = self.problem.costs.cost_under(node, other, choice.runner_up - extra)
                offer(&choice, other, cost + extra)
        return choice

    cdef int bid(self, int32_t node, int32_t label, double rise, deque[int32_t]& standing) except -1 nogil:
        cdef priority_queue[pair[double, int32_t]]* seated = &self.seated[label]
        seated.push(pair[double, int32_t](-(self.price[label] + rise), node))
        if <int64_t> seated.size() > self.capacity[label]:
            standing.push_back(seated.top().second)
            seated.pop()
        if <int64_t> seated.size() == self.capacity[label]:
            self.price[label] = -seated.top().first
        return 0
