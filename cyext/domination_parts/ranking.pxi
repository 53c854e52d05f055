# The order of candidates: the greater gain first, and then the lower position.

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


cdef struct Mix:  # what a step of hitting time, and a node of reach, are worth
    double time
    double reach


cdef inline double worth(Mix mix, double time, double reach) noexcept nogil:
    return mix.time * time + mix.reach * reach
