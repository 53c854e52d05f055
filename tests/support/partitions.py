"""What a right partition is, by its definition alone."""

import itertools
import math
from fractions import Fraction


def limits(weights, n_parts, imbalance):
    mean, share = Fraction(sum(weights)) / n_parts, Fraction(str(imbalance))
    low, high = mean * (1 - share), mean * (1 + share)
    if all(weight == int(weight) for weight in weights):
        return math.floor(low), math.ceil(high)
    return low - mean / 10**12, high + mean / 10**12


def is_balanced(part, weights, n_parts, imbalance):
    low, high = limits(weights, n_parts, imbalance)
    loads = [0] * n_parts
    for number, weight in zip(part, weights, strict=True):
        loads[number] += weight
    return set(part) == set(range(n_parts)) and low <= min(loads) and max(loads) <= high


def cut_of(part, edges, weights=None):
    return sum(w for (a, b), w in zip(edges, weights or [1] * len(edges), strict=True) if part[a] != part[b])


def balanced_partitions(weights, n_parts, imbalance):
    everything = itertools.product(range(n_parts), repeat=len(weights))
    return [part for part in everything if is_balanced(part, weights, n_parts, imbalance)]
