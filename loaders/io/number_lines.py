"""Files that hold only numbers, any number of them to a line, and comments that start with %."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coterie.cyext.delimited import parse_numbers
from coterie.loaders.cells import Texts, first_true, quoted
from coterie.loaders.errors import LoadError
from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.text import TextBlocks, UnreadableTextError
from coterie.loaders.options import Options

MAX_NODES = 2**31 - 1

_COMMENT = re.compile(rb"[ \t]*%")


@dataclass(frozen=True)
class NumberLines:
    """The first line with numbers, and the lines after it, blank ones included."""

    name: str
    header: tuple[int, ...]
    header_line: int
    values: NDArray[np.float64]
    counts: NDArray[np.int64]  # how many of the values each line has
    lines: NDArray[np.int64]

    def error(self, line: int | np.integer, reason: str) -> LoadError:
        return LoadError(f"{self.name}, line {line}: " + reason)

    def check_size(self, n_nodes: int) -> None:
        if n_nodes > MAX_NODES:
            raise self.error(self.header_line, f"{n_nodes:,} nodes are more than the limit of {MAX_NODES:,}")

    def node_numbers(
        self, values: NDArray[np.float64], lines: NDArray[np.int64], n: int
    ) -> NDArray[np.int64]:
        if (i := first_true((values < 1) | (values > n) | (values != np.floor(values)))) is not None:
            raise self.error(lines[i], f"{values[i]:.15g} is not a whole number from 1 to {n:,}")
        return values.astype(np.int64)


def read_number_lines(file: OpenFile, options: Options, format: str) -> NumberLines:
    parts, line = [], 1
    try:
        for block in TextBlocks(file, options.encoding):
            words, counts, kept = _split(block)
            values, _ = parse_numbers(words.data, words.offsets, ord("."))
            if (word := first_true(~np.isfinite(values))) is not None:
                line += int(np.searchsorted(np.cumsum(counts), word, "right"))
                raise LoadError(
                    f"{file.name}, line {line}: {quoted(words[word])} is no finite number, as {format} needs"
                )
            parts.append((values, counts[kept], line + np.flatnonzero(kept)))
            line += len(counts)
    except UnreadableTextError as error:
        raise LoadError(f"{file.name}, line {line}: " + str(error)) from None
    if not any(len(part[0]) for part in parts):
        raise LoadError(f"{file.name}, line {line}: the file ends before the sizes that {format} starts with")
    values, counts, lines = map(np.concatenate, zip(*parts, strict=True))
    first = int(np.argmax(counts > 0))
    header, values = np.split(values, [counts[first]])
    if len(header) > 4 or ((header < 0) | (header > 2**62) | (header != np.floor(header))).any():
        raise LoadError(
            f"{file.name}, line {lines[first]}: these are not the sizes that {format} starts with"
        )
    sizes = tuple(map(int, header))
    return NumberLines(file.name, sizes, int(lines[first]), values, counts[first + 1 :], lines[first + 1 :])


def _split(block: bytes) -> tuple[Texts, NDArray[np.int64], NDArray[np.bool_]]:
    """The words, how many each line has, and which lines are not comments."""
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    kept = np.ones(block.count(b"\n"), bool)
    if b"%" in block:
        *lines, rest = block.split(b"\n", block.count(b"\n", 0, block.rindex(b"%")) + 1)
        kept[: len(lines)] = [not _COMMENT.match(line) for line in lines]
        block = b"\n".join([*(line if keep else b"" for line, keep in zip(lines, kept, strict=False)), rest])
    data = np.frombuffer(block, np.uint8)
    breaks = data == ord("\n")
    in_word = ~(breaks | (data == ord(" ")) | (data == ord("\t")))
    bounds = np.flatnonzero(np.diff(in_word, prepend=False))
    starts, stops = bounds[::2], bounds[1::2]
    offsets = np.concatenate([[0], np.cumsum(stops - starts)], dtype=np.int64)
    counts = np.diff(np.searchsorted(starts, np.flatnonzero(breaks)), prepend=0)
    return Texts(data[in_word], offsets), counts, kept
