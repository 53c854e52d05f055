# Splits one record of delimited text into fields. Builds on cells.pxi.
# The input always ends with a line break, which stops every scan but one within quotes.

from cpython.unicode cimport PyUnicode_DecodeUTF8
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset
from libcpp.vector cimport vector

cpdef enum ParseStatus:
    COMPLETE
    OPEN_QUOTE  # the input ends inside quotes
    TEXT_AFTER_QUOTE
    WRONG_WIDTH

cdef enum:  # what a byte can mean, as bits
    BLANK = 1
    SEPARATOR = 2
    LINE_BREAK = 4
    QUOTE = 8
    COMMENT = 16

cdef struct Syntax:
    uint8_t[256] meaning
    bint splits_at_blanks

cdef struct Cursor:
    const uint8_t* at
    const uint8_t* end
    int64_t line

cdef struct Field:
    Text text
    uint8_t doubled_quote  # the quote, if the text holds it doubled; else 0


cdef Syntax make_syntax(bytes separator, bytes quote, bytes comments):
    cdef Syntax syntax
    cdef uint8_t byte
    memset(&syntax, 0, sizeof(Syntax))
    syntax.splits_at_blanks = separator == b" "
    for byte in b" \t":
        syntax.meaning[byte] = BLANK | SEPARATOR if syntax.splits_at_blanks else BLANK
    for byte in comments:
        syntax.meaning[byte] = COMMENT
    for byte in quote:
        syntax.meaning[byte] = QUOTE
    if not syntax.splits_at_blanks:
        syntax.meaning[<uint8_t>separator[0]] = SEPARATOR
    for byte in b"\r\n":
        syntax.meaning[byte] = LINE_BREAK
    return syntax


cdef Cursor make_cursor(bytes data, int64_t line) except *:
    if data and not data.endswith((b"\n", b"\r")):
        raise ValueError("the data must end with a line break")
    cdef const uint8_t* start = data
    return Cursor(start, start + len(data), line)


cdef inline bint is_no_break_space(const uint8_t* at) noexcept nogil:
    return at[0] == 0xC2 and at[1] == 0xA0


cdef inline const uint8_t* skip_blanks(const Syntax* syntax, const uint8_t* at) noexcept nogil:
    while True:
        if syntax.meaning[at[0]] & BLANK:
            at += 1
        elif is_no_break_space(at):
            at += 2
        else:
            return at


cdef inline void finish_line(const Syntax* syntax, Cursor* cursor) noexcept nogil:
    cdef const uint8_t* at = cursor.at
    while not syntax.meaning[at[0]] & LINE_BREAK:
        at += 1
    cursor.at = at + (2 if at[0] == c'\r' and at + 1 < cursor.end and at[1] == c'\n' else 1)
    cursor.line += 1


cdef inline void read_bare_field(const Syntax* syntax, Cursor* cursor, Field* field) noexcept nogil:
    cdef const uint8_t* start = cursor.at
    cdef const uint8_t* stop = start
    while not syntax.meaning[stop[0]] & (SEPARATOR | LINE_BREAK):
        stop += 1
    cursor.at = stop
    while stop > start:
        if syntax.meaning[(stop - 1)[0]] & BLANK:
            stop -= 1
        elif stop - start >= 2 and is_no_break_space(stop - 2):
            stop -= 2
        else:
            break
    field[0] = Field(Text(start, stop - start), 0)


cdef ParseStatus read_quoted_field(const Syntax* syntax, Cursor* cursor, Field* field) noexcept nogil:
    cdef uint8_t quote = cursor.at[0]
    cdef const uint8_t* start = cursor.at + 1
    cdef const uint8_t* at = start
    field.doubled_quote = 0
    while True:
        if at == cursor.end:
            return OPEN_QUOTE
        if at[0] == quote:
            if at[1] != quote:
                break
            field.doubled_quote = quote
            at += 1
        elif at[0] == c'\r' or (at[0] == c'\n' and (at - 1)[0] != c'\r'):
            cursor.line += 1
        at += 1
    field.text = Text(start, at - start)
    cursor.at = at + 1 if syntax.splits_at_blanks else skip_blanks(syntax, at + 1)
    return COMPLETE if syntax.meaning[cursor.at[0]] & (SEPARATOR | LINE_BREAK) else TEXT_AFTER_QUOTE


cdef inline bint is_bare_comment_mark(const Syntax* syntax, const uint8_t* at) noexcept nogil:
    """A comment mark that stands alone, so that it is not the start of a name such as #python."""
    return syntax.meaning[at[0]] & COMMENT and syntax.meaning[at[1]] & (BLANK | LINE_BREAK | COMMENT)


cdef int split_record(const Syntax* syntax, Cursor* cursor, vector[Field]& fields) except -1 nogil:
    """Fills `fields` and returns a ParseStatus. Only a COMPLETE record moves the cursor to the next line."""
    cdef Field field
    cdef ParseStatus status
    fields.clear()
    while True:
        cursor.at = skip_blanks(syntax, cursor.at)
        if syntax.splits_at_blanks and (
            syntax.meaning[cursor.at[0]] & LINE_BREAK
            or (fields.size() >= 2 and cursor.at[0] == c'#' and is_bare_comment_mark(syntax, cursor.at))
        ):
            break
        if syntax.meaning[cursor.at[0]] & QUOTE:
            status = read_quoted_field(syntax, cursor, &field)
            if status != COMPLETE:
                return status
        else:
            read_bare_field(syntax, cursor, &field)
        fields.push_back(field)
        if syntax.meaning[cursor.at[0]] & LINE_BREAK:
            break
        cursor.at += 1
    finish_line(syntax, cursor)
    return COMPLETE


cdef inline bint is_comment(const Syntax* syntax, const Cursor* cursor) noexcept nogil:
    return syntax.meaning[skip_blanks(syntax, cursor.at)[0]] & COMMENT


cdef inline Py_ssize_t count_filled(const vector[Field]& fields) noexcept nogil:
    """The number of fields up to the last that is not empty."""
    cdef Py_ssize_t count = fields.size()
    while count and fields[count - 1].text.length == 0:
        count -= 1
    return count


cdef inline int append_field(Column* column, Field field) except -1 nogil:
    cdef int64_t value
    cdef Py_ssize_t i = 0
    if not column.is_text:
        if read_plain_integer(field.text, &value):
            return append_integer(&column.integers, value)
        convert_to_text(column)
    if field.doubled_quote:
        while i < field.text.length:
            append(&column.characters, field.text.start + i, 1)
            i += 2 if field.text.start[i] == field.doubled_quote else 1
    else:
        append(&column.characters, field.text.start, field.text.length)
    return append_integer(&column.integers, column.characters.size)


cdef str decode_field(Field field):
    text = PyUnicode_DecodeUTF8(<const char*>field.text.start, field.text.length, "replace")
    if field.doubled_quote:
        return text.replace(2 * chr(field.doubled_quote), chr(field.doubled_quote))
    return text


def split_records(bytes data, bytes separator, bytes quote, bytes comments, Py_ssize_t limit):
    """The first records, as (line, start offset, stop offset, fields), without comments and empty rows.

    A line whose quotes are broken has no fields.
    """
    cdef Syntax syntax = make_syntax(separator, quote, comments)
    cdef Cursor start, cursor = make_cursor(data, 1)
    cdef const uint8_t* origin = cursor.at
    cdef vector[Field] fields
    records = []
    while cursor.at < cursor.end and len(records) < limit:
        start = cursor
        if is_comment(&syntax, &cursor):
            finish_line(&syntax, &cursor)
        elif split_record(&syntax, &cursor, fields) != COMPLETE:
            cursor = start
            finish_line(&syntax, &cursor)
            records.append((start.line, start.at - origin, cursor.at - origin, []))
        elif count_filled(fields):
            texts = [decode_field(field) for field in fields]
            records.append((start.line, start.at - origin, cursor.at - origin, texts))
    return records
