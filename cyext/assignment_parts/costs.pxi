# The unary costs, each a weighted sum of terms. A term first gives a key, which is cheap and rises with the
# cost, so classes can be ranked or ruled out without a root or an arc sine.

from libc.math cimport INFINITY, asin, cos, pi, sin, sqrt
from libc.stdint cimport int32_t, int64_t, uint8_t
from libc.string cimport memset
from libcpp.algorithm cimport lower_bound
from libcpp.vector cimport vector

cimport cython

from csr cimport Graph, as_graph
from interrupts cimport InterruptCounter, check_interrupt, poll_interrupt

import numpy as np


cpdef enum Measure:
    GLOBE  # kilometres between unit vectors; the key is the squared chord
    EUCLIDEAN  # the key is the square
    COSINE  # 1 - cosine of unit vectors, which is half of their squared distance
    WORDS  # the same for sparse vectors
    MATRIX


cdef double EARTH_RADIUS = 6371.0088


cdef struct Term:
    Measure measure
    double weight
    int64_t n_classes, n_axes
    const uint8_t* is_known  # by node; the others pay nothing
    const double* of_nodes  # a row for each node: its point, or its costs
    const double* of_classes
    const double* by_axis  # of_classes transposed, so that a whole row of keys is computed in vectors
    Graph words_of_node, classes_of_word  # sparse matrices


cdef inline double key_of(const Term* term, int64_t node, int32_t label) noexcept nogil:
    if term.measure == MATRIX:
        return term.of_nodes[node * term.n_classes + label]
    if term.measure == WORDS:
        return 1 - shared_words(term, node, label)
    cdef const double* here = term.of_nodes + node * term.n_axes
    cdef const double* there = term.of_classes + label * term.n_axes
    cdef double key = 0
    cdef int64_t axis
    if term.measure == GLOBE:
        return square(here[0] - there[0]) + square(here[1] - there[1]) + square(here[2] - there[2])
    for axis in range(term.n_axes):
        key += square(here[axis] - there[axis])
    return key


cdef inline double square(double value) noexcept nogil:
    return value * value


cdef double shared_words(const Term* term, int64_t node, int32_t label) noexcept nogil:
    cdef const Graph* words = &term.words_of_node
    cdef const Graph* classes = &term.classes_of_word
    cdef int32_t* labels = <int32_t*> classes.indices
    cdef int64_t entry, found, end
    cdef double product = 0
    for entry in range(words.indptr[node], words.indptr[node + 1]):
        end = classes.indptr[words.indices[entry] + 1]
        found = lower_bound(labels + classes.indptr[words.indices[entry]], labels + end, label) - labels
        if found < end and labels[found] == label:
            product += words.weights[entry] * classes.weights[found]
    return product


cdef void fill_keys(const Term* term, int64_t node, double* keys) noexcept nogil:
    """Computes `key_of` for every class, with the same rounding."""
    cdef int64_t label, axis, entry, word, other, n_classes = term.n_classes
    cdef const Graph* words = &term.words_of_node
    cdef const Graph* classes = &term.classes_of_word
    cdef const double* there
    cdef double here
    for label in range(n_classes):
        keys[label] = 0
    if not term.is_known[node]:
        return
    if term.measure == MATRIX:
        for label in range(n_classes):
            keys[label] = term.of_nodes[node * n_classes + label]
    elif term.measure == WORDS:
        for entry in range(words.indptr[node], words.indptr[node + 1]):
            word = words.indices[entry]
            for other in range(classes.indptr[word], classes.indptr[word + 1]):
                keys[classes.indices[other]] += words.weights[entry] * classes.weights[other]
        for label in range(n_classes):
            keys[label] = 1 - keys[label]
    else:
        for axis in range(term.n_axes):
            here, there = term.of_nodes[node * term.n_axes + axis], term.by_axis + axis * n_classes
            for label in range(n_classes):
                keys[label] += square(here - there[label])


cdef inline double cost_of_key(const Term* term, double key) noexcept nogil:
    if term.measure == GLOBE:
        return term.weight * (2 * EARTH_RADIUS * asin(min(sqrt(key) / 2, 1.0)))
    if term.measure == EUCLIDEAN:
        return term.weight * sqrt(key)
    return term.weight * (key / 2 if term.measure == COSINE else max(key, 0.0))


@cython.final
cdef class UnaryCosts:
    """What each node pays for each class: `scale` times the sum of the criteria. There must be a node."""

    cdef vector[Term] terms
    cdef list owned  # the arrays that the terms point into
    cdef readonly int32_t n_classes
    cdef readonly int64_t steps_per_cost

    def __init__(self, criteria, int32_t n_classes, double scale):
        cdef Term term
        cdef const uint8_t[::1] is_known
        self.owned, self.n_classes = list(criteria), n_classes
        for criterion in criteria:
            is_known = criterion.is_known.view(np.uint8)
            term.measure, term.weight = criterion.measure, scale * criterion.weight
            term.n_classes, term.n_axes, term.is_known = n_classes, 1, &is_known[0]
            if term.measure == WORDS:
                nodes, classes = criterion.nodes, criterion.classes
                term.words_of_node = as_graph(nodes[0], nodes[1], nodes[2])
                term.classes_of_word = as_graph(classes[0], classes[1], classes[2])
                self.steps_per_cost += len(nodes[1]) // is_known.shape[0]
            else:
                term.of_nodes = self.own(criterion.nodes)
            if term.measure not in (WORDS, MATRIX):
                term.n_axes = criterion.classes.shape[1]
                term.of_classes, term.by_axis = self.own(criterion.classes), self.own(criterion.classes.T)
            self.steps_per_cost += term.n_axes
            self.terms.push_back(term)

    cdef const double* own(self, matrix) except? NULL:
        cdef const double[::1] flat = np.ascontiguousarray(matrix).ravel()
        self.owned.append(flat)
        return &flat[0] if flat.shape[0] else NULL

    cdef inline double cost(self, int32_t node, int32_t label) noexcept nogil:
        cdef double total = 0
        cdef size_t place
        for place in range(self.terms.size()):
            if self.terms[place].is_known[node]:
                total += cost_of_key(&self.terms[place], key_of(&self.terms[place], node, label))
        return total

    cdef inline double cost_under(self, int32_t node, int32_t label, double bound) noexcept nogil:
        """The cost, or infinity if a cheap test shows that it is at least `bound`."""
        cdef const Term* term = &self.terms[0]
        if self.terms.size() > 1 or term.measure > EUCLIDEAN or not term.is_known[node]:
            return self.cost(node, label)
        cdef double key = key_of(term, node, label)
        # No arc is shorter than its chord.
        if sqrt(key) * (term.weight * EARTH_RADIUS if term.measure == GLOBE else term.weight) >= bound:
            return INFINITY
        return cost_of_key(term, key)

    def rank(self, int64_t first, double[:, ::1] keys):
        """Fills a row of keys for each node from `first` on. They sort as its costs do."""
        cdef vector[double] term_keys = vector[double](self.n_classes)
        cdef int64_t row, label
        cdef size_t place
        with nogil:
            for row in range(keys.shape[0]):
                if self.terms.size() == 1:
                    fill_keys(&self.terms[0], first + row, &keys[row, 0])
                    continue
                for label in range(self.n_classes):
                    keys[row, label] = 0
                for place in range(self.terms.size()):
                    fill_keys(&self.terms[place], first + row, term_keys.data())
                    for label in range(self.n_classes):
                        keys[row, label] += cost_of_key(&self.terms[place], term_keys[label])
            check_interrupt()

    def read_costs(self, const double[:, ::1] keys, int64_t column, double[::1] costs):
        """Converts one column of the keys from `rank` to costs."""
        cdef int64_t row
        with nogil:
            for row in range(keys.shape[0]):
                costs[row] = keys[row, column]
                if self.terms.size() == 1:
                    costs[row] = cost_of_key(&self.terms[0], costs[row])

    def read_lower_bounds(self, const double[:, ::1] keys, int64_t column, double[::1] bounds):
        """As `read_costs`, but faster on the globe: a truncated series of the arc sine is a lower bound."""
        if self.terms.size() > 1 or self.terms[0].measure != GLOBE:
            return self.read_costs(keys, column, bounds)
        cdef double radius = self.terms[0].weight * EARTH_RADIUS * (1 - 1e-15), key
        cdef int64_t row
        with nogil:
            for row in range(keys.shape[0]):
                key = keys[row, column]
                bounds[row] = radius * sqrt(key) * (1 + key * (1 / 24.0 + key * (3 / 640.0)))

    def of_labels(self, const int32_t[::1] label, const int32_t[::1] nearest, const double[::1] least):
        """Each node's cost for its class, given that it is `least` for the `nearest`."""
        costs_array = np.array(least)
        cdef double[::1] costs = costs_array
        cdef int32_t node
        cdef InterruptCounter interrupts = 0
        with nogil:
            for node in range(label.shape[0]):
                poll_interrupt(&interrupts, self.steps_per_cost)
                if label[node] != nearest[node]:
                    costs[node] = self.cost(node, label[node])
        return costs_array


cpdef enum:
    SHORT_ROW = 16

cdef enum:
    TILE = 64


def sort_short_rows(double[:, ::1] keys, int32_t[::1] nearest):
    """NumPy's `argmin` and `sort` of each row, without their overhead for each short row.

    A tile of rows is transposed, so that a vectorised sorting network orders all of them at once.
    """
    cdef double[SHORT_ROW][TILE] tile
    cdef int32_t n_columns = keys.shape[1], column, other, row, n_rows, best
    cdef int64_t number, first
    cdef double low, high
    memset(tile, 0, sizeof(tile))
    with nogil:
        for number in range((keys.shape[0] + TILE - 1) // TILE):
            first = number * TILE
            n_rows = min(TILE, keys.shape[0] - first)
            for row in range(n_rows):
                for column in range(n_columns):
                    tile[column][row] = keys[first + row, column]
            for column in range(1, n_columns):
                for other in range(column, 0, -1):
                    for row in range(TILE):
                        low, high = tile[other - 1][row], tile[other][row]
                        tile[other - 1][row], tile[other][row] = min(low, high), max(low, high)
            for row in range(n_rows):
                best = 0
                for column in range(n_columns - 1, -1, -1):
                    best += (column - best) * (keys[first + row, column] <= tile[0][row])
                    keys[first + row, column] = tile[column][row]
                nearest[first + row] = best


def unit_vectors(const double[:, ::1] degrees):
    """Rows of latitude and longitude, as points on the unit sphere."""
    vectors_array = np.empty((degrees.shape[0], 3))
    cdef double[:, ::1] vectors = vectors_array
    cdef double latitude, longitude
    cdef int64_t row
    cdef InterruptCounter interrupts = 0
    with nogil:
        for row in range(degrees.shape[0]):
            poll_interrupt(&interrupts, 4)
            latitude, longitude = degrees[row, 0] * (pi / 180), degrees[row, 1] * (pi / 180)
            vectors[row, 0], vectors[row, 1], vectors[row, 2] = (
                cos(latitude) * cos(longitude), cos(latitude) * sin(longitude), sin(latitude)
            )
    return vectors_array
