"""Greedy filling of a knapsack in expected linear time, by weighted-median selection and no sort."""

from libc.math cimport INFINITY, NAN, isnan, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from rng cimport splitmix64
from interrupts cimport check_interrupt, check_interrupt_at

import numpy as np


cdef struct Item:
    double key
    double cost


cdef struct Sum:
    # With what rounding has lost (Knuth's two-sum), so that the order of the terms cannot break the budget.
    double value
    double lost


cdef inline Sum plus(Sum total, double term) noexcept nogil:
    cdef double value = total.value + term
    cdef double absorbed = value - total.value
    return Sum(value, total.lost + ((total.value - (value - absorbed)) + (term - absorbed)))


cdef inline double total_of(Sum total) noexcept nogil:
    return total.value + total.lost


cdef inline bint fits(Sum total, double budget) noexcept nogil:
    return total_of(total) <= budget


cdef struct Filling:
    double key  # every item above it is taken, and not all of those that have it
    Sum spent   # on those above it
    int64_t steps


cdef struct Knapsack:
    const double* profit
    const double* cost
    int64_t n_items
    double budget
    bint by_efficiency


cdef inline double key_of(Knapsack knapsack, int64_t i) noexcept nogil:
    """NaN for an item that is worthless or too dear, and infinite for a free one."""
    cdef double profit = knapsack.profit[i], cost = knapsack.cost[i]
    if profit <= 0 or cost > knapsack.budget:
        return NAN
    if cost == 0:
        return INFINITY
    return profit / cost if knapsack.by_efficiency else profit


cdef struct Keys:  # a closed range
    double low
    double high


cdef enum:
    SAMPLE = 1 << 14
    WORTH_A_SAMPLE = 8 * SAMPLE


def fill_greedily(const double[::1] profit, const double[::1] cost, double budget, bint by_efficiency):
    """Takes items by falling profit, or profit per cost, then by index, up to the first that does not fit.

    Returns which are taken, that first item or -1, their profit and cost, and the steps of the selection.
    """
    taken_array = np.zeros(profit.shape[0], np.bool_)
    if not profit.shape[0]:
        return taken_array, -1, 0.0, 0.0, 0
    cdef uint8_t[::1] taken = taken_array.view(np.uint8)
    cdef Knapsack knapsack = Knapsack(&profit[0], &cost[0], profit.shape[0], budget, by_efficiency)
    cdef Filling filling = Filling(0, Sum(0, 0), 0)
    cdef Sum gained = Sum(0, 0)
    cdef int64_t i, misfit = -1
    cdef double key
    with nogil:
        select_key(knapsack, &filling)
        for i in range(knapsack.n_items):
            check_interrupt_at(i)
            key = key_of(knapsack, i)
            taken[i] = key > filling.key
            if key == filling.key and misfit < 0:
                if fits(plus(filling.spent, cost[i]), budget):
                    filling.spent, taken[i] = plus(filling.spent, cost[i]), True
                else:
                    misfit = i
            gained = plus(gained, profit[i] * taken[i])
    return taken_array, misfit, total_of(gained), total_of(filling.spent), filling.steps


cdef int select_key(Knapsack knapsack, Filling* filling) except -1 nogil:
    cdef Keys likely
    if knapsack.n_items >= WORTH_A_SAMPLE:
        guess_range(knapsack, &likely)
        if search_range(knapsack, likely, filling):
            return 0
    return search_range(knapsack, Keys(-INFINITY, INFINITY), filling)


cdef int guess_range(Knapsack knapsack, Keys* keys) except -1 nogil:
    """Where a sample puts the last key that fits, give or take three deviations (Floyd and Rivest, 1975)."""
    cdef vector[Item] sample
    cdef double squares = 0, share = knapsack.budget * (<double> SAMPLE / knapsack.n_items)
    cdef int64_t draw, i
    for draw in range(SAMPLE):
        i = splitmix64(draw) % <uint64_t> knapsack.n_items
        if not isnan(key_of(knapsack, i)):
            sample.push_back(Item(key_of(knapsack, i), knapsack.cost[i]))
            squares += knapsack.cost[i] * knapsack.cost[i]
    keys.low = last_key(sample, share + 3 * sqrt(squares))
    keys.high = last_key(sample, share - 3 * sqrt(squares))
    return 0


cdef double last_key(vector[Item] items, double budget) except? -1 nogil:
    cdef Filling filling = Filling(0, Sum(0, 0), 0)
    if not budget > 0:
        return INFINITY
    return filling.key if find_median(items.data(), items.size(), budget, &filling) else -INFINITY


cdef int search_range(Knapsack knapsack, Keys keys, Filling* filling) except -1 nogil:
    """Only the items with these keys are copied. False if the last that fits is not among them."""
    cdef vector[Item] items
    cdef Sum above = Sum(0, 0)
    cdef int64_t i, n_below = 0
    cdef double key
    items.reserve(knapsack.n_items)  # pages that stay untouched cost nothing
    for i in range(knapsack.n_items):
        check_interrupt_at(i)
        key = key_of(knapsack, i)
        above = plus(above, knapsack.cost[i] if key > keys.high else 0)
        n_below += key < keys.low
        if (key >= keys.low) & (key <= keys.high):
            items.push_back(Item(key, knapsack.cost[i]))
    filling.spent, filling.steps = above, filling.steps + knapsack.n_items
    if not fits(above, knapsack.budget):
        return False
    if find_median(items.data(), items.size(), knapsack.budget, filling):
        return True
    filling.key = -INFINITY
    return n_below == 0


cdef int find_median(Item* items, int64_t n_items, double budget, Filling* filling) except -1 nogil:
    """Narrows the items down, in place, to one side of a random pivot. False if they all fit."""
    cdef Sum above, through
    cdef int64_t i, n_left
    cdef bint is_too_much
    cdef double pivot
    while n_items:
        if n_items > 1 << 20:
            check_interrupt()
        filling.steps += n_items
        pivot = items[splitmix64(<uint64_t> filling.steps) % <uint64_t> n_items].key
        above = through = filling.spent
        for i in range(n_items):
            above = plus(above, items[i].cost * (items[i].key > pivot))
            through = plus(through, items[i].cost * (items[i].key >= pivot))
        is_too_much = not fits(above, budget)
        if not is_too_much:
            if not fits(through, budget):
                filling.key, filling.spent = pivot, above
                return True
            filling.spent = through
        n_left = 0
        for i in range(n_items):
            items[n_left] = items[i]
            n_left += items[i].key > pivot if is_too_much else items[i].key < pivot
        n_items = n_left
    return False
