# The greedy knapsack in expected linear time, by weighted-median selection in the place of a sort.
#
# Items are ordered by a key. The split item is the first that does not fit, and its key is the critical one.

from libc.math cimport INFINITY, NAN, isnan, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, poll_interrupt
from rng cimport splitmix64

import numpy as np


cdef struct Item:
    double key
    double cost


cdef struct Sum:
    # A compensated sum (Knuth's two-sum), so that the order of the terms cannot break the budget.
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


cdef struct Threshold:
    double key  # the critical key: every item above it is taken
    Sum spent   # on those above it
    int64_t steps


cdef struct Knapsack:
    const double* profit
    const double* cost
    int64_t n_items
    double budget
    bint by_efficiency


cdef inline double key_of(Knapsack knapsack, int64_t i) noexcept nogil:
    """NaN for an item that is worthless or over the budget, and infinite for a free one."""
    cdef double profit = knapsack.profit[i], cost = knapsack.cost[i]
    if profit <= 0 or cost > knapsack.budget:
        return NAN
    if cost == 0:
        return INFINITY
    return profit / cost if knapsack.by_efficiency else profit


cdef struct KeyRange:  # a closed range
    double low
    double high


cdef enum:
    SAMPLE_SIZE = 1 << 14
    LEAST_TO_SAMPLE = 8 * SAMPLE_SIZE


def fill_greedily(const double[::1] profit, const double[::1] cost, double budget, bint by_efficiency):
    """Takes items by falling profit, or profit per cost, then by index, up to the first that does not fit.

    Returns which are taken, the split item or -1, their profit and cost, and the steps of the selection.
    """
    taken_array = np.zeros(profit.shape[0], np.bool_)
    if not profit.shape[0]:
        return taken_array, -1, 0.0, 0.0, 0
    cdef uint8_t[::1] taken = taken_array.view(np.uint8)
    cdef Knapsack knapsack = Knapsack(&profit[0], &cost[0], profit.shape[0], budget, by_efficiency)
    cdef Threshold threshold = Threshold(0, Sum(0, 0), 0)
    cdef Sum gained = Sum(0, 0)
    cdef int64_t i, split_item = -1
    cdef double key
    cdef InterruptCounter interrupts = 0
    with nogil:
        select_key(knapsack, &threshold)
        for i in range(knapsack.n_items):
            poll_interrupt(&interrupts, 1)
            key = key_of(knapsack, i)
            taken[i] = key > threshold.key
            if key == threshold.key and split_item < 0:
                if fits(plus(threshold.spent, cost[i]), budget):
                    threshold.spent, taken[i] = plus(threshold.spent, cost[i]), True
                else:
                    split_item = i
            gained = plus(gained, profit[i] * taken[i])
    return taken_array, split_item, total_of(gained), total_of(threshold.spent), threshold.steps


cdef int select_key(Knapsack knapsack, Threshold* threshold) except -1 nogil:
    cdef KeyRange likely
    if knapsack.n_items >= LEAST_TO_SAMPLE:
        guess_range(knapsack, &likely)
        if search_range(knapsack, likely, threshold):
            return 0
    return search_range(knapsack, KeyRange(-INFINITY, INFINITY), threshold)


cdef int guess_range(Knapsack knapsack, KeyRange* keys) except -1 nogil:
    """Estimates the critical key from a sample, give or take three deviations (Floyd and Rivest, 1975)."""
    cdef vector[Item] sample
    cdef double squares = 0, budget = knapsack.budget * (<double> SAMPLE_SIZE / knapsack.n_items)
    cdef int64_t draw, i
    for draw in range(SAMPLE_SIZE):
        i = splitmix64(draw) % <uint64_t> knapsack.n_items
        if not isnan(key_of(knapsack, i)):
            sample.push_back(Item(key_of(knapsack, i), knapsack.cost[i]))
            squares += knapsack.cost[i] * knapsack.cost[i]
    keys.low = critical_key(sample, budget + 3 * sqrt(squares))
    keys.high = critical_key(sample, budget - 3 * sqrt(squares))
    return 0


cdef double critical_key(vector[Item] items, double budget) except? -1 nogil:
    cdef Threshold threshold = Threshold(0, Sum(0, 0), 0)
    if not budget > 0:
        return INFINITY
    return threshold.key if weighted_median(items.data(), items.size(), budget, &threshold) else -INFINITY


cdef int search_range(Knapsack knapsack, KeyRange keys, Threshold* threshold) except -1 nogil:
    """Searches a copy of the items with these keys. Returns False if the critical key is not among them."""
    cdef vector[Item] items
    cdef Sum above = Sum(0, 0)
    cdef int64_t i, n_below = 0
    cdef double key
    cdef InterruptCounter interrupts = 0
    items.reserve(knapsack.n_items)  # pages that stay untouched cost nothing
    for i in range(knapsack.n_items):
        poll_interrupt(&interrupts, 1)
        key = key_of(knapsack, i)
        above = plus(above, knapsack.cost[i] if key > keys.high else 0)
        n_below += key < keys.low
        if (key >= keys.low) & (key <= keys.high):
            items.push_back(Item(key, knapsack.cost[i]))
    threshold.spent, threshold.steps = above, threshold.steps + knapsack.n_items
    if not fits(above, knapsack.budget):
        return False
    if weighted_median(items.data(), items.size(), knapsack.budget, threshold):
        return True
    threshold.key = -INFINITY
    return n_below == 0


cdef int weighted_median(Item* items, int64_t n_items, double budget, Threshold* threshold) except -1 nogil:
    """Narrows the items down, in place, to one side of a random pivot. False if they all fit."""
    cdef Sum above, through
    cdef int64_t i, n_left
    cdef bint is_too_much
    cdef double pivot
    cdef InterruptCounter interrupts = 0
    while n_items:
        poll_interrupt(&interrupts, 4 * n_items)
        threshold.steps += n_items
        pivot = items[splitmix64(<uint64_t> threshold.steps) % <uint64_t> n_items].key
        above = through = threshold.spent
        for i in range(n_items):
            above = plus(above, items[i].cost * (items[i].key > pivot))
            through = plus(through, items[i].cost * (items[i].key >= pivot))
        is_too_much = not fits(above, budget)
        if not is_too_much:
            if not fits(through, budget):
                threshold.key, threshold.spent = pivot, above
                return True
            threshold.spent = through
        n_left = 0
        for i in range(n_items):
            items[n_left] = items[i]
            n_left += items[i].key > pivot if is_too_much else items[i].key < pivot
        n_items = n_left
    return False
