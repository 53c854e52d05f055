"""Bytes in any usual encoding to blocks of whole lines in UTF-8."""

import codecs
import math
import re
from collections.abc import Iterator
from itertools import chain

from coterie.loaders.errors import Doubt, LoadError, hint, option
from coterie.loaders.io.files import OpenFile

MAX_RECORD = 4 << 20

_NARROW = ["utf_8", "cp1252"]
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
_SAMPLE_BYTES = 1 << 16
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_STRAY_CONTROL_BYTES = 2
_DOS_END_OF_FILE = b"\x1a"


class UnreadableTextError(Exception):
    """Raised after the lines before the fault were handed over, so that the reader knows its line."""


class TextBlocks:
    """Iterates once over a file's lines, a block at a time. Every block ends with a line break."""

    def __init__(self, file: OpenFile, encoding: str | None) -> None:
        self.notes: list[str] = []
        self._file, self._encoding = file, encoding

    def __iter__(self) -> Iterator[bytes]:
        tail, is_first = b"", True
        for block in self._as_utf8():
            if is_first and len(_CONTROL_BYTES.findall(block[:1024])) > _STRAY_CONTROL_BYTES:
                raise LoadError(f"{self._file.name}: this is a binary file, not an edge list or a table")
            block, is_first = tail + block, False
            text, nul, _ = block.partition(b"\0")
            # A final CR may be half of a CRLF.
            cut = max(text.rfind(b"\n"), text.rfind(b"\r", 0, len(text) - 1)) + 1
            if cut:
                yield _without_marks(text[:cut])
            tail = text[cut:]
            if nul:
                raise UnreadableTextError("a NUL byte, so the file is damaged or is not text")
            if len(tail) > MAX_RECORD:
                raise UnreadableTextError(f"the line is longer than the limit of {MAX_RECORD >> 20} MiB")
        if tail := tail.removesuffix(_DOS_END_OF_FILE):
            yield _without_marks(tail) + b"\n"

    def _as_utf8(self) -> Iterator[bytes]:
        blocks, sample = self._file.blocks(), b""
        if self._encoding is None:
            for block in blocks:
                if not sample and block.isascii() and b"\0" not in block:
                    yield block  # it is the same in any encoding that it could have
                elif len(sample := sample + block) > _SAMPLE_BYTES:
                    break
            if not sample:
                return
            self._encoding = _find_encoding(sample)
            if self._encoding == "cp1252":
                assumed = "the text is not UTF-8 and was read as Windows-1252"
                self.notes.append(Doubt(assumed + hint("encoding", "names another")))
        decoder = codecs.getincrementaldecoder(self._encoding)()
        for block in chain(filter(None, [sample]), blocks, [b""]):
            try:
                yield decoder.decode(block, final=not block).encode()
            except UnicodeError as error:
                if isinstance(error, UnicodeDecodeError):
                    # A UTF-16 or UTF-32 error names the byte order, which a later block does not show.
                    name = error.encoding if error.encoding.startswith("utf") else self._encoding
                    yield error.object[: error.start].decode(name, "replace").encode(errors="replace")
                raise UnreadableTextError(
                    f"the text is not valid {self._encoding}; name its encoding, such as "
                    + option("encoding", '"cp1252"')
                ) from None


def whole_text(file: OpenFile, encoding: str | None) -> tuple[str, list[str]]:
    """For a reader that cannot take a block at a time: the text, and notes about it."""
    blocks, parts = TextBlocks(file, encoding), list[str]()
    try:
        parts.extend(block.decode() for block in blocks)
    except UnreadableTextError as error:
        text = "".join(parts)
        raise LoadError(f"{file.name}, line {line_at(text, len(text))}: " + str(error)) from None
    return "".join(parts), blocks.notes


def line_at(text: str, offset: int) -> int:
    return 1 + text.count("\n", 0, offset) + text.count("\r", 0, offset) - text.count("\r\n", 0, offset)


def _find_encoding(sample: bytes) -> str:
    """The library scores text as prose, and its first choice is wrong for 3% of short tables in UTF-8.

    So among the encodings that it finds possible, a narrow one comes first, unless that gives many NULs.
    """
    from charset_normalizer import from_bytes

    if len(sample) > _SAMPLE_BYTES:  # it may end within a character
        sample = sample[
            : next((end for end in range(len(sample) // 4 * 4 - 4, 0, -4) if sample[end] < 128), None)
        ]
    possible = _NARROW + _WIDE * (b"\0" in sample)  # in a wide encoding, each separator and line end has one
    matches = from_bytes(sample, cp_isolation=possible, threshold=math.inf, preemptive_behaviour=False)
    ranks = {name: rank for rank, name in enumerate(_NARROW)}
    best = min(
        matches,
        key=lambda match: (
            8 * str(match).count("\0") > len(sample),
            ranks.get(match.encoding, -1 if match.bom else len(ranks)),
        ),
        default=None,
    )
    return codecs.lookup(best.encoding if best else "utf-8").name


def _without_marks(lines: bytes) -> bytes:
    """Drops the byte order marks that start a line, as they do where files were joined."""
    if lines.isascii():
        return lines
    return lines.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
