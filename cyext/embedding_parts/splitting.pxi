cdef class Borders:
    """The ranks before which the line can be cut into parts within the limits, and into how many.

    Two ways to cut the line can be spliced where a part of one lies inside a part of the other. So every
    count from `fewest` to `most` is possible, and all four lists ascend.
    """

    cdef vector[int64_t] rank, weight, fewest, most

    cdef int add(self, int64_t rank, int64_t weight, int64_t fewest, int64_t most) except -1 nogil:
        self.rank.push_back(rank)
        self.weight.push_back(weight)
        self.fewest.push_back(fewest)
        self.most.push_back(most)
        return 0

    cdef int find(self, const int64_t[::1] prefix, int64_t low, int64_t high) except -1 nogil:
        cdef size_t first = 0, end = 0  # the borders at which a part that ends here may start
        cdef int64_t rank
        self.add(0, 0, 0, 0)
        for rank in range(1, prefix.shape[0]):
            check_interrupt_at(rank)
            while end < self.rank.size() and prefix[rank] - self.weight[end] >= low:
                end += 1
            while first < end and prefix[rank] - self.weight[first] > high:
                first += 1
            if first < end:
                self.add(rank, prefix[rank], self.fewest[first] + 1, self.most[end - 1] + 1)
        return 0

    cdef int64_t before(
        self, int64_t border, int64_t n_parts, int64_t wanted, int64_t low, int64_t high,
    ) noexcept nogil:
        """The border one part earlier, with `n_parts` before it that weigh about `wanted`."""
        cdef int64_t weight = self.weight[border]
        cdef int64_t first = max(n_below(self.weight, weight - high), n_below(self.most, n_parts))
        cdef int64_t end = min(n_below(self.weight, weight - low + 1), n_below(self.fewest, n_parts + 1))
        return max(first, min(n_below(self.weight, wanted), end - 1, border - 1))


cdef inline int64_t n_below(vector[int64_t]& values, int64_t limit) noexcept nogil:
    return lower_bound(values.begin(), values.end(), limit) - values.begin()


def split_evenly(const int64_t[::1] prefix, int32_t n_parts, int64_t low, int64_t high):
    """Splits near the even ones that keep every part within the limits and none empty, or else None."""
    cdef Borders borders = Borders()
    cdef int64_t part, n_nodes = prefix.shape[0] - 1, total = prefix[n_nodes], wanted
    with nogil:
        borders.find(prefix, low, high)
    if borders.rank.back() != n_nodes or not borders.fewest.back() <= n_parts <= borders.most.back():
        return None
    splits_array = np.full(n_parts + 1, n_nodes, np.int64)
    cdef int64_t[::1] splits = splits_array
    cdef int64_t border = borders.rank.size() - 1
    with nogil:
        for part in range(n_parts - 1, -1, -1):
            check_interrupt_at(part)
            wanted = total // n_parts * part + total % n_parts * part // n_parts  # with no overflow
            border = borders.before(border, part, wanted, low, high)
            splits[part] = borders.rank[border]
    return splits_array
