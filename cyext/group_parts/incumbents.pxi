# The incumbents: the best groups found so far. Builds on instance.pxi.
#
# Each task has an overlay on the search's incumbents, which holds only what the task has added.

from cython.operator cimport dereference, predecrement
from libc.math cimport INFINITY
from libcpp.algorithm cimport sort
from libcpp.set cimport set as ordered_set
from libcpp.utility cimport pair
from libcpp.vector cimport vector

# Totals that differ by less than this share are ties: the rest is rounding.
cdef double TIE_TOLERANCE = 1e-12

ctypedef pair[double, vector[Scored]] Group  # the total, and the members with the nearest first
ctypedef ordered_set[Group] Groups


cdef cppclass Incumbents:
    Groups groups
    size_t capacity
    bint any_will_do
    double cutoff  # only a group that costs less can still enter
    # In an overlay, the search's groups. The first `n_base`, up to `base_end`, have not been displaced.
    Groups* base
    ordered_set[Group].iterator base_end
    size_t n_base


cdef void start_overlay(Incumbents& overlay, Incumbents& base) noexcept nogil:
    overlay.groups.clear()
    overlay.capacity, overlay.any_will_do, overlay.cutoff = base.capacity, base.any_will_do, base.cutoff
    overlay.base, overlay.base_end, overlay.n_base = &base.groups, base.groups.end(), base.groups.size()


cdef inline double cost_before(ordered_set[Group].iterator end, size_t count) noexcept nogil:
    return dereference(predecrement(end)).first if count else -INFINITY


cdef int enter(Incumbents& best, const Group& group) except -1 nogil:
    cdef ordered_set[Group].iterator last
    if group.first >= best.cutoff or (best.n_base and best.base.count(group)):
        return 0
    best.groups.insert(group)
    if best.n_base + best.groups.size() > best.capacity:
        last = best.groups.end()
        if cost_before(best.base_end, best.n_base) > cost_before(last, best.groups.size()):
            predecrement(best.base_end)
            best.n_base -= 1
        else:
            best.groups.erase(predecrement(last))
    if best.n_base + best.groups.size() == best.capacity:
        best.cutoff = 0 if best.any_will_do else (1 - TIE_TOLERANCE) * max(
            cost_before(best.base_end, best.n_base),
            cost_before(best.groups.end(), best.groups.size()),
        )
    return 0


cdef double sorted_total(vector[Scored]& members) except? -1 nogil:
    """Sums the costs in a fixed order, so that a group has one cost however it was found."""
    cdef double total = 0
    cdef size_t i
    sort(members.begin(), members.end())
    for i in range(members.size()):
        total += members[i].first
    return total


cdef int enter_members(Incumbents& best, vector[Scored]& members) except -1 nogil:
    cdef Group group
    group.first = sorted_total(members)
    group.second.swap(members)
    return enter(best, group)
