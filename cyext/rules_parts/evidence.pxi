# Applies every rule to one query, and sums up what they say of each candidate. Builds on body_walker.pxi.
#
# Path rules were mined beforehand. Rules with constants are far more numerous, and each bears on few queries,
# so they are counted in the graph when a query needs them, and never stored.

from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memset
from libcpp.vector cimport vector

cimport cython

from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

cpdef enum RuleKind:
    SHORT_PATH  # head(X, Y) <- a path of one or two atoms from X to Y
    LONG_PATH
    CONSTANT_OBJECT  # head(X, c) <- label(X, d)
    CONSTANT_SUBJECT  # head(c, Y) <- label(Y, d)

cdef enum:
    N_KINDS = 4
    UNSEEN_CASES = 5  # are added to a rule's cases, so that two of two is not taken for certainty
    LEAST_SUPPORT = 2
    MOST_SAMPLED = 100  # of a subject's arcs, and of the others that share one
    WIDEST_FAN = 1000  # in arcs: a wider one is not counted, since it costs much and says little
    MOST_CASES_PER_HIT = 100  # a rule with a constant subject does not fire if it is right less often
    FIRING_STEPS = 8  # the work of one firing, for interrupt polling


cdef struct Evidence:
    int32_t entity
    bint is_neighbour
    float best[N_KINDS]  # confidence
    float total[N_KINDS]
    float walked  # the path rules' confidences, each times the chance that its random walk ends here


cdef struct FiredRule:
    int kind
    int64_t body  # the number of a path rule, or the fan from the constant d
    int64_t support
    int64_t cases


cdef inline float confidence_of(int64_t support, int64_t cases) noexcept nogil:
    return support / <float> (cases + UNSEEN_CASES)


cdef inline float best_confidence(const Evidence& evidence) noexcept nogil:
    return max(max(evidence.best[0], evidence.best[1]), max(evidence.best[2], evidence.best[3]))


@cython.final
cdef class EvidenceCollector:
    """`counts` has each path rule's support and cases. A head's rules start at `first_rule[head]`."""

    cdef LabelledGraph graph
    cdef BodyWalker walker
    cdef const int64_t[::1] first_rule
    cdef const int32_t[:, ::1] bodies
    cdef const int64_t[:, ::1] counts
    cdef vector[Evidence] candidates
    cdef uint32_t[::1] place  # by entity: where it is among the candidates, if it is there
    cdef int32_t[::1] hits  # by entity or by fan, and zero between uses
    cdef vector[int32_t] counted
    cdef int32_t watched  # the candidate whose rules are listed in `fired`, or -1
    cdef vector[FiredRule] fired
    cdef bint keeps_strongest
    cdef vector[FiredRule] strongest  # by candidate, if they are kept: its most confident rule
    cdef InterruptCounter interrupts

    def __init__(self, LabelledGraph graph, first_rule, bodies, counts):
        self.graph, self.walker, self.watched = graph, BodyWalker(graph), -1
        self.first_rule, self.bodies, self.counts = first_rule, bodies, counts
        self.place = np.zeros(graph.n_entities, np.uint32)
        self.hits = np.zeros(max(graph.n_entities, graph.fan_label.shape[0]), np.int32)

    def rules_for(self, int32_t subject, int32_t head, int32_t target):
        """Each rule that predicts the triple: its kind, body, confidence, support and cases.

        The body is a list of labels, or for a rule with constants the label and d.
        """
        cdef FiredRule rule
        self.watched = target
        self.fired.clear()
        with nogil:
            self.collect(subject, head, 0)
        self.watched = -1
        return [self.as_tuple(rule) for rule in self.fired]

    def strongest_rules(self, int32_t subject, int32_t head, const int32_t[::1] targets):
        """For each target, the most confident of its `rules_for`, or None. One search serves them all."""
        cdef Evidence* evidence
        cdef int64_t i
        self.keeps_strongest = True
        with nogil:
            self.collect(subject, head, 0)
        self.keeps_strongest, found = False, []
        for i in range(targets.shape[0]):
            evidence = self.find(targets[i])
            has_rule = evidence != NULL and best_confidence(evidence[0]) > 0
            found.append(self.as_tuple(self.strongest[self.place[targets[i]]]) if has_rule else None)
        return found

    cdef tuple as_tuple(self, FiredRule rule):
        if rule.kind <= LONG_PATH:
            body = [label for label in self.bodies[rule.body] if label >= 0]
        else:
            body = [self.graph.inverse(self.graph.fan_label[rule.body]), self.graph.fan_source[rule.body]]
        return rule.kind, body, confidence_of(rule.support, rule.cases), rule.support, rule.cases

    cdef int collect(self, int32_t subject, int32_t head, double least) except -1 nogil:
        """Path rules with a confidence below `least` are passed over."""
        cdef int64_t arc
        self.candidates.clear()
        self.about(subject)
        for arc in range(self.graph.first_arc_of(subject), self.graph.first_arc_of(subject + 1)):
            self.about(self.graph.targets[arc]).is_neighbour = True
        self.apply_paths(subject, head, least)
        self.apply_constant_objects(subject, head)
        self.apply_constant_subject(subject, head)
        return poll_interrupt(&self.interrupts, 100 + 20 * self.candidates.size())

    cdef inline Evidence* find(self, int32_t entity) noexcept nogil:
        cdef uint32_t place = self.place[entity]
        if place < self.candidates.size() and self.candidates[place].entity == entity:
            return &self.candidates[place]
        return NULL

    cdef inline Evidence* about(self, int32_t entity) except NULL nogil:
        cdef Evidence* found = self.find(entity)
        cdef Evidence nothing
        if found:
            return found
        memset(&nothing, 0, sizeof(Evidence))
        nothing.entity, self.place[entity] = entity, self.candidates.size()
        self.candidates.push_back(nothing)
        return &self.candidates.back()

    cdef inline int fire(self, const FiredRule& rule, int32_t entity, float probability) except -1 nogil:
        cdef Evidence* evidence = self.about(entity)
        cdef float confidence = confidence_of(rule.support, rule.cases)
        if self.keeps_strongest and confidence > best_confidence(evidence[0]):
            self.strongest.resize(self.candidates.size())
            self.strongest[self.place[entity]] = rule
        evidence.best[rule.kind] = max(evidence.best[rule.kind], confidence)
        evidence.total[rule.kind] += confidence
        evidence.walked += confidence * probability
        if entity == self.watched:
            self.fired.push_back(rule)
        return 0

    cdef int apply_paths(self, int32_t subject, int32_t head, double least) except -1 nogil:
        cdef vector[WalkEnd]* ends
        cdef FiredRule rule
        cdef int64_t number, work_before
        cdef size_t i
        self.walker.start(subject)
        for number in range(self.first_rule[head], self.first_rule[head + 1]):
            rule.kind, rule.body = SHORT_PATH if self.bodies[number, 2] < 0 else LONG_PATH, number
            rule.support, rule.cases = self.counts[number, 0], self.counts[number, 1]
            if confidence_of(rule.support, rule.cases) < least:
                continue
            work_before = self.walker.work
            ends = self.walker.ends(&self.bodies[number, 0])
            poll_interrupt(&self.interrupts, self.walker.work - work_before + FIRING_STEPS * ends.size())
            for i in range(ends.size()):
                self.fire(rule, ends[0][i].entity, ends[0][i].probability)
        return 0

    cdef inline int count_hit(self, int32_t key) except -1 nogil:
        if not self.hits[key]:
            self.counted.push_back(key)
        self.hits[key] += 1
        return 0

    cdef int apply_constant_objects(self, int32_t subject, int32_t head) except -1 nogil:
        """For each arc of the subject: which objects do the others have that share this arc's end?"""
        cdef int64_t arc = self.graph.first_arc_of(subject), cases
        cdef int32_t entity, shared, own_object
        while arc < self.graph.first_arc_of(subject + 1):
            shared = self.graph.reverse_fan[arc]
            cases = self.count_objects(shared, subject, head)
            # An arc under the head would predict itself, by the rule head(X, c) <- head(X, c).
            own_object = self.graph.targets[arc] if self.graph.label_of(arc) == head else -1
            for entity in self.counted:
                if self.hits[entity] >= LEAST_SUPPORT and entity != own_object:
                    self.fire(FiredRule(CONSTANT_OBJECT, shared, self.hits[entity], cases), entity, 0)
                self.hits[entity] = 0
            self.counted.clear()
            arc += 1 + self.graph.degree(subject) // MOST_SAMPLED
        return 0

    cdef int64_t count_objects(self, int32_t shared, int32_t subject, int32_t head) except -1 nogil:
        """Returns how many of the fan's other targets have the head at all."""
        cdef int64_t arc, member = self.graph.first_arc[shared], cases = 0
        cdef int32_t fan
        while member < self.graph.first_arc[shared + 1]:
            fan = self.graph.fan(self.graph.targets[member], head)
            poll_interrupt(&self.interrupts, 4 + min(self.graph.size(fan), <int64_t> WIDEST_FAN))
            if self.graph.targets[member] != subject and 0 < self.graph.size(fan) <= WIDEST_FAN:
                cases += 1
                for arc in range(self.graph.first_arc[fan], self.graph.first_arc[fan + 1]):
                    self.count_hit(self.graph.targets[arc])
            member += 1 + self.graph.size(shared) // MOST_SAMPLED
        return cases

    cdef int apply_constant_subject(self, int32_t subject, int32_t head) except -1 nogil:
        """What do the subject's objects have in common, and who else has that?"""
        cdef int32_t shared, own = self.graph.fan(subject, head)
        cdef int64_t arc
        cdef FiredRule rule
        if self.graph.size(own) < LEAST_SUPPORT:
            return 0
        for arc in range(self.graph.first_arc[own], self.graph.first_arc[own + 1]):
            self.count_fans_into(self.graph.targets[arc])
        for shared in self.counted:
            rule = FiredRule(CONSTANT_SUBJECT, shared, self.hits[shared], self.graph.size(shared))
            self.hits[shared] = 0
            if shared == own or rule.support < LEAST_SUPPORT:
                continue
            if rule.cases <= MOST_CASES_PER_HIT * rule.support:
                poll_interrupt(&self.interrupts, FIRING_STEPS * rule.cases)
                for arc in range(self.graph.first_arc[shared], self.graph.first_arc[shared + 1]):
                    self.fire(rule, self.graph.targets[arc], 0)
        self.counted.clear()
        return 0

    cdef int count_fans_into(self, int32_t entity) except -1 nogil:
        cdef int64_t fan, arc
        for fan in range(self.graph.first_fan[entity], self.graph.first_fan[entity + 1]):
            if self.graph.size(fan) <= WIDEST_FAN:
                poll_interrupt(&self.interrupts, self.graph.size(fan))
                for arc in range(self.graph.first_arc[fan], self.graph.first_arc[fan + 1]):
                    self.count_hit(self.graph.reverse_fan[arc])
        return 0
