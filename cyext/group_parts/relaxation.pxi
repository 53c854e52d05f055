# The lower bound of a branch, from its linear relaxation. Builds on bitset_subproblem.pxi.
#
# Each candidate is chosen with a share from 0 to 1. The shares fill the open places, and each member limits
# the shares of their strangers to their slack. So does each quota. A limit is in the tableau only while it
# binds. The matroid bound, which charges each stranger to just one member, relaxes these limits further.

cimport cython
from libc.math cimport INFINITY
from libcpp.algorithm cimport nth_element
from libcpp.vector cimport vector

from bitset cimport Word, clear_bit, has_bit, set_bit
from machine cimport lowest_one

cdef size_t MOST_LIMITS = 96
cdef int MOST_PASSES = 8  # of adding limits and solving again
cdef double LEAST_VIOLATION = 1e-4  # of a limit, for it to be added
cdef double ROUNDING_SHARE = 4e-15  # the most that a sum is off by


@cython.final
cdef class Relaxation:
    cdef BitsetSubproblem dense
    cdef vector[Word] whole          # the members, and the candidates that are chosen in full
    cdef int n_whole
    cdef vector[Scored] partial      # the candidates that are chosen in part, with their shares
    cdef vector[Scored] chosen       # all candidates with a share
    cdef vector[Scored] duals        # the dual value of each member's limit
    cdef vector[double] surcharge    # by person
    cdef vector[Scored] priced       # candidates with their surcharged costs, the cheapest picks first

    cdef int tighten(self, Branch* branch) except -1 nogil:
        """Raises the branch's bound and drops candidates by reduced cost. False if none is left."""
        cdef Tableau* lp = &branch.lp
        cdef LpStatus status
        cdef double bound
        if lp.basic.empty():
            self.start(branch)
        else:
            self.fix_decided(branch)
        status = optimise(lp, self.dense.cutoff, &self.dense.work)
        for _ in range(MOST_PASSES):
            self.read_shares(branch)
            if status != OPTIMAL or not self.add_violated_limits(branch):
                break
            status = optimise(lp, self.dense.cutoff, &self.dense.work)
        else:
            self.read_shares(branch)
        if status == INFEASIBLE and self.is_infeasible(branch):
            return False
        self.read_duals(lp, lp.reduced_cost.data())
        bound = self.lagrangian_bound(branch, 1)
        branch.bound = max(branch.bound, bound)
        if branch.bound < self.dense.cutoff:
            self.offer_chosen(branch)
        if branch.bound >= self.dense.cutoff:
            return False
        self.fix_by_reduced_cost(branch, bound)
        if status != OPTIMAL:
            lp.basic.clear()
        return True

    cdef int start(self, Branch* branch) except -1 nogil:
        """With no limit yet the cheapest are chosen, and the last of them is the one basic variable."""
        cdef Tableau* lp = &branch.lp
        cdef int i, person, last = self.dense.size - branch.n_members - 1
        cdef double last_cost = self.dense.cost[self.dense.listed[last]]
        lp.nonbasic.clear()
        lp.reduced_cost.clear()
        lp.value.clear()
        lp.stride, lp.objective = self.dense.n_listed - 1, branch.cost + last_cost
        append_row(lp, Variable(self.dense.listed[last], False, False, 1), 1)
        for i in range(self.dense.n_listed):
            person = self.dense.listed[i]
            if i != last:
                row_of(lp, 0)[lp.nonbasic.size()] = -1 if i < last else 1
                lp.nonbasic.push_back(Variable(person, False, i < last, 1))
                lp.reduced_cost.push_back(abs(self.dense.cost[person] - last_cost))
            if i < last:
                lp.objective += self.dense.cost[person]
        return 0

    cdef void fix_decided(self, Branch* branch) noexcept nogil:
        """Brings the tableau up to date with who was admitted or dropped, and forgets idle limits."""
        cdef Tableau* lp = &branch.lp
        cdef Variable* variable
        cdef int i
        for i in range(<int> lp.basic.size() - 1, -1, -1):
            variable = &lp.basic[i]
            if variable.is_slack:
                if lp.value[i] > 0.5:
                    delete_row(lp, i)
            elif variable.upper and not has_bit(branch.candidates.data(), variable.person):
                if variable.is_flipped != has_bit(branch.members.data(), variable.person):
                    flip_row(lp, i)
                variable.upper = 0
        for i in range(<int> lp.nonbasic.size() - 1, -1, -1):
            variable = &lp.nonbasic[i]
            if not variable.is_slack and not has_bit(branch.candidates.data(), variable.person):
                if variable.is_flipped != has_bit(branch.members.data(), variable.person):
                    flip_column(lp, i)
                delete_column(lp, i)

    cdef int read_shares(self, Branch* branch) except -1 nogil:
        cdef Tableau* lp = &branch.lp
        cdef size_t i
        cdef double share
        self.whole.assign(branch.members.begin(), branch.members.end())
        self.partial.clear()
        self.chosen.clear()
        for i in range(lp.nonbasic.size()):
            if lp.nonbasic[i].is_flipped:
                set_bit(self.whole.data(), lp.nonbasic[i].person)
                self.chosen.push_back(Scored(1, lp.nonbasic[i].person))
        self.n_whole = branch.n_members + self.chosen.size()
        for i in range(lp.basic.size()):
            if lp.basic[i].upper == 1:
                share = 1 - lp.value[i] if lp.basic[i].is_flipped else lp.value[i]
                if share > SIMPLEX_TOLERANCE:
                    self.partial.push_back(Scored(share, lp.basic[i].person))
                    self.chosen.push_back(self.partial.back())
        return 0

    cdef double chosen_strangers(self, int person) noexcept nogil:
        cdef const Word* friends = self.dense.friends(person)
        cdef double total = self.n_whole - self.dense.is_among(person, self.whole)
        cdef Scored other
        total -= self.dense.friends_among(person, self.whole)
        for other in self.partial:
            total += other.first * ((other.second != person) & (not has_bit(friends, other.second)))
        return total

    cdef int add_violated_limits(self, Branch* branch) except -1 nogil:
        """Returns how many it added."""
        cdef int i, row, n_added = 0
        cdef double excess
        for i in range(self.dense.n_limits(branch)):
            row = self.dense.limit(branch, i)
            excess = self.chosen_strangers(row) - self.dense.allowed[row]
            if excess > LEAST_VIOLATION and branch.lp.basic.size() <= MOST_LIMITS:
                self.add_limit(branch, row, excess)
                n_added += 1
        return n_added

    cdef inline double coefficient(self, int member, Variable* variable) noexcept nogil:
        """1 for the choice of someone whom the member does not know, -1 if it is flipped, and otherwise 0."""
        cdef bint counts = (variable.upper == 1) & (not has_bit(self.dense.friends(member), variable.person))
        return counts * (1 - 2 * variable.is_flipped)

    cdef int add_limit(self, Branch* branch, int member, double excess) except -1 nogil:
        cdef Tableau* lp = &branch.lp
        cdef size_t i, n_rows = lp.basic.size()
        cdef double factor
        cdef double* row
        append_row(lp, Variable(member, True, False, INFINITY), -excess)
        row = row_of(lp, n_rows)
        for i in range(lp.nonbasic.size()):
            row[i] = self.coefficient(member, &lp.nonbasic[i])
        for i in range(n_rows):
            factor = self.coefficient(member, &lp.basic[i])
            if factor != 0:
                subtract_multiple(row, row_of(lp, i), factor, lp.nonbasic.size())
        self.dense.work += (n_rows + 16) * lp.nonbasic.size() // 8
        return 0

    cdef int read_duals(self, Tableau* lp, const double* row) except -1 nogil:
        cdef size_t j
        self.duals.clear()
        for j in range(lp.nonbasic.size()):
            if lp.nonbasic[j].is_slack and row[j] > 0:
                self.duals.push_back(Scored(row[j], lp.nonbasic[j].person))
        return 0

    cdef int is_infeasible(self, Branch* branch) except -1 nogil:
        """Checks the simplex's Farkas certificate: without costs, the Lagrangian bound must be positive."""
        cdef Variable* variable = &branch.lp.basic[branch.lp.infeasible_row]
        self.read_duals(&branch.lp, row_of(&branch.lp, branch.lp.infeasible_row))
        if variable.is_slack:
            self.duals.push_back(Scored(1, variable.person))
        return self.lagrangian_bound(branch, 0) > 0

    cdef double lagrangian_bound(self, Branch* branch, double cost_factor) except? -1 nogil:
        """The Lagrangian bound: limits become surcharges, and the cheapest candidates are picked."""
        cdef int i, person, n_wanted = self.dense.size - branch.n_members
        cdef double charged = cost_factor * branch.cost, refunded = 0
        cdef Scored limit
        self.surcharge.resize(self.dense.cost.size())
        self.priced.resize(self.dense.n_listed)
        for i in range(self.dense.n_listed):
            self.surcharge[self.dense.listed[i]] = 0
        for limit in self.duals:
            refunded += limit.first * self.dense.slack(branch, limit.second)
            self.charge_strangers(branch, limit.second, limit.first)
        for i in range(self.dense.n_listed):
            person = self.dense.listed[i]
            self.priced[i] = Scored(cost_factor * self.dense.cost[person] + self.surcharge[person], person)
        nth_element(self.priced.begin(), self.priced.begin() + (n_wanted - 1), self.priced.end())
        for i in range(n_wanted):
            charged += self.priced[i].first
        self.dense.work += (self.duals.size() + 16) * self.dense.n_listed
        # The two sums nearly cancel when duals are large, so their rounding is taken off.
        return charged - refunded - ROUNDING_SHARE * (charged + refunded)

    cdef void charge_strangers(self, Branch* branch, int member, double weight) noexcept nogil:
        cdef const Word* friends = self.dense.friends(member)
        cdef double* surcharge = self.surcharge.data()
        cdef Word strangers
        cdef int w
        for w in range(self.dense.n_words):
            strangers = branch.candidates[w] & ~friends[w]
            while strangers:
                surcharge[(w << 6) + lowest_one(strangers)] += weight
                strangers &= strangers - 1

    cdef int offer_chosen(self, Branch* branch) except -1 nogil:
        """Rounds the shares: the largest fill the open places."""
        cdef int i, n_wanted = self.dense.size - branch.n_members
        cdef int n_spare = <int> self.chosen.size() - n_wanted
        if n_spare < 0:
            return 0
        nth_element(self.chosen.begin(), self.chosen.begin() + n_spare, self.chosen.end())
        for i in range(n_wanted):
            self.dense.picks[i] = self.chosen[n_spare + i].second
        return self.dense.offer_picks(branch)

    cdef void fix_by_reduced_cost(self, Branch* branch, double bound) noexcept nogil:
        """Reduced-cost fixing: a candidate who replaces the costliest pick adds the difference."""
        cdef int i, n_wanted = self.dense.size - branch.n_members
        cdef double costliest = self.priced[n_wanted - 1].first
        for i in range(n_wanted, self.dense.n_listed):
            if bound + (self.priced[i].first - costliest) >= self.dense.cutoff:
                clear_bit(branch.candidates.data(), self.priced[i].second)
