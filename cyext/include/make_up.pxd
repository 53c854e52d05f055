"""Rules on a group's make-up: classes of people, and how few and how many of each a group may have."""

from libc.stdint cimport int32_t, int64_t


cdef struct MakeUp:
    int32_t n_classes  # 0 if there are no rules
    const int64_t* ptr  # node v is in the classes from ptr[v] to ptr[v + 1]
    const int32_t* classes
    const int32_t* least
    const int32_t* most


cdef inline MakeUp as_make_up(
    const int64_t[::1] ptr, const int32_t[::1] classes, const int32_t[::1] least, const int32_t[::1] most
) noexcept nogil:
    cdef MakeUp rules = MakeUp(least.shape[0], &ptr[0], NULL, NULL, NULL)
    if classes.shape[0]:
        rules.classes = &classes[0]
    if rules.n_classes:
        rules.least, rules.most = &least[0], &most[0]
    return rules
