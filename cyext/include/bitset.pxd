"""Bitsets: sets of small integers, as arrays of `n_words` machine words."""

from libc.stdint cimport uint64_t

from machine cimport count_ones, lowest_one

ctypedef uint64_t Word


cdef inline int words_for(int n_bits) noexcept nogil:
    return (n_bits + 63) >> 6


cdef inline bint has_bit(const Word* bits, int index) noexcept nogil:
    return (bits[index >> 6] >> (index & 63)) & 1


cdef inline void set_bit(Word* bits, int index) noexcept nogil:
    bits[index >> 6] |= (<Word> 1) << (index & 63)


cdef inline void clear_bit(Word* bits, int index) noexcept nogil:
    bits[index >> 6] &= ~((<Word> 1) << (index & 63))


cdef inline int count_common(const Word* a, const Word* b, int n_words) noexcept nogil:
    cdef int w, count = 0
    for w in range(n_words):
        count += count_ones(a[w] & b[w])
    return count


cdef inline int count_common3(const Word* a, const Word* b, const Word* c, int n_words) noexcept nogil:
    cdef int w, count = 0
    for w in range(n_words):
        count += count_ones(a[w] & b[w] & c[w])
    return count


cdef inline bint is_subset(const Word* part, const Word* whole, int n_words) noexcept nogil:
    cdef int w
    for w in range(n_words):
        if part[w] & ~whole[w]:
            return False
    return True


cdef inline void intersect(Word* bits, const Word* other, int n_words) noexcept nogil:
    cdef int w
    for w in range(n_words):
        bits[w] &= other[w]


cdef inline int list_common(const Word* a, const Word* b, int n_words, int most, int* out) noexcept nogil:
    """Writes the first `most` indices that are in both sets, and returns how many it wrote."""
    cdef int w, count = 0
    cdef Word word
    for w in range(n_words):
        word = a[w] & b[w]
        while word:
            if count == most:
                return count
            out[count] = (w << 6) + lowest_one(word)
            count += 1
            word &= word - 1
    return count
