# A small dense dual simplex for the linear relaxation of choosing the cheapest few, under limits.
#
# It only proposes dual values for the limits, and fractional choices to branch on. The search recomputes each
# bound from the dual values, and any such values give a valid bound, so rounding here cannot lose an answer.
#
# Row i reads  basic[i] = value[i] - sum over j of table[i, j] * nonbasic[j].  Every nonbasic variable is at
# 0, because a variable at its upper bound is replaced by its distance from that bound ("flipped").

from libc.math cimport fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy
from libcpp.vector cimport vector

cdef double SIMPLEX_TOLERANCE = 1e-7
cdef size_t BASE_PIVOTS = 20, PIVOTS_PER_ROW = 4  # a limit, because equal costs can make the method cycle


cdef struct Variable:
    int person
    bint is_slack    # of the limit in the row `person`; otherwise, whether the person is chosen
    bint is_flipped
    double upper     # 1 for a choice, 0 once it is fixed, infinite for a slack


cdef cppclass Tableau:
    vector[Variable] basic
    vector[Variable] nonbasic
    vector[double] value
    vector[double] reduced_cost  # of each nonbasic variable
    vector[double] table
    size_t stride
    double objective
    int infeasible_row  # set when `optimise` says INFEASIBLE


cdef enum LpStatus:
    OPTIMAL
    CUT_OFF
    INFEASIBLE
    PIVOT_LIMIT


cdef inline double* row_of(Tableau* lp, size_t i) noexcept nogil:
    return lp.table.data() + i * lp.stride


cdef int copy_tableau(Tableau* lp, Tableau* source) except -1 nogil:
    cdef size_t i
    lp.basic.assign(source.basic.begin(), source.basic.end())
    lp.nonbasic.assign(source.nonbasic.begin(), source.nonbasic.end())
    lp.value.assign(source.value.begin(), source.value.end())
    lp.reduced_cost.assign(source.reduced_cost.begin(), source.reduced_cost.end())
    lp.stride, lp.objective = source.nonbasic.size(), source.objective
    reserve_rows(lp, lp.basic.size())
    if lp.stride:
        for i in range(lp.basic.size()):
            memcpy(row_of(lp, i), row_of(source, i), lp.stride * sizeof(double))
    return 0


cdef inline int reserve_rows(Tableau* lp, size_t n_rows) except -1 nogil:
    if lp.table.size() < n_rows * lp.stride:
        lp.table.resize(n_rows * lp.stride)
    return 0


cdef int append_row(Tableau* lp, Variable variable, double value) except -1 nogil:
    """The caller fills in the row."""
    lp.basic.push_back(variable)
    lp.value.push_back(value)
    return reserve_rows(lp, lp.basic.size())


cdef void delete_row(Tableau* lp, size_t i) noexcept nogil:
    cdef size_t last = lp.basic.size() - 1
    if i != last and lp.stride:
        memcpy(row_of(lp, i), row_of(lp, last), lp.nonbasic.size() * sizeof(double))
    lp.basic[i], lp.value[i] = lp.basic[last], lp.value[last]
    lp.basic.pop_back()
    lp.value.pop_back()


cdef void delete_column(Tableau* lp, size_t j) noexcept nogil:
    cdef size_t i, last = lp.nonbasic.size() - 1
    for i in range(lp.basic.size()):
        row_of(lp, i)[j] = row_of(lp, i)[last]
    lp.nonbasic[j], lp.reduced_cost[j] = lp.nonbasic[last], lp.reduced_cost[last]
    lp.nonbasic.pop_back()
    lp.reduced_cost.pop_back()


cdef void flip_column(Tableau* lp, size_t j) noexcept nogil:
    cdef size_t i
    cdef double* entry
    for i in range(lp.basic.size()):
        entry = row_of(lp, i) + j
        lp.value[i] -= entry[0]
        entry[0] = -entry[0]
    lp.objective += lp.reduced_cost[j]
    lp.reduced_cost[j] = -lp.reduced_cost[j]
    lp.nonbasic[j].is_flipped = not lp.nonbasic[j].is_flipped


cdef void flip_row(Tableau* lp, size_t i) noexcept nogil:
    cdef double* row = row_of(lp, i)
    cdef size_t j
    for j in range(lp.nonbasic.size()):
        row[j] = -row[j]
    lp.value[i] = lp.basic[i].upper - lp.value[i]
    lp.basic[i].is_flipped = not lp.basic[i].is_flipped


cdef inline void subtract_multiple(double* row, const double* other, double factor, size_t n) noexcept nogil:
    cdef size_t j
    for j in range(n):
        row[j] -= factor * other[j]


cdef void pivot(Tableau* lp, size_t leaving, size_t entering) noexcept nogil:
    cdef size_t i, j, n_columns = lp.nonbasic.size()
    cdef double* pivot_row = row_of(lp, leaving)
    cdef double factor, inverse = 1 / pivot_row[entering]
    pivot_row[entering] = 1
    for j in range(n_columns):
        pivot_row[j] *= inverse
    lp.value[leaving] *= inverse
    for i in range(lp.basic.size()):
        factor = row_of(lp, i)[entering]
        if i != leaving and factor != 0:
            row_of(lp, i)[entering] = 0
            subtract_multiple(row_of(lp, i), pivot_row, factor, n_columns)
            lp.value[i] -= factor * lp.value[leaving]
    factor = lp.reduced_cost[entering]
    lp.reduced_cost[entering] = 0
    subtract_multiple(lp.reduced_cost.data(), pivot_row, factor, n_columns)
    lp.objective += factor * lp.value[leaving]
    lp.basic[leaving], lp.nonbasic[entering] = lp.nonbasic[entering], lp.basic[leaving]
    if lp.nonbasic[entering].upper == 0:
        delete_column(lp, entering)


cdef int most_violated_row(Tableau* lp) noexcept nogil:
    """The row to leave the basis, flipped so that its value is negative; -1 if all are within bounds."""
    cdef int worst = -1
    cdef size_t i
    cdef double violation, largest = SIMPLEX_TOLERANCE
    for i in range(lp.basic.size()):
        violation = max(-lp.value[i], lp.value[i] - lp.basic[i].upper)
        if violation > largest:
            worst, largest = i, violation
    if worst >= 0 and lp.value[worst] > 0:
        flip_row(lp, worst)
    return worst


cdef int entering_column(Tableau* lp, size_t leaving) noexcept nogil:
    """The dual ratio test with bound flipping: the column that raises the row most cheaply, or -1."""
    cdef const double* row = row_of(lp, leaving)
    cdef const double* reduced_cost = lp.reduced_cost.data()
    cdef double best_cost, best_rate
    cdef int best
    cdef size_t j
    while True:
        best, best_cost, best_rate = -1, 1, 0
        for j in range(lp.nonbasic.size()):
            if (row[j] < -SIMPLEX_TOLERANCE) & (fabs(reduced_cost[j]) * best_rate < -row[j] * best_cost):
                best, best_cost, best_rate = j, fabs(reduced_cost[j]), -row[j]
        if best < 0 or lp.nonbasic[best].is_slack or lp.value[leaving] + best_rate > -SIMPLEX_TOLERANCE:
            return best
        flip_column(lp, best)


cdef LpStatus optimise(Tableau* lp, double cutoff, int64_t* work) noexcept nogil:
    cdef int leaving, entering
    for _ in range(BASE_PIVOTS + PIVOTS_PER_ROW * lp.basic.size()):
        if lp.objective >= cutoff:
            return CUT_OFF
        leaving = most_violated_row(lp)
        if leaving < 0:
            return OPTIMAL
        entering = entering_column(lp, leaving)
        if entering < 0:
            lp.infeasible_row = leaving
            return INFEASIBLE
        pivot(lp, leaving, entering)
        work[0] += (lp.basic.size() + 8) * lp.nonbasic.size() // 4
    return PIVOT_LIMIT
