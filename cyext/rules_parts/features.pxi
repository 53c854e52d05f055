# The features of a candidate, whose weighted sum ranks it. Builds on evidence.pxi.
#
# Saved models hold a weight for each feature, so a change here needs a new version of their format.

from libc.stdint cimport int32_t
from libc.string cimport memcpy

cdef enum:
    N_OF_ENTITY = 4
    N_OF_KIND = 4
    N_OF_EVIDENCE = 6 + N_OF_KIND * N_KINDS

N_FEATURES = N_OF_ENTITY + N_OF_EVIDENCE
# With these alone, a candidate's odds follow the confidence of its best rule, and then their sum.
BEST_RULE, ALL_RULES = N_OF_ENTITY, N_OF_ENTITY + 1


cdef inline float rough_log(float value) noexcept nogil:
    """A quarter of log2, linear between powers of two. Unlike libm's, it is the same on every machine."""
    cdef int32_t bits
    memcpy(&bits, &value, sizeof(float))
    return (bits - (127 << 23)) * <float> (0.25 / (1 << 23))


cdef inline void entity_features(
    LabelledGraph graph, int32_t head, int32_t entity, float* features
) noexcept nogil:
    """Whether the entity is a likely object of the head, whatever the subject."""
    cdef float n_subjects = graph.size(graph.fan(entity, graph.inverse(head)))
    features[0], features[1] = rough_log(1 + n_subjects), n_subjects == 0
    features[2] = rough_log(1 + graph.degree(entity))
    features[3] = 0 if n_subjects else rough_log(<float> 0.001 + graph.type_fit(entity, graph.inverse(head)))


cdef inline void evidence_features(const Evidence& evidence, int32_t subject, float* features) noexcept nogil:
    """Each is 0 for an entity of which nothing is known."""
    cdef float best = best_confidence(evidence)
    cdef float total = evidence.total[0] + evidence.total[1] + evidence.total[2] + evidence.total[3]
    cdef int kind
    features[0], features[1] = rough_log(1 + 1000 * best), rough_log(1 + 1000 * total)
    features[2], features[3] = -rough_log(1 - best), rough_log(1 + 10000 * evidence.walked)
    features[4], features[5] = evidence.is_neighbour, evidence.entity == subject
    for kind in range(N_KINDS):
        features[6 + N_OF_KIND * kind] = rough_log(1 + 100 * evidence.best[kind])
        features[7 + N_OF_KIND * kind] = evidence.best[kind]
        features[8 + N_OF_KIND * kind] = rough_log(1 + 100 * evidence.total[kind])
        features[9 + N_OF_KIND * kind] = rough_log(1 + evidence.total[kind])


cdef inline float dot(const float* features, const float* weights, int count) noexcept nogil:
    cdef float total = 0
    cdef int i
    for i in range(count):
        total += features[i] * weights[i]
    return total
