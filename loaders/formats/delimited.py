"""Reads edge lists, CSV and TSV: text with one row on each line, split at a separator."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from coterie.cyext.delimited import Parser, ParseStatus, split_records
from coterie.loaders.cells import RawTable, Texts
from coterie.loaders.errors import LoadError, option
from coterie.loaders.infer.headers import Schema
from coterie.loaders.infer.layout import LAYOUT_ROWS, Layout, find_layout
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.text import MAX_RECORD, TextBlocks, UnreadableTextError
from coterie.loaders.options import Options

_UNIT_SEPARATOR = "\x1f"
_SEPARATOR_WORDS = {
    _UNIT_SEPARATOR: "the given separator",
    " ": "spaces or tabs",
    "\t": "tabs",
    ",": "commas",
    ";": "semicolons",
}
_FORMAT_OF = {" ": "edgelist", "\t": "tsv"}
# Spreadsheets write semicolons where the comma is the decimal mark, and commas where it is not.
_DECIMAL_OF = {";": ","}
_FAILED_FORMULA = re.compile(rb"#(N/A|NV|DIV/0!|REF!|VALUE!|NAME\?|NUM!|NULL!)(?=[\t;,|])")

_RULE = rb"(?=[^\r\n]*(?:--|==|\|:?-))[-=+|:,; \t]++"
_END = rb"(?:\r\n|\r|\n)"
_TOP = re.compile(
    rb"(?P<border>%b%b)?(?P<header>[^\r\n]+%b)(?P<rule>%b)(?=[\r\n])" % (_RULE, _END, _END, _RULE)
)
_COUNT = rb"\(\d+ rows?(?: affected)?\)|\d+ rows? in set[^\r\n]*"
_LAST_COUNT = re.compile(rb"(?<![^\r\n])(?:%b)\s*\Z" % _COUNT)
_LAST_BORDER = re.compile(rb"(?<![^\r\n])\+-[-+]*+\s*\Z")
_TAIL = 4096


def read_edge_list(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    return read_delimited(file, schema, replace(options, separator=options.separator or " "))


def read_tsv(file: OpenFile, schema: Schema, options: Options) -> RawTable:
    return read_delimited(file, schema, replace(options, separator=options.separator or "\t"))


def read_delimited(
    file: OpenFile, schema: Schema, options: Options, layout: Layout | None = None
) -> RawTable:
    """Finds the layout unless the format fixes it."""
    text = TextBlocks(file, options.encoding)
    frame = Frame()
    blocks: Iterator[bytes] = map(frame.without_bottom, text)
    if len(mark := (options.separator or "").encode()) > 1:  # the tokenizer splits at one byte
        blocks = (block.replace(mark, _UNIT_SEPARATOR.encode()) for block in blocks)
        options = replace(options, separator=_UNIT_SEPARATOR)
    sample, first_line = _take_sample(blocks, file.name, options)
    sample = frame.without_top(sample)
    if frame.marks_header and options.header is None:
        options = replace(options, header=True)
    layout = layout or find_layout(sample, file.name, first_line, schema, options)
    parser = Parser(
        layout.separator.encode(),
        options.quote.encode(),
        options.comment_marks,
        min_width=layout.min_width,
        width=len(layout.names),
        header=layout.header_line,
        line=first_line + _count_lines(sample[: layout.offset]),
    )
    _feed(parser, chain([sample[layout.offset :]], blocks), file.name, layout)
    columns = tuple(Texts(*cells) if isinstance(cells, tuple) else cells for cells in parser.take_columns())

    starts_with_numbers = parser.n_rows > 0 and not isinstance(columns[0], Texts)
    if options.comment is None and parser.rowlike_comments["count"] and not starts_with_numbers:
        raise LoadError(
            f"{file.name}, line {parser.rowlike_comments['first_line']}: this starts like a comment but "
            "has the fields of a row; pass "
            + option("comment", '""')
            + " to read such lines as rows, or "
            + option("comment", '"#%"')
            + " to skip them"
        )
    rows, shifts = parser.line_shifts()
    return RawTable(
        source=file.name,
        format=_FORMAT_OF.get(layout.separator, "csv"),
        names=layout.names,
        columns=columns,
        place=lambda row: f"{file.name}, line {row + shifts[bisect_right(rows, row) - 1]}",
        notes=(*text.notes, *frame.notes, *layout.notes, *_skipped_lines(parser)),
        usual_decimal=_DECIMAL_OF.get(layout.separator, "."),
    )


def _count_lines(lines: bytes) -> int:
    return lines.count(b"\n") + lines.count(b"\r") - lines.count(b"\r\n")


def _take_sample(blocks: Iterator[bytes], name: str, options: Options) -> tuple[bytes, int]:
    """Enough of the first lines to find the layout, less those to skip, and the number of the first."""
    taken: list[bytes] = []
    n_skipped = n_rows = 0
    try:
        for block in blocks:
            if n_skipped < options.skip:
                lines = block.splitlines(keepends=True)
                block = b"".join(lines[options.skip - n_skipped :])
                n_skipped = min(options.skip, n_skipped + len(lines))
            taken.append(block)
            n_rows += len(split_records(block, b" ", b"", options.comment_marks, LAYOUT_ROWS))
            if n_rows >= LAYOUT_ROWS:
                break
    except UnreadableTextError as error:
        raise LoadError(
            f"{name}, line {n_skipped + sum(map(_count_lines, taken)) + 1}: " + str(error)
        ) from None
    return b"".join(taken), n_skipped + 1


def _feed(parser: Parser, blocks: Iterator[bytes], name: str, layout: Layout) -> None:
    unfinished = b""  # a record whose quotes run on into the next block
    try:
        for block in blocks:
            block = unfinished + block
            if b"#" in block and (failed := _first_failed_formula(block)):
                raise LoadError(
                    f"{name}, line {parser.line + _count_lines(block[: failed.start()])}: "
                    f"{failed[0].decode()} is a spreadsheet's error; correct or remove the row"
                )
            status, offset = parser.feed(block)
            unfinished = block[offset:]
            if status not in (ParseStatus.COMPLETE, ParseStatus.OPEN_QUOTE) or len(unfinished) > MAX_RECORD:
                break
    except UnreadableTextError as error:
        raise LoadError(f"{name}, line {parser.line + _count_lines(unfinished)}: " + str(error)) from None
    if status != ParseStatus.COMPLETE:
        raise LoadError(f"{name}, line {parser.line}: " + _explain(status, parser.n_fields, layout))


def _first_failed_formula(block: bytes) -> re.Match[bytes] | None:
    """One that starts a line, which would pass for a comment."""
    found = _FAILED_FORMULA.finditer(block)
    return next((each for each in found if block[max(each.start() - 1, 0) : each.start()] in b"\r\n"), None)


def _explain(status: ParseStatus, n_fields: int, layout: Layout) -> str:
    if status == ParseStatus.OPEN_QUOTE:
        return (
            "a quote is never closed; close it, or pass "
            + option("quote", '""')
            + " if quotes are ordinary characters"
        )
    if status == ParseStatus.TEXT_AFTER_QUOTE:
        return (
            "text follows a closing quote; double a quote inside quotes, or pass "
            + option("quote", '""')
            + " to keep them all"
        )
    found = "1 field" if n_fields == 1 else f"{n_fields} fields"
    expected = (
        f"the header has {layout.min_width}" if layout.header_line else f"other rows have {len(layout.names)}"
    )
    separators = _SEPARATOR_WORDS.get(layout.separator, repr(layout.separator))
    fix = "complete or remove the line" if n_fields < layout.min_width else "quote a field that holds one"
    if layout.header_line and n_fields == layout.min_width + 1:
        fix += ", add a name to the header if the rows start with R's row names"
    return f"{found} where {expected}, split at {separators}; {fix}, or pass another " + option(
        "separator", ...
    )


def _skipped_lines(parser: Parser) -> Iterator[str]:
    for what, skipped in (
        ("comments among the rows", parser.comments),
        ("repeats of the header", parser.repeated_headers),
    ):
        if skipped["count"]:
            yield f"skipped {what}: {skipped['count']:,}, the first at line {skipped['first_line']}"


class Frame:
    """Takes the rules and the count of rows off one file's blocks."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.marks_header = False

    def without_top(self, sample: bytes) -> bytes:
        top = _TOP.match(sample)
        if not top or top["header"].count(b'"') % 2:
            return sample
        self.notes.append("the rule under the first line was skipped")
        # One unbroken rule may underline a title, and a comment is no header.
        is_divided = re.search(rb"[-=][+|:,; \t]+[-=]", top["rule"])
        self.marks_header = bool(is_divided) and not top["header"].startswith((b"#", b"%"))
        return (b"\r\n" if top["border"] else b"") + top["header"] + b" " + sample[top.end() :]

    def without_bottom(self, block: bytes) -> bytes:
        for pattern in _LAST_COUNT, _LAST_BORDER:
            if found := pattern.search(block, max(0, len(block) - _TAIL)):
                block = block[: found.start()] + re.sub(rb"[^\r\n]+", b" ", found[0])
                if pattern is _LAST_COUNT:
                    self.notes.append(f"the last line, {found[0].strip().decode()!r}, was skipped")
        return block
