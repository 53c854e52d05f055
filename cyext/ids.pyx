"""Interns columns of ids: finds the sorted distinct ids, and each cell's position among them.

Time is linear in the cells, plus a sort of the distinct ids. Memory never depends on how large an id is.
"""

cimport cython
from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcmp, memcpy
from libcpp.string cimport string
from libcpp.vector cimport vector

from interrupts cimport InterruptCounter, check_interrupt, poll_interrupt
from machine cimport prefetch
from rng cimport splitmix64

import numpy as np

cdef struct Text:
    const uint8_t* start
    Py_ssize_t length

cdef struct Slot:
    uint64_t key
    int32_t code  # ids are numbered from 0 as they appear

cdef struct SortEntry:
    uint64_t prefix  # the first bytes of the text, so that most comparisons stay in the cache
    Text text
    int32_t code

ctypedef bint (*Precedes)(const SortEntry&, const SortEntry&) noexcept nogil

cdef extern from "<algorithm>" namespace "std" nogil:
    void sort(SortEntry* first, SortEntry* last, Precedes precedes)
    void inplace_merge(SortEntry* first, SortEntry* middle, SortEntry* last, Precedes precedes)

cdef enum:
    VACANT = -1
    BATCH = 32  # cells whose slots are fetched together, so that their cache misses overlap
    SORTED_RUN = 1 << 16  # entries that are sorted between two polls
    STEPS_PER_ID = 4  # for polling
    LONGEST_INLINE = 7  # a text this short is its own key


cdef inline uint64_t first_bytes(Text text) noexcept nogil:
    """Up to eight bytes as a number that sorts as they do."""
    cdef uint64_t word = 0
    cdef Py_ssize_t i
    for i in range(min(text.length, 8)):
        word |= <uint64_t>text.start[i] << (56 - 8 * i)
    return word


cdef inline uint64_t text_key(Text text) noexcept nogil:
    """A short text with its length in the last byte, or a hash with 255 there."""
    cdef uint64_t word, key = text.length
    cdef Py_ssize_t i = 0
    if text.length <= LONGEST_INLINE:
        return first_bytes(text) | key
    while i < text.length:
        memcpy(&word, text.start + min(i, text.length - 8), 8)
        key = splitmix64(key ^ word)
        i += 8
    return key | 255


cdef bint precedes(const SortEntry& a, const SortEntry& b) noexcept nogil:
    # UTF-8 sorts by bytes as it does by code points.
    if a.prefix != b.prefix:
        return a.prefix < b.prefix
    cdef int order = memcmp(a.text.start, b.text.start, min(a.text.length, b.text.length))
    return order < 0 if order else a.text.length < b.text.length


cdef int sort_entries(SortEntry* entries, Py_ssize_t count) except -1 nogil:
    """A merge sort over sorted runs, which leaves room for Ctrl-C between its steps."""
    cdef Py_ssize_t half = count // 2
    if count <= SORTED_RUN:
        sort(entries, entries + count, precedes)
    else:
        sort_entries(entries, half)
        sort_entries(entries + half, count - half)
        inplace_merge(entries, entries + half, entries + count, precedes)
    return check_interrupt()


@cython.final
cdef class IdTable:
    """Numbers distinct ids as they appear: a hash table with linear probing, at most half full."""

    cdef vector[Slot] slots
    cdef int32_t count
    cdef string characters  # the distinct texts, end to end
    cdef vector[int64_t] offsets

    def __cinit__(self):
        self.slots.assign(1024, Slot(0, VACANT))
        self.offsets.push_back(0)

    cdef inline size_t home(self, uint64_t key) noexcept nogil:
        return splitmix64(key) & (self.slots.size() - 1)

    cdef inline size_t probe(self, uint64_t key, size_t index) noexcept nogil:
        """The first slot from `index` on that is vacant or has the key."""
        cdef size_t mask = self.slots.size() - 1
        index &= mask
        while self.slots[index].code != VACANT and self.slots[index].key != key:
            index = (index + 1) & mask
        return index

    cdef inline Text text(self, int32_t code) noexcept nogil:
        cdef int64_t start = self.offsets[code]
        return Text(<const uint8_t*>self.characters.data() + start, self.offsets[code + 1] - start)

    cdef int32_t insert(self, uint64_t key, size_t index) except -1 nogil:
        if self.count == INT32_MAX:
            with gil:
                raise OverflowError("more than 2^31 - 1 distinct ids")
        self.slots[index] = Slot(key, self.count)
        self.count += 1
        if 2 * <size_t>self.count > self.slots.size():
            self.grow()
        return self.count - 1

    cdef int grow(self) except -1 nogil:
        cdef vector[Slot] old
        cdef size_t i, index
        cdef InterruptCounter interrupts = 0
        old.swap(self.slots)
        self.slots.resize(2 * old.size(), Slot(0, VACANT))
        for i in range(old.size()):
            poll_interrupt(&interrupts, STEPS_PER_ID)
            if old[i].code != VACANT:
                index = self.probe(old[i].key, self.home(old[i].key))
                while self.slots[index].code != VACANT:
                    index = self.probe(old[i].key, index + 1)
                self.slots[index] = old[i]
        return 0

    cdef inline int32_t integer_code(self, uint64_t key) except -1 nogil:
        cdef size_t index = self.probe(key, self.home(key))
        return self.insert(key, index) if self.slots[index].code == VACANT else self.slots[index].code

    cdef inline int32_t text_code(self, uint64_t key, Text text) except -1 nogil:
        cdef size_t index = self.probe(key, self.home(key))
        cdef Text known
        while self.slots[index].code != VACANT:
            if text.length <= LONGEST_INLINE:
                return self.slots[index].code
            known = self.text(self.slots[index].code)
            if known.length == text.length and memcmp(known.start, text.start, text.length) == 0:
                return self.slots[index].code
            index = self.probe(key, index + 1)
        self.characters.append(<const char*>text.start, text.length)
        self.offsets.push_back(self.characters.size())
        return self.insert(key, index)

    cdef object encode_integers(self, const int64_t[::1] values):
        cdef Py_ssize_t row, n_rows = values.shape[0]
        cdef int32_t[::1] codes = np.empty(n_rows, np.int32)
        cdef InterruptCounter interrupts = 0
        with nogil:
            for row in range(n_rows):
                poll_interrupt(&interrupts, STEPS_PER_ID)
                if row + BATCH < n_rows:
                    prefetch(&self.slots[self.home(values[row + BATCH])])
                codes[row] = self.integer_code(values[row])
        return codes.base

    cdef object encode_texts(self, const uint8_t[::1] data, const int64_t[::1] offsets):
        cdef Py_ssize_t i, size, first = 0, n_rows = offsets.shape[0] - 1
        cdef int32_t[::1] codes = np.empty(n_rows, np.int32)
        cdef const uint8_t* origin = &data[0] if data.shape[0] else <const uint8_t*>b""
        cdef Text[BATCH] texts
        cdef uint64_t[BATCH] keys
        cdef InterruptCounter interrupts = 0
        with nogil:
            while first < n_rows:
                poll_interrupt(&interrupts, 4 * STEPS_PER_ID * BATCH)  # a text takes longer than an integer
                size = min(n_rows - first, <Py_ssize_t>BATCH)
                for i in range(size):
                    texts[i] = Text(origin + offsets[first + i], offsets[first + i + 1] - offsets[first + i])
                    keys[i] = text_key(texts[i])
                    prefetch(&self.slots[self.home(keys[i])])
                for i in range(size):
                    codes[first + i] = self.text_code(keys[i], texts[i])
                first += size
        return codes.base

    cdef tuple sorted_integers(self):
        """The ids in order, and the position of each code."""
        cdef int64_t[::1] ids = np.empty(self.count, np.int64)
        cdef int32_t[::1] positions = np.empty(self.count, np.int32)
        cdef Py_ssize_t i
        cdef InterruptCounter interrupts = 0
        with nogil:
            for i in range(<Py_ssize_t>self.slots.size()):
                poll_interrupt(&interrupts, STEPS_PER_ID)
                if self.slots[i].code != VACANT:
                    ids[self.slots[i].code] = self.slots[i].key
        ids.base.sort()
        cdef const int32_t[::1] codes = self.encode_integers(ids)
        with nogil:
            for i in range(self.count):
                poll_interrupt(&interrupts, STEPS_PER_ID)
                positions[codes[i]] = i
        return ids.base, positions.base

    cdef Py_ssize_t shared_prefix(self) except -1 nogil:
        """How many bytes all the texts start with, as URLs do."""
        if self.count == 0:
            return 0
        cdef Text text, first = self.text(0)
        cdef Py_ssize_t length = first.length
        cdef int32_t code
        cdef InterruptCounter interrupts = 0
        for code in range(1, self.count):
            poll_interrupt(&interrupts, STEPS_PER_ID)
            text = self.text(code)
            length = min(length, text.length)
            while memcmp(first.start, text.start, length):
                length -= 1
        return length

    cdef tuple sorted_texts(self):
        """The ids in order, and the position of each code."""
        cdef int32_t[::1] positions = np.empty(self.count, np.int32)
        cdef object[::1] ids = np.empty(self.count, object)
        cdef vector[SortEntry] entries
        cdef Py_ssize_t shared
        cdef Text text
        cdef int32_t i
        cdef InterruptCounter interrupts = 0
        with nogil:
            shared = self.shared_prefix()
            entries.resize(self.count)
            for i in range(self.count):
                poll_interrupt(&interrupts, STEPS_PER_ID)
                text = self.text(i)
                entries[i].text = Text(text.start + shared, text.length - shared)
                entries[i].prefix = first_bytes(entries[i].text)
                entries[i].code = i
            sort_entries(entries.data(), self.count)
        for i in range(self.count):
            poll_interrupt(&interrupts, STEPS_PER_ID)
            positions[entries[i].code] = i
            text = entries[i].text
            ids[i] = PyUnicode_DecodeUTF8(
                <const char*>text.start - shared, text.length + shared, "surrogatepass"
            )
        return ids.base, positions.base


cdef object renumber(int32_t[::1] codes, const int32_t[::1] positions):
    cdef Py_ssize_t row
    cdef InterruptCounter interrupts = 0
    with nogil:
        for row in range(codes.shape[0]):
            poll_interrupt(&interrupts, STEPS_PER_ID)
            codes[row] = positions[codes[row]]
    return codes.base


cdef object mark_offsets(const int64_t[::1] values, int64_t lowest, uint8_t[::1] present):
    cdef int32_t[::1] offsets = np.empty(values.shape[0], np.int32)
    cdef Py_ssize_t row
    cdef InterruptCounter interrupts = 0
    with nogil:
        for row in range(values.shape[0]):
            poll_interrupt(&interrupts, STEPS_PER_ID)
            offsets[row] = values[row] - lowest
            present[offsets[row]] = True
    return offsets.base


cdef tuple intern_dense(list columns, int64_t lowest, Py_ssize_t span):
    """Ids that fill much of their range need neither hashing nor sorting."""
    present = np.zeros(span, np.uint8)
    offsets = [mark_offsets(column, lowest, present) for column in columns]
    used = np.flatnonzero(present.view(bool)).astype(np.int64, copy=False)
    positions = np.empty(span, np.int32)
    positions[used] = np.arange(len(used), dtype=np.int32)
    return used + lowest, [renumber(column, positions) for column in offsets]


def intern_integers(list columns):
    """(ids, positions for each column), from contiguous int64 columns."""
    filled = [column for column in columns if len(column)]
    if filled:
        lowest = min([int(column.min()) for column in filled])
        span = max([int(column.max()) for column in filled]) - lowest + 1
        if span <= min(2 * sum([len(column) for column in filled]), INT32_MAX):
            return intern_dense(columns, lowest, span)
    cdef IdTable table = IdTable()
    codes = [table.encode_integers(column) for column in columns]
    ids, positions = table.sorted_integers()
    return ids, [renumber(column, positions) for column in codes]


def intern_texts(list columns):
    """(ids as str objects, positions for each column), from columns of UTF-8 given as (data, offsets)."""
    cdef IdTable table = IdTable()
    codes = [table.encode_texts(data, offsets) for data, offsets in columns]
    ids, positions = table.sorted_texts()
    return ids, [renumber(column, positions) for column in codes]
