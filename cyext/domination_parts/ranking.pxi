# The heap order of candidates: the greater gain first, and then the lower position.

from libc.math cimport floor
from libc.stdint cimport int32_t
from libcpp.algorithm cimport pop_heap, push_heap
from libcpp.pair cimport pair
from libcpp.vector cimport vector

cdef enum:
    HEAP_STEPS = 32  # the work of a heap operation, for interrupt polling

ctypedef pair[double, int32_t] Rank


cdef inline Rank rank_of(double gain, int32_t position) noexcept nogil:
    """Gains are rounded, so that equal ones tie even if they were summed in different orders."""
    return Rank(floor(gain * (1 << 30) + 0.5), -position)


cdef inline int32_t position_in(Rank rank) noexcept nogil:
    return -rank.second


cdef inline int push_rank(vector[Rank]& heap, Rank rank) except -1 nogil:
    heap.push_back(rank)
    push_heap(heap.begin(), heap.end())
    return 0


cdef inline Rank pop_best(vector[Rank]& heap) noexcept nogil:
    cdef Rank best = heap.front()
    pop_heap(heap.begin(), heap.end())
    heap.pop_back()
    return best


cdef struct ObjectiveWeights:
    double time
    double reach


cdef inline double weighted_sum(ObjectiveWeights objective, double time, double reach) noexcept nogil:
    return objective.time * time + objective.reach * reach
