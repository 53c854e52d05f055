# Answers queries: ranks, confidences, the best missing triples, and examples to fit the weights on.
# Builds on evidence.pxi and features.pxi.

from libc.math cimport INFINITY, exp, log
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memset
from libcpp.algorithm cimport nth_element
from libcpp.vector cimport vector

cimport cython

from interrupts cimport poll_interrupt
from rng cimport random_below, splitmix64

import numpy as np

cdef enum:
    N_COLUMNS = N_OF_ENTITY + N_OF_EVIDENCE
    # The wrong answers that are sampled for one example.
    RIVALS_BY_CONFIDENCE = 32
    RIVALS_WITH_EVIDENCE = 8
    RIVALS_WITHOUT = 12


cdef struct Proposal:
    double confidence
    int32_t subject
    int32_t target


cdef inline bint is_better(const Proposal& one, const Proposal& other) noexcept nogil:
    if one.confidence != other.confidence:
        return one.confidence > other.confidence
    return one.subject < other.subject if one.subject != other.subject else one.target < other.target


cdef inline double scale_odds(double chance, double factor) noexcept nogil:
    return chance * factor / (chance * factor + 1 - chance)


@cython.final
cdef class Reasoner:
    """One thread's work on one head. The triples of `known` are neither proposed nor anyone's rivals.

    Subjects should come sorted, because the evidence is kept from one pair to the next.
    """

    cdef EvidenceCollector collector
    cdef LabelledGraph graph, known
    cdef int32_t head, subject
    cdef bint is_scored
    cdef const float[::1] weights
    cdef uint8_t[::1] is_known
    cdef vector[float] scores  # of the collector's candidates
    cdef double top_score, top_confidence  # of the best candidate that could be proposed
    cdef vector[int64_t] n_with_at_least  # by a number of objects: the head's subjects that have so many
    cdef vector[float] rows, offsets

    def __init__(self, EvidenceCollector collector, LabelledGraph known, int32_t head, weights):
        self.collector, self.graph, self.known = collector, collector.graph, known
        self.head, self.weights, self.subject = head, weights, -1
        self.is_known = np.zeros(known.n_entities, np.uint8)
        with nogil:
            self.count_subjects_by_size()

    cdef int count_subjects_by_size(self) except -1 nogil:
        cdef int64_t i, size
        self.n_with_at_least.resize(2)
        for i in range(self.graph.first_of_label[self.head], self.graph.first_of_label[self.head + 1]):
            size = self.graph.size(self.graph.fans_by_label[i])
            if <size_t> size + 2 > self.n_with_at_least.size():
                self.n_with_at_least.resize(size + 2)
            self.n_with_at_least[size] += 1
        for size in reversed(range(<int64_t> self.n_with_at_least.size() - 1)):
            self.n_with_at_least[size] += self.n_with_at_least[size + 1]
        return 0

    cdef int ask(self, int32_t subject) except -1 nogil:
        """Collects and scores the subject's candidates, unless that has just been done."""
        cdef float[N_OF_EVIDENCE] features
        cdef float score
        cdef Evidence evidence
        if subject == self.subject and self.is_scored:
            return 0
        self.collect(subject, 0)
        self.scores.clear()
        self.top_score, self.top_confidence = -INFINITY, 0
        for evidence in self.collector.candidates:
            score = -INFINITY
            if self.can_propose(evidence):
                evidence_features(evidence, subject, features)
                score = self.prior(evidence.entity) + dot(features, &self.weights[N_OF_ENTITY], N_OF_EVIDENCE)
            if score > self.top_score:
                self.top_score, self.top_confidence = score, best_confidence(evidence)
            self.scores.push_back(score)
        self.top_confidence = scale_odds(self.top_confidence, self.share_with_more(subject))
        self.top_confidence *= self.subject_fit(subject)
        self.is_scored = True
        return 0

    cdef int collect(self, int32_t subject, double least) except -1 nogil:
        self.mark_known(False)
        self.subject = subject
        self.mark_known(True)
        return self.collector.collect(subject, self.head, least)

    cdef bint may_reach(self, int32_t subject, double confidence) except -1 nogil:
        """Whether any rule is strong enough for such a proposal. Few are, so this is quick."""
        cdef double fit = self.subject_fit(subject)
        cdef Evidence evidence
        if not 0 < fit >= confidence:
            return False
        # The inverse of what `ask` does to a rule's confidence, less a margin for rounding.
        cdef double needed = scale_odds(confidence / fit, 1 / self.share_with_more(subject)) - 1e-6
        self.collect(subject, needed)
        self.is_scored = False
        for evidence in self.collector.candidates:
            if self.can_propose(evidence) and best_confidence(evidence) >= needed:
                return True
        return False

    cdef double share_with_more(self, int32_t subject) noexcept nogil:
        """How often a subject with as many objects has one more. For a birthplace, that is next to never."""
        cdef int64_t size = self.graph.size(self.graph.fan(subject, self.head))
        return (self.n_with_at_least[size + 1] + 1.0) / (self.n_with_at_least[size] + 1)

    cdef void mark_known(self, bint mark) noexcept nogil:
        cdef int32_t fan = self.known.fan(self.subject, self.head) if self.subject >= 0 else -1
        cdef int64_t arc
        if fan >= 0:
            for arc in range(self.known.first_arc[fan], self.known.first_arc[fan + 1]):
                self.is_known[self.known.targets[arc]] = mark

    cdef inline bint can_propose(self, const Evidence& evidence) noexcept nogil:
        if self.is_known[evidence.entity] or evidence.entity == self.subject:
            return False
        return best_confidence(evidence) > 0

    cdef inline float subject_fit(self, int32_t subject) noexcept nogil:
        """Rules were counted on subjects that have the head, so they hold less for one that has not."""
        return 1 if self.graph.fan(subject, self.head) >= 0 else self.graph.type_fit(subject, self.head)

    cdef inline float prior(self, int32_t entity) noexcept nogil:
        cdef float[N_OF_ENTITY] features
        entity_features(self.graph, self.head, entity, features)
        return dot(features, &self.weights[0], N_OF_ENTITY)

    cdef float evidence_score(self, int32_t entity) noexcept nogil:
        cdef Evidence* evidence = self.collector.find(entity)
        cdef float[N_OF_EVIDENCE] features
        if not evidence:
            return 0
        evidence_features(evidence[0], self.subject, features)
        return dot(features, &self.weights[N_OF_ENTITY], N_OF_EVIDENCE)

    cdef inline double confidence_at(self, float score) noexcept nogil:
        """The best candidate's follows from its best rule, and the others have less, by their odds."""
        return self.top_confidence * exp(score - self.top_score)

    def confidences(self, const int32_t[::1] subjects, const int32_t[::1] targets):
        """A triple that could not be proposed has the confidence of its best rule, or 0."""
        found = np.zeros(subjects.shape[0])
        cdef double[::1] view = found
        cdef Evidence* evidence
        cdef int64_t i
        with nogil:
            for i in range(subjects.shape[0]):
                self.ask(subjects[i])
                evidence = self.collector.find(targets[i])
                if evidence and self.can_propose(evidence[0]):
                    view[i] = self.confidence_at(self.scores[self.collector.place[targets[i]]])
                elif evidence:
                    view[i] = best_confidence(evidence[0])
        return found

    def best_missing(self, const int32_t[::1] subjects, size_t top, double least):
        """Subjects, objects and confidences of the `top` proposals that reach `least`, in no order."""
        cdef vector[Proposal] found
        cdef Proposal proposal
        cdef int64_t i
        cdef size_t j
        with nogil:
            for i in range(subjects.shape[0]):
                poll_interrupt(&self.collector.interrupts, 10)
                if least and not self.may_reach(subjects[i], least):
                    continue
                self.ask(subjects[i])
                if not 0 < self.top_confidence >= least:
                    continue
                for j in range(self.scores.size()):
                    proposal.subject, proposal.target = subjects[i], self.collector.candidates[j].entity
                    proposal.confidence = self.confidence_at(self.scores[j])
                    if 0 < proposal.confidence >= least:
                        found.push_back(proposal)
                if found.size() > 2 * top:
                    nth_element(found.begin(), found.begin() + (top - 1), found.end(), is_better)
                    found.resize(top)
                    least = found.back().confidence
        return (
            np.array([proposal.subject for proposal in found], np.int32),
            np.array([proposal.target for proposal in found], np.int32),
            np.array([proposal.confidence for proposal in found], np.float64),
        )

    def ranks(self, const int32_t[::1] subjects, const int32_t[::1] targets):
        """For each known pair, how many of all entities that are not known score above it, and as much."""
        counts = np.zeros((2, subjects.shape[0]), np.int64)
        cdef int64_t[:, ::1] view = counts
        cdef vector[float] priors, scores
        cdef int32_t entity, n_above, n_tied
        cdef int64_t i
        cdef size_t j
        cdef float own
        with nogil:
            for entity in range(self.graph.n_entities):
                poll_interrupt(&self.collector.interrupts, 16)
                priors.push_back(self.prior(entity))
            for i in range(subjects.shape[0]):
                if i == 0 or subjects[i] != subjects[i - 1]:
                    self.ask(subjects[i])
                    scores = priors
                    for j in range(self.scores.size()):
                        entity = self.collector.candidates[j].entity
                        scores[entity] += self.evidence_score(entity)
                own, n_above, n_tied = scores[targets[i]], 0, 0
                for entity in range(self.graph.n_entities):
                    n_above += (scores[entity] > own) & (not self.is_known[entity])
                    n_tied += (scores[entity] == own) & (not self.is_known[entity])
                view[0, i], view[1, i] = n_above, n_tied
                poll_interrupt(&self.collector.interrupts, self.graph.n_entities)
        return counts[0], counts[1]

    def examples(self, const int32_t[::1] subjects, const int32_t[::1] targets, uint64_t seed):
        """For each known pair, a row of its features and then rows for a sample of its rivals.

        Returns the rows, the log of how many rivals each stands for, and the first row of each pair.
        """
        firsts = np.empty(subjects.shape[0], np.int64)
        cdef int64_t[::1] view = firsts
        cdef uint64_t rng = splitmix64(seed)
        cdef int64_t i
        with nogil:
            for i in range(subjects.shape[0]):
                self.ask(subjects[i])
                view[i] = self.offsets.size()
                self.add_row(targets[i], 1)
                self.sample_candidates(&rng)
                self.sample_others(&rng)
                poll_interrupt(&self.collector.interrupts, 100 + 8 * self.collector.candidates.size())
        rows = np.array(<float[:self.offsets.size(), :N_COLUMNS]> self.rows.data())
        return rows, np.array(<float[:self.offsets.size()]> self.offsets.data()), firsts

    cdef int add_row(self, int32_t entity, double expected_draws) except -1 nogil:
        cdef float[N_COLUMNS] features
        cdef Evidence* evidence = self.collector.find(entity)
        cdef int i
        memset(features, 0, sizeof(features))
        entity_features(self.graph, self.head, entity, features)
        if evidence:
            evidence_features(evidence[0], self.subject, &features[N_OF_ENTITY])
        for i in range(N_COLUMNS):
            self.rows.push_back(features[i])
        self.offsets.push_back(-log(expected_draws))
        return 0

    cdef int sample_candidates(self, uint64_t* rng) except -1 nogil:
        """Poisson sampling, which favours those with a confident rule."""
        cdef double chance, total = 1e-9
        cdef Evidence evidence
        for evidence in self.collector.candidates:
            total += 0 if self.is_known[evidence.entity] else best_confidence(evidence) ** 2
        for evidence in self.collector.candidates:
            chance = RIVALS_BY_CONFIDENCE * best_confidence(evidence) ** 2 / total
            chance = min(chance + RIVALS_WITH_EVIDENCE / <double> self.collector.candidates.size(), 1.0)
            if not self.is_known[evidence.entity] and random_below(rng, 1 << 30) < chance * (1 << 30):
                self.add_row(evidence.entity, chance)
        return 0

    cdef int sample_others(self, uint64_t* rng) except -1 nogil:
        """Importance sampling: half of the draws are among the head's objects, and half among all."""
        cdef int32_t entity, label = self.graph.inverse(self.head)
        cdef int64_t first = self.graph.first_of_label[label], n_objects = self.graph.n_fans(label)
        cdef double chance
        cdef int draw
        for draw in range(RIVALS_WITHOUT if n_objects else 0):
            if draw % 2:
                entity = self.graph.fan_source[self.graph.fans_by_label[first + random_below(rng, n_objects)]]
            else:
                entity = random_below(rng, self.graph.n_entities)
            if not self.is_known[entity] and not self.collector.find(entity):
                chance = 0.5 / self.graph.n_entities + 0.5 * (self.graph.fan(entity, label) >= 0) / n_objects
                self.add_row(entity, RIVALS_WITHOUT * chance)
        return 0
