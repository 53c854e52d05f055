# Multilevel splitting, for the probability that a random graph has a k-core or has none, however small it is.
#
# Of the graphs with m edges and a k-core, the share that keep one when a random edge goes is
# P(k-core | m - 1) / P(k-core | m). So a rare event is a product of common ones, a stage for each edge count.
# The same holds upward for graphs with no k-core.
#
# A population of particles passes the stages, as in sequential Monte Carlo. One chain would not do, because
# a graph whose core has no edge to spare is a dead end. Builds on dynamic_cores.pxi.

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.vector cimport vector

import numpy as np

cdef enum:
    LEAST_HITTING_TIMES = 8
    LEAST_TRIES = 4  # of a particle, at one stage


cdef struct Particle:
    vector[Edge] edges
    vector[int32_t] core


@cython.final
cdef class SplittingSampler:
    """Samples graphs with or without the k-core, for k = `level`, from 1 to n_nodes - 1."""

    cdef DynamicCores graph
    cdef int32_t level
    cdef bint is_down
    cdef vector[Particle] particles, offspring
    cdef vector[int64_t] successes  # of each particle, at this stage

    def __init__(self, int32_t n_nodes, int32_t level, uint64_t seed):
        self.graph, self.level = DynamicCores(n_nodes, seed), level

    def hitting_times(self, int64_t work):
        """The edge count at which the core appears, in each of several graphs grown at random."""
        cdef vector[int64_t] found
        with nogil:
            work += self.graph.work
            while found.size() < LEAST_HITTING_TIMES or self.graph.work < work:
                self.graph.clear()
                while not self.has_core():
                    self.graph.add_at_random()
                found.push_back(self.graph.edges.size())
        return np.array(found, np.int64)

    def stage_ratios(self, int64_t start, int64_t stop, int64_t work_per_stage, int32_t n_particles):
        """The ratio at each stage from `start` edges to `stop`.

        Downward the graphs have the core, and upward they lack it. That must be common at `start`.
        """
        cdef int64_t stage, before, n_tries = LEAST_TRIES, n_stages = abs(stop - start)
        ratios_array = np.zeros(n_stages)
        cdef double[::1] ratios = ratios_array
        self.is_down = stop < start
        with nogil:
            self.populate(n_particles, start)
            for stage in range(n_stages):
                before = self.graph.work
                ratios[stage] = self.run_stage(n_tries)
                if ratios[stage] == 0:
                    break
                # Fixed ahead of the stage: stopping when the work is used up would favour costly graphs.
                n_tries = max(n_tries * work_per_stage // (self.graph.work - before), <int64_t> LEAST_TRIES)
        return ratios_array

    cdef inline bint has_core(self) noexcept nogil:
        return self.graph.degeneracy >= self.level

    cdef int populate(self, int32_t n_particles, int64_t n_edges) except -1 nogil:
        cdef int32_t n_drawn = 0
        self.particles.resize(n_particles)
        self.offspring.resize(n_particles)
        self.successes.resize(n_particles)
        while n_drawn < n_particles:
            self.graph.clear()
            while <int64_t> self.graph.edges.size() < n_edges:
                self.graph.add_at_random()
            if self.has_core() == self.is_down:
                self.save(&self.particles[n_drawn])
                n_drawn += 1
        return 0

    cdef int save(self, Particle* particle) except -1 nogil:
        particle.edges, particle.core = self.graph.edges, self.graph.core
        return 0

    cdef double run_stage(self, int64_t n_tries) except -1 nogil:
        cdef int64_t total = 0
        cdef size_t i
        for i in range(self.particles.size()):
            self.graph.load(
                self.particles[i].edges.data(), self.particles[i].edges.size(), self.particles[i].core.data()
            )
            self.mutate(n_tries)
            self.successes[i] = self.probe(n_tries, &self.offspring[i])
            total += self.successes[i]
        if total:
            self.resample(total)
        return <double> total / (n_tries * self.particles.size())

    cdef int mutate(self, int64_t n_tries) except -1 nogil:
        """Swaps edges by way of the next stage. A swap and its reverse are equally likely."""
        cdef int64_t _try
        for _try in range(n_tries):
            if not self.step():
                self.step_back()
            elif self.is_down:
                self.graph.add_at_random()
            else:
                self.graph.remove_at_random()
        return 0

    cdef int64_t probe(self, int64_t n_tries, Particle* first) except -1 nogil:
        """How many tries from this graph reach the next stage."""
        cdef int64_t _try, n_successes = 0
        for _try in range(n_tries):
            if self.step():
                n_successes += 1
                if n_successes == 1:
                    self.save(first)
            self.step_back()
        return n_successes

    cdef int resample(self, int64_t total) except -1 nogil:
        """Systematic resampling: evenly spaced marks along the running sum of the successes."""
        cdef int64_t i, n_particles = self.particles.size(), parent = 0, passed = self.successes[0]
        cdef int64_t offset = self.graph.draw_below(total)
        for i in range(n_particles):
            while passed * n_particles <= offset + i * total:
                parent += 1
                passed += self.successes[parent]
            self.particles[i] = self.offspring[parent]
        return 0

    cdef bint step(self) except -1 nogil:
        """Moves to the next edge count, and says whether the graph still has the core, or still lacks it."""
        self.graph.add_work(STEP_WORK)
        if self.is_down:
            self.graph.remove_at_random()
        else:
            self.graph.add_at_random()
        return self.has_core() == self.is_down

    cdef int step_back(self) except -1 nogil:
        return self.graph.undo_remove() if self.is_down else self.graph.undo_add()
