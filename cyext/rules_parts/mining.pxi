# Finds the bodies of one head's path rules, and counts how often each is right. Builds on body_walker.pxi.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.algorithm cimport binary_search
from libcpp.pair cimport pair
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

cimport cython

from interrupts cimport InterruptCounter, poll_interrupt
from rng cimport random_below, splitmix64

import numpy as np

cdef enum:
    LABEL_BITS = 16
    WALKS_OF_A_LENGTH = 1000  # from one end of a triple; more are sampled
    FEW_WALKS = 400  # bodies of four atoms are sought only where both ends have no more
    LEAST_TRIPLES = 16  # if the budget pays for fewer, the search goes on for shorter bodies
    SEARCH_STEPS = 4  # the work of one binary search
    HASH_STEPS = 25  # the work of one use of the hash table

MOST_LABELS = (1 << LABEL_BITS) - 2


cdef struct HalfWalk:  # of one or two arcs, from one end of a triple
    int32_t entity
    int32_t via  # -1 after one arc
    uint64_t labels  # each plus 1, as they are read from the triple's subject, the first in the lowest bits
    float probability  # of a random walk in that direction
    int32_t next_here  # the next of the object's walks that ends at this entity, plus 1


cdef struct BodyTally:
    int64_t last_triple
    int64_t n_triples
    double probability


@cython.final
cdef class Miner:
    """`discover` and `count` take the head's subjects in one random order, until their `budget` is spent."""

    cdef LabelledGraph graph
    cdef int32_t head
    cdef uint64_t rng
    cdef vector[int32_t] fans
    cdef vector[HalfWalk] forward, backward
    cdef int32_t[::1] first_here  # by entity: the first of `backward` that ends there, plus 1
    cdef unordered_map[uint64_t, BodyTally] tallies
    cdef int most_atoms  # of the bodies that are still sought
    cdef int64_t n_triples, work, most_work
    cdef InterruptCounter interrupts

    def __init__(self, LabelledGraph graph, int32_t head, uint64_t seed):
        self.graph, self.head, self.rng = graph, head, splitmix64(seed)
        self.first_here = np.zeros(graph.n_entities, np.int32)
        cdef int64_t i, j
        self.fans.resize(graph.n_fans(head))
        for i in range(graph.n_fans(head)):
            j = random_below(&self.rng, i + 1)
            self.fans[i] = self.fans[j]
            self.fans[j] = graph.fans_by_label[graph.first_of_label[head] + i]

    def discover(self, int64_t budget):
        """Returns the bodies that join the ends of two triples or more, and for each the sum over triples of
        the chance that a random walk along it finds the object.
        """
        cdef int64_t turn = 0, size
        cdef int32_t fan
        cdef vector[int32_t] waiting = self.fans, left
        self.most_atoms, self.most_work = LONGEST_BODY, budget
        with nogil:
            while not waiting.empty() and self.may_go_on(budget):  # a turn takes one object of each subject
                left.clear()
                for fan in waiting:
                    if not self.may_go_on(budget):
                        break
                    size = self.graph.size(fan)
                    self.join_ends(fan, self.graph.first_arc[fan] + (splitmix64(fan) % size + turn) % size)
                    if turn + 1 < size:
                        left.push_back(fan)
                waiting.swap(left)
                turn += 1
        cdef pair[uint64_t, BodyTally] entry
        cdef vector[uint64_t] keys
        cdef vector[double] probabilities
        for entry in self.tallies:
            if entry.second.n_triples > 1:
                keys.push_back(entry.first)
                probabilities.push_back(entry.second.probability)
        self.tallies.clear()
        shifts = LABEL_BITS * np.arange(LONGEST_BODY, dtype=np.uint64)
        atoms = (np.array(keys, np.uint64)[:, None] >> shifts).astype(np.uint16)
        return atoms.astype(np.int32) - 1, np.array(probabilities)

    cdef bint may_go_on(self, int64_t budget) noexcept nogil:
        """In a dense graph, the long paths of one triple can take the whole budget, while a body needs two
        triples. Bodies of two atoms, and then of one, each get half as much again in that case.
        """
        if self.work >= self.most_work and self.n_triples < LEAST_TRIPLES and self.most_atoms > 1:
            self.most_atoms, self.most_work = self.most_atoms // 2, self.work + budget // 2
        return self.work < self.most_work

    cdef int join_ends(self, int32_t fan, int64_t arc) except -1 nogil:
        """A bidirectional search for the short paths between a triple's subject and its object."""
        cdef int32_t subject = self.graph.fan_source[fan], target = self.graph.targets[arc]
        cdef int64_t work_before = self.work
        if subject == target:
            return 0
        self.n_triples += 1
        self.tally_arcs(subject, target)
        if self.most_atoms > 1:
            self.tally_paths(subject, target)
        return poll_interrupt(&self.interrupts, self.work - work_before)

    cdef int tally_arcs(self, int32_t subject, int32_t target) except -1 nogil:
        """Bodies of one atom are looked up, since a sample of a hub's arcs would miss them."""
        cdef const int32_t* first
        cdef int64_t fan
        for fan in range(self.graph.first_fan[subject], self.graph.first_fan[subject + 1]):
            first = &self.graph.targets[self.graph.first_arc[fan]]
            self.work += SEARCH_STEPS
            if self.graph.fan_label[fan] == self.head:
                continue
            if binary_search(first, first + self.graph.size(fan), target):
                self.tally(self.graph.fan_label[fan] + 1, 1 / <float> self.graph.size(fan))
        return 0

    cdef int tally_paths(self, int32_t subject, int32_t target) except -1 nogil:
        cdef size_t most = 2 * WALKS_OF_A_LENGTH if self.most_atoms > 2 else 0
        cdef int32_t i
        cdef HalfWalk walk
        self.list_walks(subject, target, True, most, self.forward)
        most = FEW_WALKS if most and self.forward.size() <= FEW_WALKS else 0
        self.list_walks(target, subject, False, most, self.backward)
        for i in range(<int32_t> self.backward.size()):
            self.backward[i].next_here = self.first_here[self.backward[i].entity]
            self.first_here[self.backward[i].entity] = i + 1
        for walk in self.forward:
            if walk.entity != target:
                self.join(walk)
        for walk in self.backward:
            self.first_here[walk.entity] = 0
        return 0

    cdef int join(self, HalfWalk walk) except -1 nogil:
        cdef int shift = LABEL_BITS if walk.via < 0 else 2 * LABEL_BITS
        cdef int32_t place = self.first_here[walk.entity]
        cdef HalfWalk* rest
        while place:
            rest = &self.backward[place - 1]
            # A path of three arcs is found once, as two and one.
            if rest.via < 0 or (walk.via >= 0 and walk.via != rest.via):
                self.tally(walk.labels | rest.labels << shift, walk.probability * rest.probability)
            place = rest.next_here
        return 0

    cdef inline int tally(self, uint64_t labels, float probability) except -1 nogil:
        cdef BodyTally* tally = &self.tallies[labels]
        tally.n_triples += tally.last_triple != self.n_triples
        tally.last_triple = self.n_triples
        tally.probability += probability
        self.work += HASH_STEPS
        return 0

    cdef int list_walks(
        self, int32_t start, int32_t other_end, bint is_forward, size_t most, vector[HalfWalk]& walks
    ) except -1 nogil:
        """Lists the walks of one arc, and about `most` walks of two.

        If there are more, those from the subject are sampled, and those from the object are all left out.
        """
        cdef size_t i, n_short, n_walks
        walks.clear()
        self.extend(HalfWalk(start, -1, 0, 1, 0), start, is_forward, WALKS_OF_A_LENGTH, walks)
        n_short = n_walks = walks.size()
        for i in range(n_short):
            n_walks += self.graph.degree(walks[i].entity)
        if n_walks <= most or (is_forward and most):
            if n_walks > most:
                most //= n_short
            for i in range(n_short):
                if walks[i].entity != other_end:
                    self.extend(walks[i], start, is_forward, most, walks)
        self.work += 3 * walks.size()
        return 0

    cdef int extend(
        self, HalfWalk walk, int32_t start, bint is_forward, int64_t most, vector[HalfWalk]& walks
    ) except -1 nogil:
        """Adds one arc in up to `most` ways, evenly spread over the entity's arcs."""
        cdef int64_t first = self.graph.first_arc_of(walk.entity), degree = self.graph.degree(walk.entity)
        cdef int64_t stride = max((degree + most - 1) // most, <int64_t> 1)
        cdef int64_t arc = first + random_below(&self.rng, stride)
        cdef int32_t fan
        cdef uint64_t label
        cdef HalfWalk longer = HalfWalk(0, walk.entity if walk.labels else -1, 0, 0, 0)
        while arc < first + degree:
            longer.entity = self.graph.targets[arc]
            fan = self.graph.fan_of[arc] if is_forward else self.graph.reverse_fan[arc]
            arc += stride
            if longer.entity == start or longer.entity == walk.entity:
                continue
            label = self.graph.fan_label[fan] + 1
            if is_forward and walk.labels:
                longer.labels = walk.labels | label << LABEL_BITS
            else:
                longer.labels = label | walk.labels << LABEL_BITS
            longer.probability = walk.probability * stride / self.graph.size(fan)
            walks.push_back(longer)
        return 0

    def count(self, const int32_t[:, ::1] bodies, int64_t budget):
        """For each of the sorted bodies: how many of the pairs that it joins are triples, and all of them."""
        counts_array = np.zeros((bodies.shape[0], 2), np.int64)
        cdef int64_t[:, ::1] counts = counts_array
        cdef uint8_t[::1] is_object = np.zeros(self.graph.n_entities, np.uint8)
        cdef BodyWalker walker = BodyWalker(self.graph)
        cdef vector[WalkEnd]* ends
        cdef int64_t rule, arc, work_before
        cdef int32_t fan
        cdef size_t i
        with nogil:
            for fan in self.fans:
                if walker.work >= budget:
                    break
                work_before = walker.work
                for arc in range(self.graph.first_arc[fan], self.graph.first_arc[fan + 1]):
                    is_object[self.graph.targets[arc]] = True
                walker.start(self.graph.fan_source[fan])
                for rule in range(bodies.shape[0]):
                    ends = walker.ends(&bodies[rule, 0])
                    counts[rule, 1] += ends.size()
                    for i in range(ends.size()):
                        counts[rule, 0] += is_object[ends[0][i].entity]
                for arc in range(self.graph.first_arc[fan], self.graph.first_arc[fan + 1]):
                    is_object[self.graph.targets[arc]] = False
                poll_interrupt(&self.interrupts, 1 + walker.work - work_before)
        return counts_array
