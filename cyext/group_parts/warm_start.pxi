# A warm start from the groups of earlier searches by the same initiator. Builds on candidate_subgraph.pxi.

from libc.stdint cimport int32_t
from libcpp.vector cimport vector


cdef int enter_known_groups(
    vector[vector[int32_t]]& groups, const CandidateSubgraph* subgraph, NodeState* states, Incumbents& best
) except -1 nogil:
    """Enters the groups that lie within the subgraph, at the distances that it gives."""
    cdef vector[Scored] members
    cdef size_t i
    cdef int32_t node
    if groups.empty():
        return 0
    label_nodes(subgraph, states, True)
    for i in range(groups.size()):
        members.clear()
        for node in groups[i]:
            if states[node].vertex:
                members.push_back(subgraph.people[states[node].vertex - 1])
        if members.size() == groups[i].size():
            enter_members(best, members)
    label_nodes(subgraph, states, False)
    return 0
