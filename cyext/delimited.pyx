"""Parses delimited text into columns, in one pass and one block of lines at a time.

Fields are split at one byte, or at runs of spaces and tabs if the separator is a space. Quoting follows
RFC 4180. Blanks around a field and empty rows are dropped.
"""

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcmp
from libcpp.string cimport string
from libcpp.vector cimport vector

include "delimited_parts/cells.pxi"
include "delimited_parts/records.pxi"
include "delimited_parts/values.pxi"


cdef struct Skipped:
    int64_t count
    int64_t first_line


cdef inline void count_skipped(Skipped* skipped, int64_t line) noexcept nogil:
    if skipped.count == 0:
        skipped.first_line = line
    skipped.count += 1


@cython.final
cdef class Parser:
    """Collects rows of `min_width` to `width` fields, padding short ones. For use by one thread.

    A line that repeats `header` is skipped. `line` is the number of the next line to be read.
    """

    cdef Syntax syntax
    cdef Py_ssize_t min_width, width
    cdef string header
    cdef vector[Column] columns
    cdef vector[Field] fields
    cdef vector[int64_t] integers  # the row that is being read by the fast path
    cdef bint all_integers
    # Row r is on line r + shift. A shift is recorded only at the rows where it changes.
    cdef vector[int64_t] shift_rows, shifts
    cdef readonly int64_t line, n_rows
    cdef readonly Py_ssize_t n_fields  # of a record with the WRONG_WIDTH
    cdef readonly Skipped comments  # after the first row
    cdef readonly Skipped rowlike_comments  # that have the fields of a row
    cdef readonly Skipped repeated_headers

    def __cinit__(
        self, bytes separator, bytes quote, bytes comments, *,
        Py_ssize_t min_width, Py_ssize_t width, bytes header, int64_t line,
    ):
        self.syntax = make_syntax(separator, quote, comments)
        self.min_width = min_width
        self.width = width
        self.header = header
        self.line = line
        self.columns.resize(width)
        self.integers.resize(width)
        self.all_integers = width > 0

    def __dealloc__(self):
        cdef size_t i
        for i in range(self.columns.size()):
            free_column(&self.columns[i])

    def feed(self, bytes data):
        """Reads whole lines. Returns a ParseStatus, and the offset of the first record that was not read."""
        cdef Cursor record, cursor = make_cursor(data, self.line)
        cdef const uint8_t* origin = cursor.at
        cdef int status = COMPLETE
        with nogil:
            while cursor.at < cursor.end:
                if self.all_integers and self.read_integer_row(&cursor):
                    continue
                record = cursor
                status = self.read_record(&cursor)
                if status != COMPLETE:
                    cursor = record
                    break
        self.line = cursor.line
        return ParseStatus(status), cursor.at - origin

    def take_columns(self):
        """Hands over each column, as an int64 array or as (data, offsets). Call it once, at the end."""
        return [take_column(&self.columns[i]) for i in range(self.width)]

    def line_shifts(self):
        """(rows, shifts): from rows[i] on, a row's line number is its position plus shifts[i]."""
        return self.shift_rows, self.shifts

    cdef inline int read_integer_row(self, Cursor* cursor) except -1 nogil:
        """The fast path, for unsigned integers with one separator between. Returns whether it applied."""
        cdef const uint8_t* at = cursor.at
        cdef const uint8_t* start
        cdef Py_ssize_t i, last = self.width - 1
        cdef uint64_t value
        for i in range(last + 1):
            start = at
            value = 0
            while is_digit(at[0]):
                value = 10 * value + (at[0] - c'0')
                at += 1
            if not 0 < at - start <= 18 or (start[0] == c'0' and at - start > 1):
                return False
            if not self.syntax.meaning[at[0]] & (LINE_BREAK if i == last else SEPARATOR):
                return False
            self.integers[i] = value
            at += 1
        for i in range(last + 1):
            append_integer(&self.columns[i].integers, self.integers[i])
        self.count_row(cursor.line)
        cursor.at = at - 1
        finish_line(&self.syntax, cursor)
        return True

    cdef int read_record(self, Cursor* cursor) except -1 nogil:
        cdef int64_t line = cursor.line
        cdef Py_ssize_t i
        if is_comment(&self.syntax, cursor):
            self.skip_comment(cursor)
            return COMPLETE
        if self.repeats_header(cursor):
            count_skipped(&self.repeated_headers, line)
            finish_line(&self.syntax, cursor)
            return COMPLETE
        cdef int status = split_record(&self.syntax, cursor, self.fields)
        if status != COMPLETE or count_filled(self.fields) == 0:
            return status
        if not self.fields_fit():
            self.n_fields = self.fields.size()
            return WRONG_WIDTH
        while <Py_ssize_t>self.fields.size() < self.width:
            self.fields.push_back(Field(Text(cursor.at, 0), 0))
        for i in range(self.width):
            append_field(&self.columns[i], self.fields[i])
            if self.columns[i].is_text:
                self.all_integers = False
        self.count_row(line)
        return COMPLETE

    cdef inline bint fields_fit(self) noexcept nogil:
        return <Py_ssize_t>self.fields.size() >= self.min_width and count_filled(self.fields) <= self.width

    cdef inline bint repeats_header(self, const Cursor* cursor) noexcept nogil:
        cdef Py_ssize_t length = self.header.size()
        return (
            0 < length < cursor.end - cursor.at
            and self.syntax.meaning[cursor.at[length]] & LINE_BREAK
            and memcmp(cursor.at, self.header.data(), length) == 0
        )

    cdef int skip_comment(self, Cursor* cursor) except -1 nogil:
        cdef Cursor comment = Cursor(skip_blanks(&self.syntax, cursor.at), NULL, cursor.line)
        if self.n_rows:
            count_skipped(&self.comments, cursor.line)
        finish_line(&self.syntax, cursor)
        comment.end = cursor.at
        if is_bare_comment_mark(&self.syntax, comment.at):
            return 0
        if split_record(&self.syntax, &comment, self.fields) == COMPLETE and self.fields_fit():
            count_skipped(&self.rowlike_comments, cursor.line - 1)
        return 0

    cdef inline int count_row(self, int64_t line) except -1 nogil:
        if self.shifts.empty() or self.shifts.back() != line - self.n_rows:
            self.shift_rows.push_back(self.n_rows)
            self.shifts.push_back(line - self.n_rows)
        self.n_rows += 1
        return 0
