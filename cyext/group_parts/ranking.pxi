# The best groups so far.
#
# A task has a ranking of its own, which lies over the search's and holds only what the task has added.

from cython.operator cimport dereference, predecrement
from libc.math cimport INFINITY
from libcpp.algorithm cimport sort
from libcpp.set cimport set as ordered_set
from libcpp.utility cimport pair
from libcpp.vector cimport vector

# Totals that differ by less than this share are ties: the rest is rounding.
cdef double TIE = 1e-12

ctypedef pair[double, vector[Priced]] Group  # the total, and the members with the nearest first
ctypedef ordered_set[Group] Groups


cdef cppclass Ranking:
    Groups groups
    size_t capacity
    bint any_will_do  # cost is of no interest
    double cutoff     # only a group that costs less can still enter
    # The groups below: the first `n_below` of them, up to `below_end`, have not been displaced.
    Groups* below
    ordered_set[Group].iterator below_end
    size_t n_below


cdef void lay_over(Ranking& ranking, Ranking& below) noexcept nogil:
    ranking.groups.clear()
    ranking.capacity, ranking.any_will_do, ranking.cutoff = below.capacity, below.any_will_do, below.cutoff
    ranking.below, ranking.below_end, ranking.n_below = &below.groups, below.groups.end(), below.groups.size()


cdef inline double cost_before(ordered_set[Group].iterator end, size_t count) noexcept nogil:
    return dereference(predecrement(end)).first if count else -INFINITY


cdef int enter(Ranking& ranking, const Group& group) except -1 nogil:
    cdef ordered_set[Group].iterator last
    if group.first >= ranking.cutoff or (ranking.n_below and ranking.below.count(group)):
        return 0
    ranking.groups.insert(group)
    if ranking.n_below + ranking.groups.size() > ranking.capacity:
        last = ranking.groups.end()
        if cost_before(ranking.below_end, ranking.n_below) > cost_before(last, ranking.groups.size()):
            predecrement(ranking.below_end)
            ranking.n_below -= 1
        else:
            ranking.groups.erase(predecrement(last))
    if ranking.n_below + ranking.groups.size() == ranking.capacity:
        ranking.cutoff = (1 - TIE) * (not ranking.any_will_do) * max(
            cost_before(ranking.below_end, ranking.n_below),
            cost_before(ranking.groups.end(), ranking.groups.size()),
        )
    return 0


cdef int enter_members(Ranking& ranking, vector[Priced]& members) except -1 nogil:
    """Adds up in a fixed order, so that a group has one cost however it was found."""
    cdef Group group
    cdef size_t i
    sort(members.begin(), members.end())
    group.first = 0
    for i in range(members.size()):
        group.first += members[i].first
    group.second.swap(members)
    return enter(ranking, group)
