# Follows the bodies of path rules from one entity. Builds on labelled_graph.pxi.
#
# A body is a row of labels, padded with -1. It holds between the two ends of any walk with those labels
# that never stays put, goes straight back, or returns to its start.

from libc.stdint cimport int32_t, int64_t, uint32_t
from libcpp.vector cimport vector

cimport cython

import numpy as np

cdef enum:
    LONGEST_BODY = 4
    WIDEST_STEP = 2000  # in arcs: a body that fans out further says too little, and does not fire
    SEVERAL = -1

MOST_ATOMS = LONGEST_BODY


cdef struct WalkEnd:
    int32_t entity
    int32_t previous  # the entity that it was reached from, or SEVERAL
    float probability  # that a random walk with these labels ends here


@cython.final
cdef class BodyWalker:
    """Keeps the frontier after each step, so that bodies in sorted order share their prefixes."""

    cdef LabelledGraph graph
    cdef vector[vector[WalkEnd]] frontiers
    cdef int32_t[LONGEST_BODY] labels
    cdef int n_steps
    cdef uint32_t[::1] place  # by entity: where it is in the newest frontier, if it is there
    cdef int64_t work

    def __init__(self, LabelledGraph graph):
        self.graph, self.place = graph, np.zeros(graph.n_entities, np.uint32)
        self.frontiers.resize(LONGEST_BODY + 1)

    cdef int start(self, int32_t entity) except -1 nogil:
        self.frontiers[0].assign(1, WalkEnd(entity, SEVERAL, 1))
        self.n_steps = 0
        return 0

    cdef vector[WalkEnd]* ends(self, const int32_t* body) except NULL nogil:
        cdef int step = 0
        while step < LONGEST_BODY and body[step] >= 0:
            if step >= self.n_steps or self.labels[step] != body[step]:
                self.advance(step, body[step])
            step += 1
        self.work += 1
        return &self.frontiers[step]

    cdef int advance(self, int step, int32_t label) except -1 nogil:
        cdef vector[WalkEnd]* reached = &self.frontiers[step + 1]
        cdef int32_t fan, target, start = self.frontiers[0][0].entity
        cdef int64_t arc, n_arcs = 0
        cdef uint32_t place
        cdef float share
        cdef WalkEnd end
        self.labels[step], self.n_steps = label, step + 1
        reached.clear()
        for end in self.frontiers[step]:
            fan = self.graph.fan(end.entity, label)
            self.work += 4
            if fan < 0:
                continue
            n_arcs += self.graph.size(fan)
            if n_arcs > WIDEST_STEP:
                reached.clear()
                break
            self.work += self.graph.size(fan)
            share = end.probability / self.graph.size(fan)
            for arc in range(self.graph.first_arc[fan], self.graph.first_arc[fan + 1]):
                target = self.graph.targets[arc]
                if target == start or target == end.entity or target == end.previous:
                    continue
                place = self.place[target]
                if place < reached.size() and reached[0][place].entity == target:
                    reached[0][place].previous = SEVERAL
                    reached[0][place].probability += share
                else:
                    self.place[target] = reached.size()
                    reached.push_back(WalkEnd(target, end.entity, share))
        return 0
