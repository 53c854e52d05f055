"""Files to blocks of bytes, through whatever compression the content shows."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from pathlib import Path, PurePath
from typing import IO, Any

from coterie.loaders.errors import LoadError, option

BLOCK_SIZE = 1 << 20
BLOCKS_CHECKED_AFTER_ERROR = 16
FREE_EXPANSION = 64 << 20  # so many bytes may come out of a file of any size

_COMPRESSED = re.compile(r"(?i)\.(gz|bz2|xz)$")


@dataclass
class Expansion:
    """Counts what a file unpacks to, so that a small one cannot fill the memory or the disk."""

    name: str
    limit: int
    stored: int = 0
    unpacked: int = 0

    def add(self, n_bytes: int) -> None:
        self.unpacked += n_bytes
        if self.unpacked > max(FREE_EXPANSION, self.limit * self.stored):
            raise LoadError(
                f"{self.name}: this unpacks to more than {self.limit:,} times its size; if you trust it, "
                "pass a larger " + option("max_expansion", ...)
            )


@dataclass(frozen=True)
class DataFile:
    """A file on disk, or a member of an archive."""

    name: str  # for messages; a member's is "archive.zip/member"
    open: Callable[[], IO[bytes]]
    neighbour: "Callable[[str], DataFile | None]"  # the file of that name in the same folder
    expansion: Expansion
    path: Path | None = None  # None for a member

    @classmethod
    def at(cls, path: Path, max_expansion: int) -> "DataFile":
        def neighbour(name: str) -> DataFile | None:
            return cls.at(path.parent / name, max_expansion) if (path.parent / name).is_file() else None

        return cls(str(path), lambda: path.open("rb"), neighbour, Expansion(str(path), max_expansion), path)

    @property
    def base_name(self) -> str:
        """The name without its folder and without the ending that compression added."""
        return _COMPRESSED.sub("", PurePath(self.name).name)

    def beside(self, base_name: str) -> "DataFile | None":
        """A file in the same folder, compressed or not."""
        found = (self.neighbour(base_name + ending) for ending in ("", ".gz", ".bz2", ".xz"))
        return next(filter(None, found), None)


@dataclass(frozen=True)
class OpenFile:
    """A file's content, decompressed: the first block, and the others still to be read."""

    origin: DataFile
    head: bytes
    rest: Iterator[bytes]

    @property
    def name(self) -> str:
        return self.origin.name

    @property
    def opening(self) -> bytes:
        """The start of the file as if it were ASCII, in any Unicode encoding."""
        return self.head[:4096].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")

    def blocks(self) -> Iterator[bytes]:
        return chain(filter(None, [self.head]), self.rest)

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """The content for a reader that jumps about: the file itself if that will do, else a copy."""
        path = self.origin.path
        if path is not None and path.is_file():
            with path.open("rb") as stream:
                if stream.read(len(self.head)) == self.head:
                    stream.seek(0)
                    yield stream
                    return
        with tempfile.TemporaryFile() as copy:
            try:
                copy.writelines(self.blocks())
                copy.seek(0)
            except OSError as error:
                raise LoadError(
                    f"{self.name}: cannot be unpacked in {tempfile.gettempdir()}: {error.strerror}; "
                    "set TMPDIR to a folder with more room"
                ) from error
            yield copy


@contextmanager
def open_file(file: DataFile) -> Iterator[OpenFile]:
    try:
        stream = file.open()
    except FileNotFoundError:
        hint = "; download it first" if re.match(r"(https?|ftp):", file.name) else ""
        raise LoadError(f"{file.name}: no such file{hint}") from None
    except (OSError, ValueError, RuntimeError, zipfile.BadZipFile) as error:
        raise LoadError(f"{file.name}: cannot be opened: {getattr(error, 'strerror', error)}") from error
    with stream:
        blocks = _read_blocks(stream, file)
        try:
            yield OpenFile(file, next(blocks, b""), blocks)
        except LoadError:
            # Damage to a compressed file shows as a broken line first, and as a wrong checksum only later.
            if stream.seekable():
                for _ in islice(blocks, BLOCKS_CHECKED_AFTER_ERROR):
                    pass
            raise


class _Counted(io.RawIOBase):
    """A stream that knows how far it has been read, even if it is a pipe."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.offset = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._stream.read(len(buffer))
        buffer[: len(data)] = data
        self.offset += len(data)
        return len(data)


def _read_blocks(raw: IO[bytes], file: DataFile) -> Iterator[bytes]:
    counted = _Counted(raw)
    stream = io.BufferedReader(counted)
    compression = "archive" if file.path is None else None
    try:
        magic = stream.peek(10)
        if magic.startswith(b"\x1f\x8b"):
            compression = "gzip file"
            blocks: Iterator[bytes] = iter(partial(gzip.GzipFile(fileobj=stream).read, BLOCK_SIZE), b"")
        elif re.match(rb"BZh[1-9](1AY&SY|\x17rE8P)", magic):
            compression, blocks = "bzip2 file", _decompress(stream, bz2.BZ2Decompressor)
        elif magic.startswith(b"\xfd7zXZ\0"):
            compression, blocks = "xz file", _decompress(stream, lzma.LZMADecompressor)
        else:
            blocks = iter(partial(stream.read, BLOCK_SIZE), b"")
        for block in blocks:
            if file.path is not None:
                file.expansion.stored = counted.offset
            file.expansion.add(len(block))
            yield block
    except (EOFError, tarfile.ReadError):
        raise LoadError(
            f"{file.name}, offset {counted.offset}: the {compression} is truncated; download or copy it again"
        ) from None
    except (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        if compression is None:
            raise LoadError(f"{file.name}: cannot be read: {error}") from error
        raise LoadError(
            f"{file.name}, before offset {counted.offset}: the {compression} is corrupt ({error}); "
            "download or copy it again"
        ) from None


def _decompress(
    stream: IO[bytes], new_decompressor: Callable[[], bz2.BZ2Decompressor | lzma.LZMADecompressor]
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
