"""The kernel of `complete`: matrix factorisation by Bayesian personalised ranking (Rendle and others, 2009).

A pair scores U[subject] . V[object] + bias[object]. Sums have a fixed order and nothing comes from libm, so
the bits are the same on every processor. The links are in CSR form, with a sorted list of objects for each
subject.
"""

from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.pair cimport pair
from libcpp.queue cimport priority_queue

from csr cimport Graph, as_graph
from interrupts cimport InterruptCounter, poll_interrupt
from machine cimport prefetch
from rng cimport random_at, random_below, splitmix64

import numpy as np


cdef enum:
    LANES = 8  # separate sums, which the compiler may keep in vector registers of any width
    BATCH = 32  # samples that are drawn, and whose rows are fetched, ahead of their steps
    FLOATS_PER_LINE = 16  # of the cache
    MOST_LINES = 8  # of one row, that are prefetched
    MAX_MARGIN = 16  # beyond this margin the logistic is 0 or 1, to a float
    KNOTS = 64  # of its table, for each unit of margin


cdef struct Factors:
    float* subjects
    float* objects
    float* bias
    int64_t width
    int32_t n_objects


cdef struct Sample:
    int32_t subject
    int32_t linked
    int32_t unlinked


cdef struct StepSize:
    float rate
    float keep  # what regularization leaves of a value


cdef struct Rank:  # of one object among a subject's candidates
    int64_t above
    int64_t tied


ctypedef pair[float, int64_t] Entry  # minus the score, and subject << 32 | object: the worst is the greatest


cdef Factors factors_of(const float[:, ::1] subjects, const float[:, ::1] objects, const float[::1] bias):
    cdef Factors factors = Factors(NULL, NULL, <float*> &bias[0], objects.shape[1], objects.shape[0])
    if factors.width:
        factors.subjects, factors.objects = <float*> &subjects[0, 0], <float*> &objects[0, 0]
    return factors


cdef double logistic_of(double margin) noexcept nogil:
    """exp(x) is the 1024th power of exp(x / 1024), whose series is short."""
    cdef double small = -min(max(margin, -200.0), 200.0) / 1024, power = 1
    cdef int term
    for term in range(12, 0, -1):
        power = 1 + power * small / term
    for _ in range(10):
        power *= power
    return 1 / (1 + power)


cdef float[2 * MAX_MARGIN * KNOTS + 2] SLOPES
for knot in range(2 * MAX_MARGIN * KNOTS + 2):
    SLOPES[knot] = logistic_of(MAX_MARGIN - <double> knot / KNOTS)


cdef inline float loss_slope(float margin) noexcept nogil:
    """1 - logistic(margin), which is how fast the BPR loss falls. The table is accurate to 1e-5."""
    if not -MAX_MARGIN < margin < MAX_MARGIN:
        return margin < 0
    cdef float place = (margin + <float> MAX_MARGIN) * <float> KNOTS
    cdef int left = <int> place
    return SLOPES[left] + (place - left) * (SLOPES[left + 1] - SLOPES[left])


cdef inline float dot(const float* left, const float* right, int64_t width) noexcept nogil:
    cdef float[LANES] sums
    cdef float rest = 0
    cdef int64_t lane, at = 0
    for lane in range(LANES):
        sums[lane] = 0
    while at + LANES <= width:
        for lane in range(LANES):
            sums[lane] += left[at + lane] * right[at + lane]
        at += LANES
    for lane in range(at, width):
        rest += left[lane] * right[lane]
    for lane in range(4):
        sums[lane] += sums[lane + 4]
    return (sums[0] + sums[2]) + (sums[1] + sums[3]) + rest


cdef inline float score_of(const Factors* factors, int32_t subject, int32_t target) noexcept nogil:
    """A subject of -1 has no factors."""
    cdef int64_t width = factors.width
    if subject < 0:
        return factors.bias[target]
    cdef float product = dot(factors.subjects + subject * width, factors.objects + target * width, width)
    return product + factors.bias[target]


cdef inline int32_t nth_unlinked(const int32_t* linked, int64_t count, int32_t nth) noexcept nogil:
    """linked[i] - i objects are missing before linked[i], so a binary search replaces rejection sampling."""
    cdef int64_t half, low = 0
    while count > 1:
        half = count >> 1
        low += half * (linked[low + half] - (low + half) <= nth)
        count -= half
    return nth + low + (linked[low] - low <= nth)


cdef inline void prefetch_row(const float* row, int64_t width) noexcept nogil:
    cdef int64_t line
    for line in range(min(width // FLOATS_PER_LINE + 1, <int64_t> MOST_LINES)):
        prefetch(row + line * FLOATS_PER_LINE)


cdef inline void step_pairwise(const Factors* factors, Sample sample, StepSize step) noexcept nogil:
    cdef int64_t i, width = factors.width
    cdef float* subject = factors.subjects + sample.subject * width
    cdef float* linked = factors.objects + sample.linked * width
    cdef float* unlinked = factors.objects + sample.unlinked * width
    cdef float own, good, bad, push = step.rate * loss_slope(
        score_of(factors, sample.subject, sample.linked) - score_of(factors, sample.subject, sample.unlinked)
    )
    for i in range(width):
        own, good, bad = subject[i], linked[i], unlinked[i]
        subject[i] = step.keep * own + push * (good - bad)
        linked[i] = step.keep * good + push * own
        unlinked[i] = step.keep * bad - push * own
    factors.bias[sample.linked] = step.keep * factors.bias[sample.linked] + push
    factors.bias[sample.unlinked] = step.keep * factors.bias[sample.unlinked] - push


cdef inline void step_pointwise(
    const Factors* factors, int32_t row, int32_t column, float wanted, StepSize step
) noexcept nogil:
    cdef int64_t i, width = factors.width
    cdef float* subject = factors.subjects + row * width
    cdef float* target = factors.objects + column * width
    cdef float own, other, push = step.rate * (wanted - score_of(factors, row, column))
    for i in range(width):
        own, other = subject[i], target[i]
        subject[i] = step.keep * own + push * other
        target[i] = step.keep * other + push * own
    factors.bias[column] = step.keep * factors.bias[column] + push


cdef inline Sample draw(
    const Factors* factors, const Graph& links, int32_t subject, int64_t link, uint64_t* state
) noexcept nogil:
    cdef int64_t start = links.indptr[subject], count = links.degree(subject)
    cdef int32_t nth = random_below(state, factors.n_objects - count)
    cdef int32_t unlinked = nth_unlinked(links.indices + start, count, nth)
    prefetch_row(factors.subjects + subject * factors.width, factors.width)
    prefetch_row(factors.objects + links.indices[link] * factors.width, factors.width)
    prefetch_row(factors.objects + unlinked * factors.width, factors.width)
    return Sample(subject, links.indices[link], unlinked)


def fill_normal(float[::1] values, double deviation, uint64_t seed):
    """Each value is a sum of four uniform numbers, which is near enough to normal for initial factors."""
    cdef uint64_t bits, start = splitmix64(seed)
    cdef double scale = deviation * sqrt(3.0) / 65536
    cdef int64_t i, total
    cdef InterruptCounter interrupts = 0
    with nogil:
        for i in range(values.shape[0]):
            poll_interrupt(&interrupts, 1)
            bits = random_at(start, i)
            total = (bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32 & 0xFFFF) + (bits >> 48)
            values[i] = (total - 2 * 0xFFFF) * scale


def fit_by_sgd(
    float[:, ::1] subjects, float[:, ::1] objects, float[::1] bias,
    const int64_t[::1] indptr, const int32_t[::1] linked,
    *, int64_t epochs, double rate, double regularization, uint64_t seed, bint is_pointwise,
):
    """Trains in place. An epoch draws as many links as there are, each with an object that its subject lacks.

    Pointwise steps take the squared error from 1 and from 0. A subject that lacks no object is passed over.
    """
    counts = np.diff(indptr)
    link_subjects = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    cdef const int32_t[::1] subject_of = link_subjects
    cdef const int64_t[::1] usable = np.flatnonzero(counts[link_subjects] < objects.shape[0])
    cdef Factors factors = factors_of(subjects, objects, bias)
    cdef Graph links = as_graph(indptr, linked, None)
    cdef StepSize step = StepSize(rate, 1 - 2 * rate * regularization)
    cdef Sample[BATCH] batch
    cdef uint64_t state = splitmix64(seed)
    cdef int64_t i, link, size, n_left = epochs * usable.shape[0]
    cdef InterruptCounter interrupts = 0
    with nogil:
        while n_left:
            size = min(n_left, <int64_t> BATCH)
            n_left -= size
            poll_interrupt(&interrupts, size * (8 + factors.width) // 4)
            for i in range(size):
                link = usable[random_below(&state, usable.shape[0])]
                batch[i] = draw(&factors, links, subject_of[link], link, &state)
            for i in range(size):
                if is_pointwise:
                    step_pointwise(&factors, batch[i].subject, batch[i].linked, 1, step)
                    step_pointwise(&factors, batch[i].subject, batch[i].unlinked, 0, step)
                else:
                    step_pairwise(&factors, batch[i], step)


def logistic(const double[::1] scores):
    values_array = np.empty(scores.shape[0])
    cdef double[::1] values = values_array
    cdef int64_t i
    cdef InterruptCounter interrupts = 0
    with nogil:
        for i in range(scores.shape[0]):
            poll_interrupt(&interrupts, 8)
            values[i] = logistic_of(scores[i]) if scores[i] == scores[i] else scores[i]
    return values_array


cdef inline void count_rival(Rank* rank, float score, float own, int sign) noexcept nogil:
    rank.above += sign * (score > own)
    rank.tied += sign * (score == own)


cdef class Scorer:
    """Scores pairs by a model with at least one object. A subject is a row of it, or -1 if it has no factors.

    Where a method takes lists of links, there is one for each of the subjects that it is given.
    """

    cdef Factors factors
    cdef object arrays  # which `factors` points into

    def __init__(self, subjects, objects, bias):
        self.factors, self.arrays = factors_of(subjects, objects, bias), (subjects, objects, bias)

    def scores(self, const int32_t[::1] subjects, const int32_t[::1] objects):
        scores_array = np.empty(subjects.shape[0])
        cdef double[::1] scores = scores_array
        cdef int64_t i
        cdef InterruptCounter interrupts = 0
        with nogil:
            for i in range(subjects.shape[0]):
                poll_interrupt(&interrupts, 1 + self.factors.width // 8)
                scores[i] = score_of(&self.factors, subjects[i], objects[i])
        return scores_array

    def ranks(
        self, const int32_t[::1] subjects, const int64_t[::1] indptr, const int32_t[::1] linked,
        const int32_t[::1] test_rows, const int32_t[::1] test_objects,
    ):
        """For each test pair, how many unlinked objects score above its own object, and how many tie.

        A test row is a place in `subjects`, and must link to its test object. Adjacent equal rows share work.
        """
        counts_array = np.empty((2, test_rows.shape[0]), np.int64)
        cdef int64_t[:, ::1] counts = counts_array
        cdef float[::1] scores = np.empty(self.factors.n_objects, np.float32)
        cdef Rank rank
        cdef int64_t i, link
        cdef int32_t target
        cdef InterruptCounter interrupts = 0
        with nogil:
            for i in range(test_rows.shape[0]):
                poll_interrupt(&interrupts, self.factors.n_objects * (1 + self.factors.width // 8))
                if i == 0 or subjects[test_rows[i]] != subjects[test_rows[i - 1]]:
                    for target in range(self.factors.n_objects):
                        scores[target] = score_of(&self.factors, subjects[test_rows[i]], target)
                rank = Rank(0, 0)
                for target in range(self.factors.n_objects):
                    count_rival(&rank, scores[target], scores[test_objects[i]], 1)
                for link in range(indptr[test_rows[i]], indptr[test_rows[i] + 1]):
                    count_rival(&rank, scores[linked[link]], scores[test_objects[i]], -1)
                counts[0, i], counts[1, i] = rank.above, rank.tied
        return counts_array

    def best(
        self, const int32_t[::1] subjects, const int64_t[::1] indptr, const int32_t[::1] linked, size_t top
    ):
        """The `top` best pairs that are not linked, as places in `subjects` and objects, the best first.

        Ties go to the earlier pair.
        """
        cdef float[::1] norms = np.empty(self.factors.n_objects, np.float32)
        cdef Graph links = as_graph(indptr, linked, None)
        cdef priority_queue[Entry] kept
        cdef int32_t place
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(self.factors.n_objects):
                norms[place] = self.norm(self.factors.objects, place)
            for place in range(subjects.shape[0]):
                poll_interrupt(&interrupts, self.factors.n_objects * (1 + self.factors.width // 8))
                self.push_best(place, subjects[place], links, &norms[0], kept, top)
        pairs_array = np.empty(kept.size(), np.int64)
        cdef int64_t[::1] pairs = pairs_array
        with nogil:
            while not kept.empty():
                poll_interrupt(&interrupts, 16)
                pairs[kept.size() - 1] = kept.top().second
                kept.pop()
        return (pairs_array >> 32).astype(np.int32), (pairs_array & 0xFFFFFFFF).astype(np.int32)

    cdef inline float norm(self, const float* rows, int32_t row) noexcept nogil:
        """Slightly too large, so that rounding cannot break a bound."""
        cdef const float* values = rows + row * self.factors.width
        return 1.001 * sqrt(dot(values, values, self.factors.width)) if row >= 0 else 0

    cdef int push_best(
        self, int64_t place, int32_t subject, const Graph& links, const float* norms,
        priority_queue[Entry]& kept, size_t top,
    ) except -1 nogil:
        cdef float score, own_norm = self.norm(self.factors.subjects, subject)
        cdef float least = -kept.top().first if kept.size() == top else -INFINITY
        cdef int64_t link = links.indptr[place], end = links.indptr[place + 1]
        cdef int32_t target
        for target in range(self.factors.n_objects):
            # By Cauchy-Schwarz, most pairs need no dot product.
            if own_norm * norms[target] + self.factors.bias[target] < least:
                continue
            score = score_of(&self.factors, subject, target)
            if score <= least:
                continue
            while link < end and links.indices[link] < target:
                link += 1
            if link < end and links.indices[link] == target:
                continue
            kept.push(Entry(-score, place << 32 | target))
            if kept.size() > top:
                kept.pop()
            if kept.size() == top:
                least = -kept.top().first
        return 0
