"""Greedy filling of a knapsack in expected linear time, by weighted-median selection and no sort."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from chance cimport scramble
from machine cimport check_interrupt, check_interrupt_at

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


cdef inline bint fits(Sum total, double budget) noexcept nogil:
    return total.value + total.lost <= budget


cdef struct Filling:
    double key  # every item above it is taken, and not all of those that have it
    Sum spent   # on those above it
    int64_t steps


def fill_greedily(const double[::1] key, const double[::1] cost, double budget):
    """Takes items by falling key, then by index, up to the first that does not fit. A NaN key is passed over.

    Returns which are taken, that first item or -1, what they cost, and the steps of the selection.
    """
    taken_array = np.zeros(key.shape[0], np.bool_)
    cdef uint8_t[::1] taken = taken_array.view(np.uint8)
    cdef vector[Item] items
    cdef Filling filling = Filling(0, Sum(0, 0), 0)
    cdef int64_t i, misfit = -1
    cdef bint takes_all
    with nogil:
        items.reserve(key.shape[0])
        for i in range(key.shape[0]):
            if key[i] == key[i]:
                items.push_back(Item(key[i], cost[i]))
        takes_all = not find_median(items.data(), items.size(), budget, &filling)
        for i in range(key.shape[0]):
            check_interrupt_at(i)
            taken[i] = key[i] == key[i] if takes_all else key[i] > filling.key
            if key[i] == filling.key and misfit < 0 and not takes_all:
                if fits(plus(filling.spent, cost[i]), budget):
                    filling.spent, taken[i] = plus(filling.spent, cost[i]), True
                else:
                    misfit = i
    return taken_array, misfit, filling.spent.value + filling.spent.lost, filling.steps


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
        pivot = items[scramble(<uint64_t> filling.steps) % <uint64_t> n_items].key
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
