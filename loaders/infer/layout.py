"""Works out from a file's first rows how its fields are split, and where its header and its rows start."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from coterie.cyext.delimited import split_records
from coterie.loaders.errors import LoadError, option
from coterie.loaders.infer.flow_logs import find_flow_log
from coterie.loaders.infer.headers import (
    COMMON_NAMES,
    DOUBTFUL_NAMES,
    ROW_NAMES,
    Schema,
    check_width,
    normalised,
)
from coterie.loaders.infer.neo4j_exports import is_export_header
from coterie.loaders.options import Options

READ_AS_ROW = "was read as a row; " + option("header", "True") + " makes it a header"
LAYOUT_ROWS = 60
MAX_TITLE_ROWS = 20
SEPARATORS = ("\t", ";", "|", ",", " ")  # in order of preference; a space stands for any run of blanks

_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*([eE][-+]?\d+)?")
_VALUE = re.compile(rf"(?i){_NUMBER.pattern}|\d{{1,4}}[-/.]\d\d?[-/.]\d\d?.*|-?inf|nan?|n/a|null|none|-")
_BADLY_SPLIT = re.compile(r'[\t;|,"]|^[-\d.]+ +[-\d. ]+$')
_EXCEL_HINT = re.compile(rb'"?sep=([\t;|,])"?[\r\n]')


class Row(NamedTuple):
    line: int
    start: int
    stop: int
    fields: list[str]

    @property
    def filled(self) -> int:
        """The number of fields up to the last that is not empty."""
        return max((i + 1 for i, field in enumerate(self.fields) if field), default=0)


@dataclass(frozen=True)
class Layout:
    separator: str
    names: tuple[str, ...]  # one for each column, empty where there is none
    min_width: int
    offset: int = 0  # where the rows start
    header_line: bytes = b""
    notes: tuple[str, ...] = ()


def find_layout(sample: bytes, name: str, first_line: int, schema: Schema, options: Options) -> Layout:
    """`sample` is whole lines from the top of the file `name`, the first of which is `first_line`."""
    hint = _EXCEL_HINT.match(sample)
    separator = options.separator or (hint[1].decode() if hint else _find_separator(sample, schema, options))
    rows = [row._replace(line=row.line + first_line - 1) for row in _split(sample, separator, options)]
    check_width(max((len(row.fields) for row in rows), default=0), name)
    offset = rows.pop(0).stop if hint and rows else 0
    if not rows:
        return Layout(separator, (), 0, offset)

    if separator in " \t" and options.header is not False and _has_row_names(rows, sample):
        note = f"the header is one short, as R writes it, so the first column is {ROW_NAMES}"
        return Layout(separator, (ROW_NAMES, *rows[0].fields), rows[1].filled, rows[0].stop, notes=(note,))
    n_titles, has_header, notes = find_header(rows, name, schema, options)
    if n_titles:
        offset = rows[n_titles - 1].stop
        notes.append(f"what stands above line {rows[n_titles].line} was skipped as a title")
    rows = rows[n_titles:]
    if has_header:
        header = rows[0]
        names = tuple(field.strip() for field in header.fields)
        line = sample[header.start : header.stop].rstrip(b"\r\n")
        return Layout(separator, names, header.filled, header.stop, line, tuple(notes))

    width = Counter(len(row.fields) for row in rows).most_common(1)[0][0] or 1
    min_width = max((row.filled for row in rows if len(row.fields) == width), default=width)
    names = _commented_header(sample[: rows[0].start], separator, schema)
    if len(names) == width and options.header is None:
        return Layout(separator, names, min_width, rows[0].start)
    return Layout(separator, ("",) * width, min_width, offset, notes=tuple(notes))


def _split(sample: bytes, separator: str, options: Options) -> list[Row]:
    quote = options.quote.encode()
    return [
        Row(*row)
        for row in split_records(sample, separator.encode(), quote, options.comment_marks, LAYOUT_ROWS)
    ]


def _find_separator(sample: bytes, schema: Schema, options: Options) -> str:
    splits = {mark: _split(sample, mark, options) for mark in SEPARATORS if mark.encode() in sample}
    splits[" "] = _split(sample, " ", options)
    best = max(splits, key=lambda mark: _score(splits[mark], schema))
    if _score(splits[best], schema)[1] == 0:
        return ","  # no row has two fields
    if best == " " and len(schema.keys) == 1 and len(splits[" "][0].fields) == 1:
        return ","  # a single column of names, some of two words
    # Between bare numbers, tabs and spaces are often mixed.
    only_numbers = all(_NUMBER.fullmatch(field) for row in splits[best] for field in row.fields)
    return " " if best == "\t" and only_numbers else best


def _score(rows: Sequence[Row], schema: Schema) -> tuple[bool, int, int]:
    """A separator is better if it shows a header, then if more rows agree, then if fields look whole."""
    widths = Counter(len(row.fields) for row in rows if len(row.fields) > 1)
    if not widths:
        return False, 0, 0
    width, agreeing = widths.most_common(1)[0]
    has_header = any(len(row.fields) == width and _names_roles(row, schema) for row in rows[:MAX_TITLE_ROWS])
    fields = [field for row in rows for field in row.fields]
    badly_split = sum(1 for field in fields if _BADLY_SPLIT.search(field) and not _NUMBER.fullmatch(field))
    return has_header, agreeing, -badly_split


def _names_roles(row: Row, schema: Schema) -> bool:
    if all(_NUMBER.fullmatch(field) for field in row.fields):
        return False
    roles = schema.match(row.fields)
    is_known = find_flow_log(row.fields) or is_export_header(row.fields, [])
    return all(role in roles for role in schema.telltale) or bool(is_known)


def find_header(
    rows: Sequence[Row], name: str, schema: Schema, options: Options, line: str = "line"
) -> tuple[int, bool, list[str]]:
    """The number of title rows, whether a header follows them, and notes, which call a row a `line`."""
    if options.header is False:
        return 0, False, []
    for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
        below = rows[index + 1 :]
        if not _names_roles(row, schema) or _is_mere_data(row, below, schema):
            continue
        if below and row.filled < min(other.filled for other in below) and _names_roles(below[0], schema):
            continue  # a title, such as "Name", above the true header
        if not any(_may_be_data(above, row, below) for above in rows[:index]):
            return index, True, []
        if options.header or rows[0].fields == row.fields:
            return 0, True, []
        raise LoadError(
            f"{name}, {line} {row.line}: this looks like a header, but there are rows above it; pass "
            + option("skip", str(row.line - 1))
            + " if it is one, or else say with "
            + option("header", ...)
            + f" whether {line} {rows[0].line} is"
        )

    n_titles = _count_titles(rows)
    first, below = rows[n_titles], rows[n_titles + 1 :]
    if options.header:
        return n_titles, bool(first.fields), []
    if looks_like_header(first, below):
        return (
            n_titles,
            True,
            [f"{line} {first.line} was read as a header; " + option("header", "False") + " makes it a row"],
        )
    if not _value_columns(rows[n_titles:]):
        return (
            0,
            False,
            [f"{line} {rows[0].line} " + READ_AS_ROW],
        )
    return n_titles, False, []


def looks_like_header(row: Row, below: Sequence[Row]) -> bool:
    is_export = is_export_header(row.fields, [other.fields for other in below])
    return is_export or _heads_values(row, below) or _is_common_header(row, below)


def _has_row_names(rows: Sequence[Row], sample: bytes) -> bool:
    """Whether R's write.table wrote this: a quoted number starts each row, and the header leaves it out."""
    header, *below = rows
    numbers = {
        row.fields[0] for row in below if row.filled == header.filled + 1 and row.fields[0].isdecimal()
    }
    return 0 < len(numbers) == len(below) and all(sample.startswith(b'"', row.start) for row in rows)


def _value_columns(rows: Sequence[Row]) -> set[int]:
    """The columns that hold numbers or dates and nothing else."""
    values, words = set(), set()
    for row in rows:
        for column, field in enumerate(row.fields):
            if _VALUE.fullmatch(field):
                values.add(column)
            elif field:
                words.add(column)
    return values - words


def _heads_values(row: Row, below: Sequence[Row]) -> bool:
    """Whether the row is all words, with numbers or dates under one of them."""
    if _value_columns([row]):
        return False
    headed = [column for column in _value_columns(below) if column < len(row.fields) and row.fields[column]]
    # Numbers in the second column prove nothing if its word is an id in the first, as in "ann bob", "bob 7".
    if headed in ([0], [1]) and any(row.fields[headed[0]] in other.fields[:2] for other in below):
        return False
    return bool(headed)


def _is_common_header(row: Row, below: Sequence[Row]) -> bool:
    words = {field for field in row.fields if field}
    recurs = any(words.intersection(other.fields) for other in below)
    return bool(words) and not recurs and all(normalised(word) in COMMON_NAMES for word in words)


def _is_mere_data(row: Row, below: Sequence[Row], schema: Schema) -> bool:
    """Whether names such as "user1 user2" or "u v" are ids, as the rows beneath them are."""
    roles = schema.match(row.fields)
    if not roles.keys() >= set(schema.telltale):  # it is the header of a flow log or an export
        return False
    names = [normalised(row.fields[roles[role]]) for role in schema.telltale]
    if _value_columns([row]):
        return names != list(schema.telltale)
    if not DOUBTFUL_NAMES.issuperset(names) or _heads_values(row, below):
        return False
    stems = {_stem(field) for other in below for field in other.fields[: len(row.fields)] if field}
    return not below or any(_stem(name) in stems for name in names)


def _stem(name: str) -> str:
    return re.sub(r"(\d+|\D)$", "", normalised(name))


def _may_be_data(row: Row, header: Row, below: Sequence[Row]) -> bool:
    return row.filled == header.filled and _value_columns(below) <= _value_columns([row])


def _count_titles(rows: Sequence[Row]) -> int:
    """Leading rows that start with a word and are not as wide as the table."""
    width = Counter(row.filled for row in reversed(rows)).most_common(1)[0][0]
    for index, row in enumerate(rows[:MAX_TITLE_ROWS]):
        if row.filled == width:
            above_header = looks_like_header(row, rows[index + 1 :])
            return index if above_header or 0 in _value_columns(rows[index:]) else 0
        if not row.fields or not row.fields[0][:1].isalpha() or (row.filled > 1 and _lacks_last(row, width)):
            break
    return 0


def _lacks_last(row: Row, width: int) -> bool:
    """Whether the row is a full one whose last fields are empty."""
    return len(row.fields) == width and bool(_value_columns([row]))


def _commented_header(above: bytes, separator: str, schema: Schema) -> tuple[str, ...]:
    """The names, if any, in a last comment such as SNAP's "# FromNodeId ToNodeId"."""
    above = above.rstrip()
    comment = above[max(above.rfind(b"\n"), above.rfind(b"\r")) + 1 :].strip()
    rows = _split(comment.lstrip(b"#% ") + b"\n", separator, Options(comment=""))
    if not comment.startswith((b"#", b"%")) or not rows or not _names_roles(rows[0], schema):
        return ()
    roles = {column: role for role, column in schema.match(rows[0].fields).items()}
    return tuple(roles.get(column, name) for column, name in enumerate(rows[0].fields))
