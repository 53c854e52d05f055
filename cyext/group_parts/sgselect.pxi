# SGSelect and STGSelect as Yang, Chen, Lee and Chen published them, and Chen's accumulative search tree.
# Builds on candidate_subgraph.pxi.
#
# The paper's V_S is `selected`, and its V_A is a linked list in order of distance, from which vertices are
# removed and later put back. A pivot's slots are kept as the times at which a meeting over it can start.
#
# The tree keeps each node's children in the order in which they left V_A, which is enough to rebuild V_A.
# For each number of strangers, a node also has the least cost of any branch below it that could be reopened.
# That is its part of the social boundaries: a later search enters a node only if this is below its best.

cimport cython
from libc.math cimport INFINITY, pow
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport nth_element
from libcpp.deque cimport deque
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport count_ones, seconds_now
from windows cimport Window

cdef enum:
    LARGEST_PAPER_GROUP = 64  # a vertex's friends in V_S are the bits of one word
    FIRST_THETA = 2  # the exponent of the interior unfamiliarity condition, which falls to 0
    FIRST_PHI = 2    # that of the temporal extensibility condition, which is dropped at LAST_PHI
    LAST_PHI = 5
    WORK_BETWEEN_CLOCK_READS = 200_000
    TREE_NODE_BYTES = 128  # besides its children and its boundary

cdef enum Pruning:
    BY_UNFAMILIARITY
    BY_EXPANSIBILITY
    BY_DISTANCE
    BY_ACQUAINTANCE
    BY_EXTENSIBILITY
    BY_AVAILABILITY
    N_PRUNINGS

MOST_PAPER_MEMBERS = LARGEST_PAPER_GROUP
PRUNINGS = ("unfamiliarity", "expansibility", "distance", "acquaintance", "extensibility", "availability")


cdef struct Leaf:
    # A branch that was pruned, or a solution. It has no group with fewer strangers, or with a lower cost.
    int least_strangers
    double least_cost


cdef struct Child:
    int32_t vertex
    int32_t node  # in the tree, or -1 for a leaf
    Leaf leaf


cdef cppclass TreeNode:
    vector[Child] children
    Leaf rest  # what was still in V_A when the search left
    vector[double] boundary  # by the number of strangers


@cython.final
cdef class SGSelect:
    """One initiator, size and radius. `run` may be called for one number of strangers after another."""

    cdef CandidateSubgraph subgraph
    cdef vector[vector[Window]] windows  # by vertex; none without calendars
    cdef int size, strangers
    cdef int64_t duration
    # V_A is a ring through vertex 0, the initiator, who is never in it.
    cdef vector[int32_t] following, preceding, removed
    cdef int n_available
    cdef vector[int32_t] inner_degree  # by vertex: friends in V_A
    cdef vector[uint64_t] knows        # by vertex: a bit for each friend in V_S, by their place
    cdef vector[int32_t] selected
    cdef vector[Window] starts         # by vertex, over the present pivot
    cdef vector[int64_t] scratch
    cdef double cutoff, deadline
    cdef vector[Group] solutions       # the best so far for each number of strangers
    cdef deque[TreeNode] tree
    cdef vector[int32_t] roots         # by pivot
    cdef int64_t work, spare_bytes
    cdef InterruptCounter interrupts
    cdef int64_t n_pruned[N_PRUNINGS]
    cdef bint is_out_of_time

    cdef int prepare(self, CandidateSearch finder) except -1 nogil:
        """The paper's radius graph extraction. False if time ran out."""
        cdef size_t vertex
        self.size, self.duration = finder.question.size, finder.question.duration
        finder.takes_everyone = True
        finder.count_mutual_friends()
        if not finder.nearest(CANDIDATE, <size_t> -1, INFINITY):
            return False
        self.subgraph.people.push_back(Scored(0, finder.question.initiator))
        self.subgraph.people.insert(self.subgraph.people.end(), finder.found.begin(), finder.found.end())
        self.windows.resize(self.subgraph.people.size() if self.duration else 0)
        for vertex in range(self.windows.size()):
            finder.windows_of(self.subgraph.people[vertex].second, self.windows[vertex])
        finder.question.duration = 0  # pivots take the place of the subgraph's slots
        induce_subgraph(&self.subgraph, finder)
        self.solutions.resize(self.size)
        return True

    def keep_tree(self, int64_t most_bytes):
        """Beyond that size, a branch is kept as one leaf, and is searched anew when it is reopened."""
        self.spare_bytes = most_bytes

    def run(self, int strangers, const int64_t[::1] pivots, double time_limit):
        """Returns a list of the best group or none, as `GroupSearch.run` does, whether it is proved, and the
        count of each of the `PRUNINGS`. Without calendars there is one pivot, of any value.
        """
        cdef Py_ssize_t i
        self.strangers, self.deadline, self.is_out_of_time = strangers, seconds_now() + time_limit, False
        for i in range(<int> N_PRUNINGS):
            self.n_pruned[i] = 0
        self.cutoff = INFINITY
        if not self.solutions[strangers].second.empty():
            self.cutoff = (1 - TIE_TOLERANCE) * self.solutions[strangers].first
        self.roots.resize(pivots.shape[0], -1)
        with nogil:
            for i in range(pivots.shape[0]):
                if self.is_out_of_time or self.size == 1:
                    break
                if self.roots[i] < 0 or self.tree[self.roots[i]].boundary[strangers] < self.cutoff:
                    self.start_at(pivots[i])
                    self.roots[i] = self.expand(self.roots[i], 0, self.starts[0])
        groups = [] if self.solutions[strangers].second.empty() else [self.solutions[strangers]]
        if self.size == 1 and pivots.shape[0]:
            groups = [(0.0, [self.subgraph.people[0]])]
        return groups, not self.is_out_of_time, [self.n_pruned[i] for i in range(<int> N_PRUNINGS)]

    cdef int start_at(self, int64_t pivot) except -1 nogil:
        """V_S is the initiator, and V_A is everyone who can meet over the pivot."""
        cdef int32_t vertex, n_vertices = self.subgraph.people.size()
        self.following.assign(n_vertices, 0)
        self.preceding.assign(n_vertices, 0)
        self.inner_degree.assign(n_vertices, 0)
        self.knows.assign(n_vertices, 0)
        self.starts.assign(n_vertices, Window(0, 0))
        self.selected.clear()
        self.removed.clear()
        self.n_available = 0
        for vertex in range(n_vertices):
            if (not self.duration or self.find_starts(vertex, pivot)) and vertex:
                self.preceding[vertex] = self.preceding[0]
                self.put_back(vertex)
        return self.select(0)

    cdef bint find_starts(self, int32_t vertex, int64_t pivot) noexcept nogil:
        cdef Window window
        for window in self.windows[vertex]:
            if window.first <= pivot and window.last > pivot - self.duration:
                self.starts[vertex] = Window(
                    max(window.first, pivot - self.duration + 1), min(window.last, pivot)
                )
                return True
        return False

    cdef inline void change_inner_degrees(self, int32_t vertex, int change) noexcept nogil:
        cdef int64_t arc
        for arc in range(self.subgraph.indptr[vertex], self.subgraph.indptr[vertex + 1]):
            self.inner_degree[self.subgraph.indices[arc]] += change
        self.n_available += change
        self.work += 1 + self.subgraph.indptr[vertex + 1] - self.subgraph.indptr[vertex]

    cdef int remove(self, int32_t vertex) except -1 nogil:
        self.following[self.preceding[vertex]] = self.following[vertex]
        self.preceding[self.following[vertex]] = self.preceding[vertex]
        self.change_inner_degrees(vertex, -1)
        self.removed.push_back(vertex)
        return 0

    cdef void put_back(self, int32_t vertex) noexcept nogil:
        self.following[self.preceding[vertex]] = self.preceding[self.following[vertex]] = vertex
        self.change_inner_degrees(vertex, 1)

    cdef inline void toggle_friends(self, int32_t vertex, int place) noexcept nogil:
        cdef int64_t arc
        for arc in range(self.subgraph.indptr[vertex], self.subgraph.indptr[vertex + 1]):
            self.knows[self.subgraph.indices[arc]] ^= (<uint64_t> 1) << place

    cdef int select(self, int32_t vertex) except -1 nogil:
        self.toggle_friends(vertex, self.selected.size())
        self.selected.push_back(vertex)
        return 0

    cdef inline double cost(self, int32_t vertex) noexcept nogil:
        return self.subgraph.people[vertex].first

    cdef double least_total(self, double total, int n_wanted) noexcept nogil:
        """The left side of the paper's distance pruning."""
        if n_wanted > self.n_available:
            return INFINITY
        return total + n_wanted * self.cost(self.following[0])

    cdef int measure(self, int32_t vertex, int* strangers_to_expand) noexcept nogil:
        """The interior unfamiliarity of V_S with the vertex.

        Also gives the least number of strangers at which that set meets the exterior expansibility condition.
        """
        cdef int place, is_friend, n_selected = self.selected.size(), n_wanted = self.size - n_selected - 1
        cdef int32_t member
        cdef int unknown = n_selected - count_ones(self.knows[vertex]), most = unknown
        strangers_to_expand[0] = unknown + n_wanted - self.inner_degree[vertex]
        for place in range(n_selected):
            member, is_friend = self.selected[place], (self.knows[vertex] >> place) & 1
            unknown = n_selected - count_ones(self.knows[member]) - is_friend
            most = max(most, unknown)
            unknown += n_wanted - (self.inner_degree[member] - is_friend)
            strangers_to_expand[0] = max(strangers_to_expand[0], unknown)
        self.work += n_selected
        return most

    cdef int strangers_to_be_acquainted(self, int n_wanted) except -1 nogil:
        """The least number at which the acquaintance pruning spares V_A, or 0 if it does so now."""
        cdef int32_t vertex = self.following[0]
        cdef int i, n_enough = 0
        cdef int64_t total = 0
        self.scratch.clear()
        while vertex and n_enough < n_wanted:
            n_enough += self.inner_degree[vertex] >= n_wanted - self.strangers - 1
            self.scratch.push_back(-self.inner_degree[vertex])
            vertex = self.following[vertex]
        self.work += self.scratch.size()
        if n_enough == n_wanted:
            return 0
        nth_element(self.scratch.begin(), self.scratch.begin() + (n_wanted - 1), self.scratch.end())
        for i in range(n_wanted):
            total -= self.scratch[i]
        return max(n_wanted - 1 - total // n_wanted, 0)

    cdef int are_enough_available(self, int n_wanted, Window starts) except -1 nogil:
        """False if the availability pruning holds: too few in V_A reach far enough around the pivot."""
        cdef int32_t vertex
        cdef int side
        cdef int64_t reach[2]
        for side in range(2):
            self.scratch.clear()
            vertex = self.following[0]
            while vertex:
                self.scratch.push_back(-self.starts[vertex].last if side else self.starts[vertex].first)
                vertex = self.following[vertex]
            nth_element(self.scratch.begin(), self.scratch.begin() + (n_wanted - 1), self.scratch.end())
            reach[side] = self.scratch[n_wanted - 1]
        self.work += 4 * self.n_available
        return max(starts.first, reach[0]) <= min(starts.last, -reach[1])

    cdef int32_t expand(self, int32_t number, double total, Window starts) except -2 nogil:
        """The paper's ExpandSG and ExpandSTG. Takes and returns the node's number in the tree, or -1."""
        cdef size_t n_removed = self.removed.size()
        cdef TreeNode* node = NULL
        if number < 0 and self.spare_bytes > 0:
            number = self.tree.size()
            self.tree.resize(number + 1)
            self.tree[number].rest = Leaf(0, total)
            self.spare_bytes -= TREE_NODE_BYTES + self.size * sizeof(double)
        if number >= 0:
            node = &self.tree[number]
            self.reopen_children(node, total, starts)
        if node == NULL or self.is_open(node.rest):
            self.add_children(node, total, starts)
        while self.removed.size() > n_removed:
            self.put_back(self.removed.back())
            self.removed.pop_back()
        if node != NULL:
            self.update_boundary(node)
        return number

    cdef inline bint is_open(self, Leaf leaf) noexcept nogil:
        return leaf.least_strangers <= self.strangers and leaf.least_cost < self.cutoff

    cdef int reopen_children(self, TreeNode* node, double total, Window starts) except -1 nogil:
        """Searches the children on the boundary. V_A is brought up to date only as far as that needs."""
        cdef size_t i, n_gone = 0
        cdef Child* child
        cdef int unfamiliarity, to_expand
        for i in range(node.children.size()):
            child = &node.children[i]
            if not (self.is_open(child.leaf) and self.has_time()):
                continue
            if child.node >= 0 and self.tree[child.node].boundary[self.strangers] >= self.cutoff:
                continue
            while n_gone < i:
                self.remove(node.children[n_gone].vertex)
                n_gone += 1
            unfamiliarity = self.measure(child.vertex, &to_expand)
            self.try_child(child, max(unfamiliarity, to_expand), unfamiliarity, total, starts)
            n_gone += 1
        if self.is_open(node.rest):
            for i in range(n_gone, node.children.size()):
                self.remove(node.children[i].vertex)
        return 0

    cdef int add_children(self, TreeNode* node, double total, Window starts) except -1 nogil:
        """Access ordering: the nearest vertex that meets the conditions goes first, and these then loosen."""
        cdef int theta = FIRST_THETA, phi = FIRST_PHI if self.duration else LAST_PHI
        cdef int unfamiliarity, to_expand, n_wanted = self.size - self.selected.size()
        cdef double most_unfamiliar, least_extensible
        cdef Child child
        cdef bint is_recorded = node != NULL
        while True:
            most_unfamiliar = self.strangers * pow(1 - (n_wanted - 1.0) / self.size, theta)
            least_extensible = (self.duration - 1) * pow((n_wanted - 1.0) / self.size, phi) * (phi < LAST_PHI)
            child.vertex = self.following[0]
            while True:
                if is_recorded:
                    node.rest.least_cost = self.least_total(total, n_wanted)
                    is_recorded = self.spare_bytes > 0
                if self.least_total(total, n_wanted) >= self.cutoff:
                    self.n_pruned[<int> BY_DISTANCE] += n_wanted <= self.n_available
                    return 0
                if not self.has_time():
                    return 0
                if not child.vertex:
                    break
                unfamiliarity = self.measure(child.vertex, &to_expand)
                if to_expand > self.strangers or (
                    (unfamiliarity <= most_unfamiliar or theta == 0)
                    and (self.extensibility(child.vertex, starts) >= least_extensible or phi == LAST_PHI)
                ):
                    child.node = -1
                    self.try_child(&child, max(unfamiliarity, to_expand), unfamiliarity, total, starts)
                    if is_recorded:
                        node.children.push_back(child)
                        self.spare_bytes -= 2 * sizeof(Child)  # a vector may have room for twice as many
                child.vertex = self.following[child.vertex]
            if theta:
                theta -= 1
            else:
                phi += 1

    cdef inline double extensibility(self, int32_t vertex, Window starts) noexcept nogil:
        return min(starts.last, self.starts[vertex].last) - max(starts.first, self.starts[vertex].first)

    cdef int try_child(
        self, Child* child, int least_strangers, int unfamiliarity, double total, Window starts
    ) except -1 nogil:
        """Moves the child's vertex out of V_A, and searches V_S with it unless a pruning holds."""
        cdef int32_t vertex = child.vertex
        cdef int n_wanted = self.size - self.selected.size() - 1
        self.remove(vertex)
        total += self.cost(vertex)
        child.leaf = Leaf(least_strangers, self.least_total(total, n_wanted))
        if self.extensibility(vertex, starts) < 0:
            child.leaf.least_cost = INFINITY
            return self.count(BY_EXTENSIBILITY)
        if least_strangers > self.strangers:
            return self.count(BY_UNFAMILIARITY if unfamiliarity > self.strangers else BY_EXPANSIBILITY)
        if child.leaf.least_cost >= self.cutoff:
            return self.count(BY_DISTANCE)
        if n_wanted == 0:
            return self.record(vertex, unfamiliarity)
        child.leaf.least_strangers = max(least_strangers, self.strangers_to_be_acquainted(n_wanted))
        if child.leaf.least_strangers > self.strangers:
            return self.count(BY_ACQUAINTANCE)
        starts.first = max(starts.first, self.starts[vertex].first)
        starts.last = min(starts.last, self.starts[vertex].last)
        if self.duration and not self.are_enough_available(n_wanted, starts):
            child.leaf.least_cost = INFINITY
            return self.count(BY_AVAILABILITY)
        self.select(vertex)
        child.node = self.expand(child.node, total, starts)
        self.selected.pop_back()
        self.toggle_friends(vertex, self.selected.size())
        return 0

    cdef inline int count(self, Pruning pruning) noexcept nogil:
        self.n_pruned[<int> pruning] += 1
        return 0

    cdef int record(self, int32_t last, int unfamiliarity) except -1 nogil:
        """A solution also serves every larger number of strangers."""
        cdef Group group
        cdef int32_t vertex
        cdef int strangers
        group.second.push_back(self.subgraph.people[last])
        for vertex in self.selected:
            group.second.push_back(self.subgraph.people[vertex])
        group.first = sorted_total(group.second)
        for strangers in range(unfamiliarity, self.size):
            if self.solutions[strangers].second.empty() or group.first < self.solutions[strangers].first:
                self.solutions[strangers] = group
        self.cutoff = (1 - TIE_TOLERANCE) * self.solutions[self.strangers].first
        return 0

    cdef int update_boundary(self, TreeNode* node) except -1 nogil:
        cdef Child child
        cdef int strangers
        node.boundary.assign(self.size, INFINITY)
        node.boundary[0] = node.rest.least_cost
        for child in node.children:
            if child.node >= 0:
                for strangers in range(child.leaf.least_strangers, self.size):
                    node.boundary[strangers] = min(
                        node.boundary[strangers], self.tree[child.node].boundary[strangers]
                    )
            elif child.leaf.least_strangers < self.size:
                strangers = child.leaf.least_strangers
                node.boundary[strangers] = min(node.boundary[strangers], child.leaf.least_cost)
        for strangers in range(1, self.size):
            node.boundary[strangers] = min(node.boundary[strangers], node.boundary[strangers - 1])
        return 0

    cdef inline int has_time(self) except -1 nogil:
        if self.work > WORK_BETWEEN_CLOCK_READS:
            poll_interrupt(&self.interrupts, self.work)
            self.work, self.is_out_of_time = 0, seconds_now() >= self.deadline
        return not self.is_out_of_time
