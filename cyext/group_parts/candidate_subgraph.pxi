# The candidate subgraph, induced by the people that one stage chooses among, and the tasks that search it.
# Its vertices are those people, numbered from 0. Builds on incumbents.pxi and candidate_search.pxi.

from libc.math cimport ceil
from libc.stdint cimport int32_t, int64_t
from libcpp.algorithm cimport lower_bound, sort, upper_bound
from libcpp.map cimport map as ordered_map
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from interrupts cimport poll_interrupt
from make_up cimport MakeUp
from windows cimport Window

cdef double MOST_WHOLE_COST = 1e9  # up to which rounding errors in a sum stay far below 1


cdef struct Span:
    int32_t start
    int32_t end


cdef cppclass Quota:
    # A make-up rule, always as an upper limit: a least number of a class is a most of everyone else.
    vector[int32_t] vertices  # of the class
    bint limits_others
    int most


cdef cppclass CandidateSubgraph:
    # By vertex: the required people, and then the others, the nearest first.
    vector[Scored] people
    vector[int64_t] indptr
    vector[int32_t] indices
    bint has_whole_costs
    # A slot is a start time at which the set of free people is maximal: no other time needs trying.
    # Without calendars there are none.
    int32_t n_slots
    vector[int64_t] span_ptr  # vertex v is free in the slots of the spans span_ptr[v] to span_ptr[v + 1]
    vector[Span] spans
    vector[Quota] quotas  # those that a choice of these people could break


cdef cppclass Task:
    # An open node of the search tree: every group that has all `members`, and the rest from `candidates`.
    vector[int32_t] members
    vector[int32_t] candidates  # in order of vertex, and so of cost
    vector[int32_t] slots       # in which it may meet
    double bound                # none of those groups costs less
    int64_t tabu_seed           # if not 0, the task is for tabu search only


cdef cppclass TaskResult:
    # The groups that a task found, and the parts of it that are still to do.
    Incumbents incumbents
    vector[Task] rest
    int64_t n_branches


cdef inline double cutoff_in(const CandidateSubgraph* subgraph, const Incumbents& incumbents) noexcept nogil:
    """Among whole numbers, a better group is better by at least 1."""
    cdef double cutoff = incumbents.cutoff
    return ceil(cutoff) - 0.99 if subgraph.has_whole_costs and cutoff < MOST_WHOLE_COST else cutoff


cdef void label_nodes(const CandidateSubgraph* subgraph, NodeState* states, bint is_set) noexcept nogil:
    """Writes each vertex's number into the state of its node, or clears it."""
    cdef size_t vertex
    for vertex in range(subgraph.people.size()):
        states[subgraph.people[vertex].second].vertex = vertex + 1 if is_set else 0


cdef int induce_subgraph(CandidateSubgraph* subgraph, CandidateSearch finder) except -1 nogil:
    """Fills in everything that follows from `subgraph.people`."""
    cdef Scored person
    subgraph.has_whole_costs = True
    subgraph.indptr.assign(1, 0)
    subgraph.indices.clear()
    label_nodes(subgraph, finder.space.states, True)
    for person in subgraph.people:
        subgraph.has_whole_costs &= person.first < MOST_WHOLE_COST and person.first == <int64_t> person.first
        add_friends(subgraph, finder, person.second)
    label_nodes(subgraph, finder.space.states, False)
    subgraph.n_slots = 0
    if finder.question.duration:
        add_slots(subgraph, finder)
    subgraph.quotas.clear()
    if finder.rules.n_classes:
        add_quotas(subgraph, finder.rules, finder.question.size)
    return 0


cdef int add_quotas(CandidateSubgraph* subgraph, const MakeUp& rules, int size) except -1 nogil:
    cdef ordered_map[int32_t, vector[int32_t]] by_class
    cdef pair[int32_t, vector[int32_t]] entry
    cdef int32_t vertex, node, number
    cdef int64_t i
    cdef Quota quota
    for number in range(rules.n_classes):
        if rules.least[number]:
            by_class[number].clear()  # it counts also if nobody here is in it
    for vertex in range(<int32_t> subgraph.people.size()):
        node = subgraph.people[vertex].second
        for i in range(rules.ptr[node], rules.ptr[node + 1]):
            by_class[rules.classes[i]].push_back(vertex)
    for entry in by_class:
        quota.vertices = entry.second
        if rules.least[entry.first]:
            quota.limits_others, quota.most = True, size - rules.least[entry.first]
            subgraph.quotas.push_back(quota)
        if rules.most[entry.first] < min(size, <int> entry.second.size()):
            quota.limits_others, quota.most = False, rules.most[entry.first]
            subgraph.quotas.push_back(quota)
    return 0


cdef int add_friends(CandidateSubgraph* subgraph, CandidateSearch finder, int32_t node) except -1 nogil:
    cdef int64_t arc, n_vertices = subgraph.people.size(), end = subgraph.indptr.back()
    cdef int64_t degree = finder.graph.degree(node)
    cdef const NodeState* states = finder.space.states
    cdef int32_t vertex
    subgraph.indices.resize(end + min(degree, n_vertices) + 1)
    if degree > BISECTION_COST * n_vertices:
        for vertex in range(n_vertices):
            subgraph.indices[end] = vertex
            end += finder.are_friends(node, subgraph.people[vertex].second)
    else:
        for arc in range(finder.graph.indptr[node], finder.graph.indptr[node + 1]):
            vertex = states[finder.graph.indices[arc]].vertex
            subgraph.indices[end] = vertex - 1
            end += vertex != 0
    subgraph.indptr.push_back(end)
    return poll_interrupt(&finder.interrupts, degree)


cdef int add_slots(CandidateSubgraph* subgraph, CandidateSearch finder) except -1 nogil:
    cdef vector[Window] windows
    cdef vector[int64_t] slots
    cdef Window window
    cdef size_t vertex
    subgraph.span_ptr.assign(1, 0)
    for vertex in range(subgraph.people.size()):
        finder.windows_of(subgraph.people[vertex].second, windows)
        subgraph.span_ptr.push_back(windows.size())
    find_slots(windows, slots)
    subgraph.n_slots = slots.size()
    subgraph.spans.clear()
    for window in windows:
        subgraph.spans.push_back(Span(
            lower_bound(slots.begin(), slots.end(), window.first) - slots.begin(),
            upper_bound(slots.begin(), slots.end(), window.last) - slots.begin(),
        ))
    return 0


cdef int find_slots(vector[Window]& windows, vector[int64_t]& slots) except -1 nogil:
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
            slots.push_back(openings[i])
    return 0
