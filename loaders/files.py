"""Paths to blocks of bytes, through whatever compression the content shows."""

import bz2
import gzip
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from io import BufferedReader
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from .errors import LoadError

FilePath: TypeAlias = str | os.PathLike[str]

BLOCK_SIZE = 1 << 20
BLOCKS_CHECKED_AFTER_ERROR = 16

_NOT_DATA = re.compile(r"(?i)\.|~\$|(readme|licen[sc]e)\b|meta\.|thumbs\.db$|desktop\.ini$")


@dataclass(frozen=True)
class OpenFile:
    """A file's content, decompressed: the first block, and the others still to be read."""

    name: str
    head: bytes
    rest: Iterator[bytes]

    @property
    def opening(self) -> bytes:
        """The start of the file as if it were ASCII, in any Unicode encoding."""
        return self.head[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def list_files(source: FilePath) -> list[Path]:
    """The file itself, or the data files of a folder in order of name."""
    path = Path(os.path.expanduser(source))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
    try:
        if not os.fspath(source) or not path.is_dir():
            return [path]
        files = sorted(file for file in path.iterdir() if file.is_file() and not _NOT_DATA.match(file.name))
    except OSError as error:
        raise LoadError(f"{path}: {error.strerror}") from error
    if not files:
        raise LoadError(f"{path}: the folder holds no data files")
    # A KONECT folder keeps its edges in out.*, beside attributes in ent.* and rel.*.
    return [file for file in files if file.name.startswith("out.")] or files


@contextmanager
def open_file(path: Path) -> Iterator[OpenFile]:
    try:
        stream = path.open("rb")
    except FileNotFoundError:
        hint = "; download it first" if re.match(r"(https?|ftp):", str(path)) else ""
        raise LoadError(f"{path}: no such file{hint}") from None
    except (OSError, ValueError) as error:
        raise LoadError(f"{path}: cannot be opened: {getattr(error, 'strerror', error)}") from error
    with stream:
        blocks = _read_blocks(stream, str(path))
        try:
            yield OpenFile(str(path), next(blocks, b""), blocks)
        except LoadError:
            # Damage to a compressed file shows as a broken line first, and as a wrong checksum only later.
            if stream.seekable():
                for _ in islice(blocks, BLOCKS_CHECKED_AFTER_ERROR):
                    pass
            raise


def _read_blocks(stream: BufferedReader, name: str) -> Iterator[bytes]:
    compression = None
    try:
        magic = stream.peek(10)
        if magic.startswith(b"\x1f\x8b"):
            compression = "gzip"
            with gzip.GzipFile(fileobj=stream) as unzipped:
                yield from iter(partial(unzipped.read, BLOCK_SIZE), b"")
        elif re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", magic):
            compression = "bzip2"
            yield from _decompress(stream, bz2.BZ2Decompressor)
        elif magic.startswith(b"\xfd7zXZ\0"):
            compression = "xz"
            yield from _decompress(stream, lzma.LZMADecompressor)
        else:
            yield from iter(partial(stream.read, BLOCK_SIZE), b"")
    except EOFError:
        raise LoadError(f"{name}: the {compression} file is truncated; download or copy it again") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        if compression is None:
            raise LoadError(f"{name}: cannot be read: {error}") from error
        raise LoadError(
            f"{name}: the {compression} file is corrupt ({error}); download or copy it again"
        ) from None


def _decompress(
    stream: BufferedReader, new_decompressor: Callable[[], bz2.BZ2Decompressor | lzma.LZMADecompressor]
) -> Iterator[bytes]:
    """Reads every stream of a file. BZ2File and LZMAFile stop in silence at a later one that is damaged."""
    decompressor = new_decompressor()
    block = b""
    while True:
        if decompressor.eof:
            data = decompressor.unused_data.lstrip(b"\0")
            while not data and (padded := stream.read(BLOCK_SIZE)):
                data = padded.lstrip(b"\0")
            if not data:
                break
            decompressor = new_decompressor()
        elif not decompressor.needs_input:
            data = b""
        elif not (data := stream.read(BLOCK_SIZE)):
            raise EOFError
        block += decompressor.decompress(data, BLOCK_SIZE - len(block))
        if len(block) == BLOCK_SIZE:
            yield block
            block = b""
    if block:
        yield block
