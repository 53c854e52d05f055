# Growing columns, which are int64 while every cell is a plain integer, and text from then on.
# Text is UTF-8 laid end to end, with cell i in data[offsets[i]:offsets[i + 1]].

from cpython.buffer cimport PyBuffer_FillInfo
from cpython.unicode cimport PyUnicode_AsEncodedString, PyUnicode_DecodeUTF8
from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

cdef enum:
    STEPS_PER_CELL = 4  # for polling

cdef struct Text:
    const uint8_t* start
    Py_ssize_t length

cdef struct Buffer:
    uint8_t* data
    Py_ssize_t size
    Py_ssize_t capacity

cdef struct Column:
    bint is_text
    Buffer integers  # the values, or for text the offsets
    Buffer characters


cdef inline bint is_digit(uint8_t byte) noexcept nogil:
    return <uint8_t>(byte - c'0') < 10


cdef inline Text cell_at(const uint8_t[::1] data, const int64_t[::1] offsets, Py_ssize_t row) noexcept nogil:
    cdef Text cell
    cell.length = offsets[row + 1] - offsets[row]
    cell.start = &data[offsets[row]] if cell.length else <const uint8_t*>b""
    return cell


cdef int grow(Buffer* buffer, Py_ssize_t extra) except -1 nogil:
    # Unlike a vector, realloc moves large blocks without copying them.
    cdef Py_ssize_t capacity = max(2 * buffer.capacity, buffer.size + extra + 64)
    cdef void* data = realloc(buffer.data, capacity)
    if data == NULL:
        with gil:
            raise MemoryError()
    buffer.data = <uint8_t*>data
    buffer.capacity = capacity
    return 0


cdef inline int append(Buffer* buffer, const void* data, Py_ssize_t size) except -1 nogil:
    if buffer.size + size >= buffer.capacity:
        grow(buffer, size)
    memcpy(buffer.data + buffer.size, data, size)
    buffer.size += size
    return 0


cdef inline int append_integer(Buffer* buffer, int64_t value) except -1 nogil:
    return append(buffer, &value, sizeof(int64_t))


cdef int append_digits(Buffer* buffer, int64_t value) except -1 nogil:
    cdef uint8_t[20] digits
    cdef int first = 20
    cdef uint64_t rest = 0 - <uint64_t>value if value < 0 else <uint64_t>value
    while rest or first == 20:
        first -= 1
        digits[first] = c'0' + rest % 10
        rest //= 10
    if value < 0:
        first -= 1
        digits[first] = c'-'
    return append(buffer, &digits[first], 20 - first)


cdef inline bint read_plain_integer(Text cell, int64_t* value) noexcept nogil:
    """Whether the cell is an int64 written the one way that prints back the same: not 007, +7 or -0."""
    cdef bint negative = cell.length > 0 and cell.start[0] == c'-'
    cdef Py_ssize_t i, n_digits = cell.length - negative
    cdef uint64_t magnitude = 0
    if not 0 < n_digits <= 19 or (cell.start[negative] == c'0' and cell.length > 1):
        return False
    for i in range(negative, cell.length):
        if not is_digit(cell.start[i]):
            return False
        magnitude = 10 * magnitude + (cell.start[i] - c'0')
    if magnitude > <uint64_t>INT64_MAX + negative:
        return False
    value[0] = <int64_t>(0 - magnitude if negative else magnitude)
    return True


cdef int convert_to_text(Column* column) except -1 nogil:
    """Plain integers print back as they were written, so the earlier rows need no second reading."""
    cdef Py_ssize_t row, n_rows = column.integers.size // sizeof(int64_t)
    cdef int64_t* slots = <int64_t*>column.integers.data
    cdef int64_t value
    cdef InterruptCounter interrupts = 0
    for row in range(n_rows):
        poll_interrupt(&interrupts, STEPS_PER_CELL)
        value = slots[row]
        slots[row] = column.characters.size
        append_digits(&column.characters, value)
    column.is_text = True
    return append_integer(&column.integers, column.characters.size)


cdef class Allocation:
    """Lends a finished buffer to NumPy, and frees it with the last array."""

    cdef Buffer buffer

    def __getbuffer__(self, Py_buffer* view, int flags):
        PyBuffer_FillInfo(view, self, self.buffer.data, self.buffer.size, False, flags)

    def __dealloc__(self):
        free(self.buffer.data)


cdef object take_array(Buffer* buffer, dtype):
    if buffer.size == 0:
        return np.empty(0, dtype)
    cdef Allocation owner = Allocation()
    owner.buffer = buffer[0]
    buffer[0] = Buffer(NULL, 0, 0)
    return np.frombuffer(owner, dtype)


cdef object take_column(Column* column):
    integers = take_array(&column.integers, np.int64)
    return (take_array(&column.characters, np.uint8), integers) if column.is_text else integers


cdef void free_column(Column* column) noexcept:
    free(column.integers.data)
    free(column.characters.data)


def format_integers(const int64_t[::1] values):
    """The values as text: (data, offsets)."""
    cdef Column column = Column(False, Buffer(NULL, 0, 0), Buffer(NULL, 0, 0))
    try:
        with nogil:
            if values.shape[0]:
                append(&column.integers, &values[0], values.shape[0] * sizeof(int64_t))
            convert_to_text(&column)
        return take_column(&column)
    finally:
        free_column(&column)


def encode_strings(list strings):
    """The strings as text: (data, offsets)."""
    cdef Column column = Column(False, Buffer(NULL, 0, 0), Buffer(NULL, 0, 0))
    cdef Py_ssize_t row
    cdef bytes encoded
    cdef InterruptCounter interrupts = 0
    try:
        convert_to_text(&column)
        for row in range(len(strings)):
            poll_interrupt(&interrupts, STEPS_PER_CELL)
            encoded = PyUnicode_AsEncodedString(strings[row], "utf-8", "surrogatepass")
            append(&column.characters, <const char*>encoded, len(encoded))
            append_integer(&column.integers, column.characters.size)
        return take_column(&column)
    finally:
        free_column(&column)


def decode_strings(const uint8_t[::1] data, const int64_t[::1] offsets):
    """The cells as a list of str."""
    cdef list strings = []
    cdef Py_ssize_t row
    cdef Text cell
    cdef InterruptCounter interrupts = 0
    for row in range(offsets.shape[0] - 1):
        poll_interrupt(&interrupts, STEPS_PER_CELL)
        cell = cell_at(data, offsets, row)
        strings.append(PyUnicode_DecodeUTF8(<const char*>cell.start, cell.length, "surrogatepass"))
    return strings
