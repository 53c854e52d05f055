# A knowledge graph as labelled arcs. A fan is the arcs that leave one entity under one label.

from libc.stdint cimport int32_t, int64_t

cimport cython

from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np


@cython.final
cdef class LabelledGraph:
    """Predicate p has the label 2p, and 2p + 1 against its direction. Without directions it has only 2p.

    The arcs come sorted by source, label and target, and each has its reverse among them.
    """

    cdef readonly int32_t n_entities, n_labels
    cdef int32_t direction_bit
    cdef const int64_t[::1] first_fan  # by entity
    cdef const int64_t[::1] first_arc  # by fan
    cdef const int32_t[::1] fan_source, fan_label
    cdef const int32_t[::1] targets, fan_of  # by arc
    cdef int32_t[::1] reverse_fan  # by arc: the fan that holds its reverse
    cdef const int64_t[::1] first_of_label
    cdef const int32_t[::1] fans_by_label
    cdef float[:, ::1] implies  # [a, b]: of the entities that have label b, the share that have a too

    def __init__(self, int32_t n_entities, int32_t n_labels, bint directed, sources, labels, targets):
        self.n_entities, self.n_labels, self.direction_bit = n_entities, n_labels, directed
        is_first = (np.diff(sources, prepend=-1) != 0) | (np.diff(labels, prepend=-1) != 0)
        fan_source, fan_label = sources[is_first], labels[is_first]
        self.targets, self.fan_of = targets, is_first.cumsum(dtype=np.int32) - 1
        self.fan_source, self.fan_label = fan_source, fan_label
        self.first_arc = np.append(np.flatnonzero(is_first), len(targets))
        self.first_fan = np.append(0, np.bincount(fan_source, minlength=n_entities).cumsum())
        self.first_of_label = np.append(0, np.bincount(fan_label, minlength=n_labels).cumsum())
        self.fans_by_label = np.argsort(fan_label.astype(np.uint16), kind="stable").astype(np.int32)
        self.reverse_fan = np.empty(len(targets), np.int32)
        self.implies = np.zeros((n_labels, n_labels), np.float32)
        # A float would stop counting at 2^24, so the shares' memory holds integers until they are divided.
        cdef int32_t[:, ::1] n_with_both = np.asarray(self.implies).view(np.int32)
        with nogil:
            self.find_reverse_fans()
            self.count_implications(n_with_both)

    cdef int find_reverse_fans(self) except -1 nogil:
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        for arc in range(self.targets.shape[0]):
            poll_interrupt(&interrupts, 8)
            self.reverse_fan[arc] = self.fan(self.targets[arc], self.inverse(self.label_of(arc)))
        return 0

    cdef int count_implications(self, int32_t[:, ::1] n_with_both) except -1 nogil:
        cdef int32_t entity, label, other, count
        cdef int64_t i, j
        cdef InterruptCounter interrupts = 0
        for entity in range(self.n_entities):
            for i in range(self.first_fan[entity], self.first_fan[entity + 1]):
                poll_interrupt(&interrupts, self.first_fan[entity + 1] - self.first_fan[entity])
                for j in range(self.first_fan[entity], self.first_fan[entity + 1]):
                    n_with_both[self.fan_label[i], self.fan_label[j]] += 1
        for label in range(self.n_labels):
            poll_interrupt(&interrupts, self.n_labels)
            for other in range(self.n_labels):
                count = n_with_both[label, other]
                self.implies[label, other] = count / <float> (self.n_fans(other) + 1)
        return 0

    cdef inline int32_t inverse(self, int32_t label) noexcept nogil:
        return label ^ self.direction_bit

    cdef inline int32_t label_of(self, int64_t arc) noexcept nogil:
        return self.fan_label[self.fan_of[arc]]

    cdef inline int64_t n_fans(self, int32_t label) noexcept nogil:
        return self.first_of_label[label + 1] - self.first_of_label[label]

    cdef inline int64_t size(self, int32_t fan) noexcept nogil:
        return self.first_arc[fan + 1] - self.first_arc[fan] if fan >= 0 else 0

    cdef inline int64_t first_arc_of(self, int32_t entity) noexcept nogil:
        return self.first_arc[self.first_fan[entity]]

    cdef inline int64_t degree(self, int32_t entity) noexcept nogil:
        return self.first_arc_of(entity + 1) - self.first_arc_of(entity)

    cdef inline int32_t fan(self, int32_t entity, int32_t label) noexcept nogil:
        """By binary search; -1 if the entity has no such arc."""
        cdef int64_t half, low = self.first_fan[entity], count = self.first_fan[entity + 1] - low
        if not count:
            return -1
        while count > 1:
            half = count // 2
            low += half if self.fan_label[low + half] <= label else 0
            count -= half
        return low if self.fan_label[low] == label else -1

    cdef float type_fit(self, int32_t entity, int32_t label) noexcept nogil:
        """How usual the label is among entities like this one, by the most telling of its other labels."""
        cdef float best = 0
        cdef int64_t fan
        for fan in range(self.first_fan[entity], self.first_fan[entity + 1]):
            if self.fan_label[fan] != label:
                best = max(best, self.implies[label, self.fan_label[fan]])
        return best

    def neighbours(self, int32_t entity, int32_t label):
        cdef int32_t fan = self.fan(entity, label)
        return np.asarray(self.targets)[self.first_arc[fan] : self.first_arc[fan + 1]] if fan >= 0 else ()
