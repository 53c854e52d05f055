# Parses a column of text as numbers or times. Builds on cells.pxi.
# Each cell gets a CellKind, from which the caller decides what the column is.

from libc.stdint cimport INT64_MAX, int64_t, uint8_t, uint64_t
from libc.stdlib cimport strtod
from libc.string cimport strlen
from libcpp.string cimport string, to_string

from interrupts cimport InterruptCounter, poll_interrupt

import numpy as np

cpdef enum CellKind:
    MISSING  # empty, or a word such as NaN or null
    INTEGER  # plain
    CODE  # digits that are no plain integer: 007, +7, or too many
    DECIMAL
    LOCAL_DATE  # ISO 8601 with no zone
    ZONED_DATE
    OTHER

cdef struct Scanner:
    const uint8_t* at
    const uint8_t* end

cdef struct ParsedTime:
    int64_t whole  # seconds since 1970 for a date, else the number rounded down
    int64_t billionths

cdef double[23] POWERS_OF_TEN = [float(10 ** int(exponent)) for exponent in range(23)]
cdef int[12] DAYS_IN_MONTH = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
cdef int64_t BILLION = 1_000_000_000


cdef inline bint accept(Scanner* scanner, uint8_t byte) noexcept nogil:
    if scanner.at < scanner.end and scanner.at[0] == byte:
        scanner.at += 1
        return True
    return False


cdef inline Text accept_digits(Scanner* scanner) noexcept nogil:
    cdef const uint8_t* start = scanner.at
    while scanner.at < scanner.end and is_digit(scanner.at[0]):
        scanner.at += 1
    return Text(start, scanner.at - start)


cdef inline int accept_number(Scanner* scanner, int n_digits) noexcept nogil:
    """The value of exactly so many digits, or -1."""
    cdef int i, value = 0
    if scanner.end - scanner.at < n_digits:
        return -1
    for i in range(n_digits):
        if not is_digit(scanner.at[i]):
            return -1
        value = 10 * value + (scanner.at[i] - c'0')
    scanner.at += n_digits
    return value


cdef inline uint64_t with_digits(uint64_t value, Text digits) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(digits.length):
        value = 10 * value + (digits.start[i] - c'0')
    return value


cdef bint equals_word(Text cell, const char* lowercase) noexcept nogil:
    cdef Py_ssize_t i
    if cell.length != <Py_ssize_t>strlen(lowercase):
        return False
    for i in range(cell.length):
        if cell.start[i] | 0x20 != lowercase[i]:
            return False
    return True


cdef inline bint is_missing(Text cell) noexcept nogil:
    if cell.length == 0:
        return True
    return cell.length <= 4 and not is_digit(cell.start[0]) and (
        equals_word(cell, b"nan") or equals_word(cell, b"na") or equals_word(cell, b"n/a")
        or equals_word(cell, b"#n/a")
        or equals_word(cell, b"null") or equals_word(cell, b"none") or equals_word(cell, b"-")
    )


cdef double nearest_double(Text whole, Text fraction, int64_t exponent) except? -1 nogil:
    cdef uint64_t mantissa
    cdef string digits
    exponent -= fraction.length
    if whole.length + fraction.length <= 15 and -22 <= exponent <= 22:
        # Both operands are exact, so the result is rounded once (Clinger, 1990).
        mantissa = with_digits(with_digits(0, whole), fraction)
        return mantissa / POWERS_OF_TEN[-exponent] if exponent < 0 else mantissa * POWERS_OF_TEN[exponent]
    # With no decimal mark in its input, strtod does not depend on the locale.
    digits.append(<const char*>whole.start, whole.length)
    digits.append(<const char*>fraction.start, fraction.length)
    digits.push_back(c'e')
    digits.append(to_string(<long long>exponent))
    return strtod(digits.c_str(), NULL)


cdef int read_number(Text cell, uint8_t mark, double* value) except -1 nogil:
    cdef Scanner scanner = Scanner(cell.start, cell.start + cell.length)
    cdef bint negative = accept(&scanner, c'-')
    cdef int64_t integer, exponent = 0
    cdef Text whole, fraction, power
    if not negative:
        accept(&scanner, c'+')
    whole = accept_digits(&scanner)
    cdef bint has_mark = accept(&scanner, mark)
    fraction = accept_digits(&scanner)
    cdef bint has_exponent = accept(&scanner, c'e') or accept(&scanner, c'E')
    cdef bint is_negative_power = has_exponent and not accept(&scanner, c'+') and accept(&scanner, c'-')
    if has_exponent:
        power = accept_digits(&scanner)
        if not 0 < power.length <= 4:
            return OTHER
        exponent = -<int64_t>with_digits(0, power) if is_negative_power else <int64_t>with_digits(0, power)
    if scanner.at != scanner.end or whole.length + fraction.length == 0:
        return OTHER

    value[0] = nearest_double(whole, fraction, exponent) * (-1 if negative else 1)
    if has_mark or has_exponent:
        return DECIMAL
    return INTEGER if read_plain_integer(cell, &integer) else CODE


cdef inline int64_t accept_billionths(Scanner* scanner) noexcept nogil:
    """The digits after a decimal mark; -1 if there are none, or if they are finer than a billionth."""
    cdef Text digits = accept_digits(scanner)
    while digits.length > 9 and digits.start[digits.length - 1] == c'0':
        digits.length -= 1
    if not 0 < digits.length <= 9:
        return -1
    return with_digits(0, digits) * <int64_t>POWERS_OF_TEN[9 - digits.length]


cdef CellKind read_numeric_time(Text cell, ParsedTime* time) noexcept nogil:
    cdef Scanner scanner = Scanner(cell.start, cell.start + cell.length)
    cdef bint negative = accept(&scanner, c'-')
    cdef Text whole = accept_digits(&scanner)
    cdef uint64_t magnitude = with_digits(0, whole)
    time.billionths = accept_billionths(&scanner) if accept(&scanner, c'.') or accept(&scanner, c',') else 0
    if scanner.at != scanner.end or time.billionths < 0:
        return OTHER
    if not 0 < whole.length <= 19 or magnitude > <uint64_t>INT64_MAX:
        return OTHER
    time.whole = -<int64_t>magnitude if negative else <int64_t>magnitude
    if negative and time.billionths:
        time[0] = ParsedTime(time.whole - 1, BILLION - time.billionths)
    return DECIMAL


cdef bint accept_day(Scanner* scanner, ParsedTime* time) noexcept nogil:
    cdef int year = accept_number(scanner, 4)
    cdef int month = accept_number(scanner, 2) if accept(scanner, c'-') else -1
    cdef int day = accept_number(scanner, 2) if accept(scanner, c'-') else -1
    cdef bint leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    if year < 1 or not 1 <= month <= 12 or not 1 <= day <= DAYS_IN_MONTH[month - 1] + (leap and month == 2):
        return False
    # In a year that starts in March the leap day comes last, and the months follow a linear rule.
    if month <= 2:
        year -= 1
        month += 12
    cdef int64_t days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * (month - 3) + 2) // 5
    time[0] = ParsedTime(86400 * (days + day - 719469), 0)
    return True


cdef bint accept_clock(Scanner* scanner, ParsedTime* time) noexcept nogil:
    cdef int hour = accept_number(scanner, 2)
    cdef int minute = accept_number(scanner, 2) if accept(scanner, c':') else -1
    cdef int second = 0
    if accept(scanner, c':'):
        second = accept_number(scanner, 2)
        if accept(scanner, c'.') or accept(scanner, c','):
            time.billionths = accept_billionths(scanner)
    time.whole += 3600 * hour + 60 * minute + second
    if hour == 24:
        return minute == 0 and second == 0 and time.billionths == 0
    return 0 <= hour < 24 and 0 <= minute < 60 and 0 <= second < 60 and time.billionths >= 0


cdef bint accept_zone(Scanner* scanner, ParsedTime* time) noexcept nogil:
    accept(scanner, c' ')
    cdef Text rest = Text(scanner.at, scanner.end - scanner.at)
    if equals_word(rest, b"z") or equals_word(rest, b"utc") or equals_word(rest, b"gmt"):
        return True
    cdef bint west = accept(scanner, c'-')
    if not west and not accept(scanner, c'+'):
        return False
    cdef int hours = accept_number(scanner, 2)
    cdef int minutes = 0
    if accept(scanner, c':') or scanner.at < scanner.end:
        minutes = accept_number(scanner, 2)
    time.whole += (3600 * hours + 60 * minutes) * (1 if west else -1)
    return 0 <= hours < 24 and 0 <= minutes < 60 and scanner.at == scanner.end


cdef CellKind read_time(Text cell, ParsedTime* time) noexcept nogil:
    cdef Scanner scanner = Scanner(cell.start, cell.start + cell.length)
    if not accept_day(&scanner, time):
        return read_numeric_time(cell, time)
    if scanner.at == scanner.end:
        return LOCAL_DATE
    if not (accept(&scanner, c'T') or accept(&scanner, c't') or accept(&scanner, c' ')):
        return OTHER
    if not accept_clock(&scanner, time):
        return OTHER
    if scanner.at == scanner.end:
        return LOCAL_DATE
    return ZONED_DATE if accept_zone(&scanner, time) else OTHER


def parse_integers(const uint8_t[::1] data, const int64_t[::1] offsets):
    """(values, kinds), where a kind is INTEGER, MISSING or OTHER."""
    cdef Py_ssize_t row, n_rows = offsets.shape[0] - 1
    cdef int64_t[::1] values = np.zeros(n_rows, np.int64)
    cdef uint8_t[::1] kinds = np.empty(n_rows, np.uint8)
    cdef Text cell
    cdef InterruptCounter interrupts = 0
    with nogil:
        for row in range(n_rows):
            poll_interrupt(&interrupts, STEPS_PER_CELL)
            cell = cell_at(data, offsets, row)
            if read_plain_integer(cell, &values[row]):
                kinds[row] = INTEGER
            else:
                kinds[row] = MISSING if is_missing(cell) else OTHER
    return values.base, kinds.base


def parse_numbers(const uint8_t[::1] data, const int64_t[::1] offsets, uint8_t mark):
    """(values, kinds), given the decimal mark. A cell that is MISSING or OTHER has the value NaN."""
    cdef Py_ssize_t row, n_rows = offsets.shape[0] - 1
    cdef double[::1] values = np.full(n_rows, np.nan)
    cdef uint8_t[::1] kinds = np.empty(n_rows, np.uint8)
    cdef Text cell
    cdef InterruptCounter interrupts = 0
    with nogil:
        for row in range(n_rows):
            poll_interrupt(&interrupts, STEPS_PER_CELL)
            cell = cell_at(data, offsets, row)
            kinds[row] = MISSING if is_missing(cell) else read_number(cell, mark, &values[row])
    return values.base, kinds.base


def parse_times(const uint8_t[::1] data, const int64_t[::1] offsets):
    """(whole, billionths, kinds). A number is DECIMAL; a date counts seconds since 1970."""
    cdef Py_ssize_t row, n_rows = offsets.shape[0] - 1
    cdef int64_t[::1] whole = np.empty(n_rows, np.int64)
    cdef int64_t[::1] billionths = np.empty(n_rows, np.int64)
    cdef uint8_t[::1] kinds = np.empty(n_rows, np.uint8)
    cdef Text cell
    cdef ParsedTime time
    cdef InterruptCounter interrupts = 0
    with nogil:
        for row in range(n_rows):
            poll_interrupt(&interrupts, STEPS_PER_CELL)
            cell = cell_at(data, offsets, row)
            time = ParsedTime(0, 0)
            kinds[row] = MISSING if is_missing(cell) else read_time(cell, &time)
            whole[row] = time.whole
            billionths[row] = time.billionths
    return whole.base, billionths.base, kinds.base
