# The people that one search chooses among, renumbered as seats, and the pieces that the search is cut into.

from libc.math cimport ceil
from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport lower_bound, sort, upper_bound
from libcpp.vector cimport vector


cdef struct Span:
    int32_t start
    int32_t end


cdef cppclass Arena:
    # The required people have the first seats. The others follow, the nearest first.
    vector[Priced] people
    vector[int64_t] indptr
    vector[int32_t] indices
    bint has_whole_costs
    # A moment is a start time at which the set of free people is maximal: no other time needs trying.
    # Without calendars there are none.
    int32_t n_moments
    vector[int64_t] span_ptr  # seat s is free at the moments in the spans span_ptr[s] to span_ptr[s + 1]
    vector[Span] spans


cdef cppclass Task:
    # Stands for every group that has all of `members` and takes the rest from `candidates`.
    vector[int32_t] members
    vector[int32_t] candidates  # in order of seat, and so of cost
    vector[int32_t] moments     # at which it may meet
    double bound                # none of those groups costs less
    int64_t wander_seed         # if not 0, the task is only to be sampled, by tabu search


cdef cppclass Outcome:
    # What became of a task: the groups that it found, and the parts of it that are still to do.
    Ranking ranking
    vector[Task] rest
    int64_t n_branches


cdef inline double cutoff_in(const Arena* arena, const Ranking& ranking) noexcept nogil:
    """Among whole numbers, a better group is better by at least 1."""
    cdef double cutoff = ranking.cutoff
    return ceil(cutoff) - 0.99 if arena.has_whole_costs and cutoff < 1e9 else cutoff


cdef int furnish(Arena* arena, Scout scout) except -1 nogil:
    """Fills in everything that follows from `arena.people`."""
    cdef size_t seat
    cdef double cost
    arena.has_whole_costs = True
    for seat in range(arena.people.size()):
        scout.space.records[arena.people[seat].second].seat = seat + 1
        cost = arena.people[seat].first
        arena.has_whole_costs &= cost < 1e9 and cost == <int64_t> cost
    arena.indptr.assign(1, 0)
    arena.indices.clear()
    for seat in range(arena.people.size()):
        add_friends(arena, scout, arena.people[seat].second)
    for seat in range(arena.people.size()):
        scout.space.records[arena.people[seat].second].seat = 0
    arena.n_moments = 0
    if scout.question.duration:
        add_moments(arena, scout)
    return 0


cdef int add_friends(Arena* arena, Scout scout, int32_t node) except -1 nogil:
    cdef int64_t arc, n_seats = arena.people.size(), end = arena.indptr.back()
    cdef const Record* records = scout.space.records
    cdef int32_t seat
    arena.indices.resize(end + min(scout.degree(node), n_seats) + 1)
    if scout.degree(node) > 32 * n_seats:
        for seat in range(n_seats):
            arena.indices[end] = seat
            end += scout.are_friends(node, arena.people[seat].second)
    else:
        for arc in range(scout.network.indptr[node], scout.network.indptr[node + 1]):
            seat = records[scout.network.indices[arc]].seat
            arena.indices[end] = seat - 1
            end += seat != 0
    arena.indptr.push_back(end)
    return 0


cdef int add_moments(Arena* arena, Scout scout) except -1 nogil:
    cdef vector[Window] windows
    cdef vector[int64_t] moments
    cdef Window window
    cdef size_t seat
    arena.span_ptr.assign(1, 0)
    for seat in range(arena.people.size()):
        windows_of(&scout.network, arena.people[seat].second, scout.question.duration, scout.windows, windows)
        arena.span_ptr.push_back(windows.size())
    find_moments(windows, moments)
    arena.n_moments = moments.size()
    arena.spans.clear()
    for window in windows:
        arena.spans.push_back(Span(
            lower_bound(moments.begin(), moments.end(), window.first) - moments.begin(),
            upper_bound(moments.begin(), moments.end(), window.last) - moments.begin(),
        ))
    return 0


cdef int find_moments(vector[Window]& windows, vector[int64_t]& moments) except -1 nogil:
    """The times at which a window opens and after which the next event is a closing."""
    cdef vector[int64_t] openings, closings
    cdef Window window
    cdef size_t i, n_closed = 0
    for window in windows:
        openings.push_back(window.first)
        closings.push_back(window.last)
    sort(openings.begin(), openings.end())
    sort(closings.begin(), closings.end())
    for i in range(openings.size()):
        while closings[n_closed] < openings[i]:
            n_closed += 1
        if i + 1 == openings.size() or closings[n_closed] < openings[i + 1]:
            moments.push_back(openings[i])
    return 0
