"""Formats whose lines are of several kinds, each matched by a pattern. Arrow does the matching."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from coterie.loaders.cells import Texts, first_true, quoted
from coterie.loaders.errors import LoadError
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.text import TextBlocks, UnreadableTextError

if TYPE_CHECKING:
    import pyarrow as pa


def first_lines(file: OpenFile, count: int, comment: bytes = b"#") -> list[bytes]:
    """To recognise a format by: the first lines that are no comments, as if they were ASCII."""
    head = file.head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    lines = (found[0].strip() for found in re.finditer(rb"[^\r\n]+", head))
    return list(islice((line for line in lines if line and not line.startswith(comment)), count))


@dataclass(frozen=True)
class Lines:
    """Lines of a file, without the blanks around them."""

    name: str
    text: "pa.LargeStringArray"
    numbers: NDArray[np.int64]
    notes: tuple[str, ...] = ()

    @classmethod
    def read(cls, file: OpenFile, encoding: str | None, comment: str = "#") -> "Lines":
        """All but the empty lines and the comments."""
        import pyarrow as pa
        import pyarrow.compute as pc

        blocks = TextBlocks(file, encoding)
        parts = [pa.array([], pa.large_string())]
        try:
            for block in blocks:
                whole = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")[:-1].decode()
                parts.append(pc.split_pattern(pa.array([whole], pa.large_string()), "\n").flatten())
        except UnreadableTextError as error:
            raise LoadError(f"{file.name}, line {sum(map(len, parts)) + 1}: " + str(error)) from None
        text = pc.utf8_trim(pa.concat_arrays(parts), " \t\N{NO-BREAK SPACE}")
        lines = cls(file.name, text, np.arange(1, len(text) + 1), tuple(blocks.notes))
        return lines.where(~lines.match(f"$|{comment}"))

    def __len__(self) -> int:
        return len(self.numbers)

    def match(self, pattern: str) -> NDArray[np.bool_]:
        """Which lines start with the pattern."""
        import pyarrow.compute as pc

        return np.asarray(pc.match_substring_regex(self.text, f"^(?:{pattern})"), bool)

    def where(self, kept: NDArray[np.bool_]) -> "Lines":
        return replace(self, text=self.text.filter(kept), numbers=self.numbers[kept])

    def require(self, pattern: str, expected: str) -> None:
        if (row := first_true(~self.match(pattern))) is not None:
            found = quoted(self.text[row].as_py())
            raise LoadError(f"{self.places()(row)}: expected {expected}, but found {found}")

    def fields(self, pattern: str, expected: str) -> dict[str, Texts]:
        """The named groups of a pattern that must match every line in full."""
        import pyarrow.compute as pc

        self.require(f"(?:{pattern})$", expected)
        groups = pc.extract_regex(self.text, f"^(?:{pattern})$")
        return {field.name: Texts.from_arrow(groups.field(field.name)) for field in groups.type}

    def places(self, line_of_row: NDArray[np.int64] | None = None) -> Callable[[int], str]:
        """Where each row is, without keeping the text alive."""
        name, numbers = self.name, self.numbers if line_of_row is None else self.numbers[line_of_row]
        return lambda row: f"{name}, line {numbers[row]}"
