cpdef enum:
    PENDING = -2  # in the place of a colour: the node is in the batch that is being coloured


@cython.final
cdef class Lists:
    """The adjacency lists of some of a graph's nodes, a row for each. They point at any of its nodes."""

    cdef Graph graph
    cdef tuple owned

    def __init__(self, const int64_t[::1] indptr, indices, weights=None, double social=1):
        self.owned, self.graph = (indptr, indices, weights), as_graph(indptr, indices, weights, social)

    def transposed(self, int32_t n_nodes):
        """For each of the graph's nodes, the rows that have it as a friend."""
        cdef const Graph* graph = &self.graph
        cdef int64_t n_arcs = graph.indptr[graph.n_nodes], arc, place
        starts_array, rows_array = np.zeros(n_nodes + 2, np.int64), np.empty(n_arcs, np.int32)
        weights_array = np.empty(n_arcs * graph.stride)
        cdef int64_t[::1] starts = starts_array
        cdef int32_t[::1] rows = rows_array
        cdef double[::1] weights = weights_array
        cdef int32_t row
        cdef InterruptCounter interrupts = 0
        with nogil:
            for arc in range(n_arcs):
                starts[graph.indices[arc] + 2] += 1
            for place in range(n_nodes):
                starts[place + 2] += starts[place + 1]
            for row in range(graph.n_nodes):
                poll_interrupt(&interrupts, 1 + degree_of(graph, row))
                for arc in range(graph.indptr[row], graph.indptr[row + 1]):
                    place = starts[graph.indices[arc] + 1]
                    starts[graph.indices[arc] + 1] += 1
                    rows[place] = row
                    if graph.stride:
                        weights[place] = graph.weights[arc]
        indptr = starts_array[: n_nodes + 1]
        return Lists(indptr, rows_array, weights_array if graph.stride else None, graph.social)

    def bonds(self, const int32_t[::1] label=None):
        """The sum for each row. With `label`, in which the rows come first, of those to other classes."""
        cdef const Graph* graph = &self.graph
        sums_array = np.zeros(graph.n_nodes)
        cdef double[::1] sums = sums_array
        cdef bint takes_all = label is None
        cdef int32_t row
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        with nogil:
            for row in range(graph.n_nodes):
                poll_interrupt(&interrupts, 1 + degree_of(graph, row))
                for arc in range(graph.indptr[row], graph.indptr[row + 1]):
                    sums[row] += bond_if(graph, arc, takes_all or label[graph.indices[arc]] != label[row])
        return sums_array

    def colours_around(self, const int32_t[::1] rows, const int32_t[::1] colour):
        """For each of the rows, a bit for each of the first 63 colours that a friend has.

        Also counts and lists the friends whom no bit stands for: the pending, and those of a later colour.
        """
        cdef const Graph* graph = &self.graph
        taken_array, counts_array = np.zeros(rows.shape[0], np.uint64), np.zeros(rows.shape[0], np.int32)
        cdef uint64_t[::1] taken = taken_array
        cdef int32_t[::1] counts = counts_array
        cdef vector[int32_t] others
        cdef int32_t place, found
        cdef int64_t arc
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(rows.shape[0]):
                poll_interrupt(&interrupts, 1 + degree_of(graph, rows[place]))
                for arc in range(graph.indptr[rows[place]], graph.indptr[rows[place] + 1]):
                    found = colour[graph.indices[arc]]
                    if 0 <= found < 63:
                        taken[place] |= <uint64_t> 1 << found
                    elif found != -1:
                        others.push_back(graph.indices[arc])
                        counts[place] += 1
        return taken_array, counts_array, as_array(others)

    def colour_in_turn(
        self,
        const int32_t[::1] rows,
        const int32_t[::1] nodes,
        const uint64_t[::1] taken,
        int32_t[::1] colour,
    ):
        """Goes on with `colour_classes`, from what `colours_around` found. `nodes` and `taken` are by row."""
        cdef vector[int32_t] taken_for = vector[int32_t](max(np.max(colour), 63) + rows.shape[0] + 3, -1)
        cdef int32_t place, row
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(rows.shape[0]):
                row = rows[place]
                poll_interrupt(&interrupts, 1 + degree_of(&self.graph, row))
                colour[nodes[row]] = first_free(&self.graph, row, &colour[0], taken[row], taken_for.data())

    def have_a_lead(self, const int32_t[::1] rows, const int32_t[::1] label, int32_t n_classes):
        """Whether each of the rows has a bond to a node with a class."""
        cdef Company company = Company(n_classes)
        found_array = np.empty(rows.shape[0], np.uint8)
        cdef uint8_t[::1] found = found_array
        cdef int32_t place
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(rows.shape[0]):
                poll_interrupt(&interrupts, 1 + degree_of(&self.graph, rows[place]))
                company.gather(&self.graph, rows[place], &label[0])
                found[place] = favourite(company) >= 0
        return found_array.view(bool)

    def follow_in_turn(
        self,
        const int32_t[::1] rows,
        const int32_t[::1] nodes,
        int32_t[::1] label,
        uint8_t[::1] is_queued,
        int32_t n_classes,
    ):
        """Goes on with `follow_friends`, and returns who joins the queue. `nodes` is by row."""
        cdef Company company = Company(n_classes)
        cdef vector[int32_t] queue
        cdef int32_t place, row
        cdef InterruptCounter interrupts = 0
        with nogil:
            for place in range(rows.shape[0]):
                row = rows[place]
                poll_interrupt(&interrupts, 1 + degree_of(&self.graph, row))
                label[nodes[row]] = follow(&self.graph, row, &label[0], company, &is_queued[0], queue)
        return as_array(queue)


cdef as_array(vector[int32_t]& values):
    return np.array(<int32_t[:values.size()]> values.data()) if values.size() else np.empty(0, np.int32)
