"""Bytes in any usual encoding to blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from coterie.loaders.errors import LoadError, hint, option
from coterie.loaders.io.files import OpenFile

MAX_RECORD = 4 << 20

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
_STRAY_CONTROL_BYTES = 2
# Western words have an accent here and there. Whole words of high bytes are in another script.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}")
_DOS_END_OF_FILE = b"\x1a"


class UnreadableTextError(Exception):
    """Raised after the lines before the fault were handed over, so that the reader knows its line."""


class TextBlocks:
    """Iterates once over a file's lines, a block at a time. Every block ends with a line break."""

    def __init__(self, file: OpenFile, encoding: str | None) -> None:
        self.notes: list[str] = []
        self._file = file
        self._stated = encoding or _evident_encoding(file.head)
        self._encoding = self._stated or "utf-8"
        is_wide = self._encoding.startswith(("utf-16", "utf-32"))
        if not is_wide and len(_CONTROL_BYTES.findall(file.head[:1024])) > _STRAY_CONTROL_BYTES:
            raise LoadError(f"{file.name}: this is a binary file, not an edge list or a table")

    def __iter__(self) -> Iterator[bytes]:
        tail = b""
        for block in self._as_utf8():
            block = tail + block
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
        decoder = codecs.getincrementaldecoder(self._encoding)()
        only_ascii = True
        for block in chain(self._file.blocks(), [b""]):
            if only_ascii and self._encoding == "utf-8" and block.isascii():
                yield block
                continue
            try:
                try:
                    text = decoder.decode(block, final=not block)
                except UnicodeDecodeError as error:
                    if self._stated or not (only_ascii and _may_be_western(error)):
                        raise
                    self._assume_windows()
                    decoder = codecs.getincrementaldecoder(self._encoding)()
                    text = decoder.decode(error.object)
                only_ascii = only_ascii and text.isascii() and not decoder.getstate()[0]
                yield text.encode()
            except UnicodeError as error:
                if isinstance(error, UnicodeDecodeError):
                    yield self._readable_part(error)
                raise UnreadableTextError(
                    f"the text is not valid {self._encoding}; name its encoding, such as "
                    + option("encoding", '"cp1252"')
                ) from None

    def _assume_windows(self) -> None:
        self._encoding = self._stated = "cp1252"
        self.notes.append(
            "the text is not UTF-8 and was read as Windows-1252" + hint("encoding", "names another")
        )

    def _readable_part(self, error: UnicodeDecodeError) -> bytes:
        # A UTF-16 or UTF-32 error names the byte order, which a later block does not show.
        encoding = error.encoding if error.encoding.startswith("utf") else self._encoding
        return error.object[: error.start].decode(encoding, "replace").encode(errors="replace")


def _evident_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:256:2], head[1:256:2]
    if 0 not in even and 2 * odd.count(0) > len(odd):
        return "utf-16-le"
    if 0 not in odd and 2 * even.count(0) > len(even) > 1:
        return "utf-16-be"
    return None


def _may_be_western(error: UnicodeDecodeError) -> bool:
    return error.object[: error.start].isascii() and not _OTHER_SCRIPT.search(error.object)


def _without_marks(lines: bytes) -> bytes:
    """Drops the byte order marks that start a line, as they do where files were joined."""
    if lines.isascii():
        return lines
    return lines.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
