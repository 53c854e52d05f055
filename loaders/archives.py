"""The members of zip and tar archives. Nothing is extracted, so a member's path cannot lead anywhere."""

import posixpath
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, TypeAlias, cast

from coterie.loaders.errors import LoadError
from coterie.loaders.files import DataFile, Expansion, OpenFile

MAX_MEMBERS = 100_000

_Members: TypeAlias = dict[str, Callable[[], IO[bytes]]]

_ZIP = re.compile(rb"PK(\x03\x04|\x05\x06)")
_TAR = re.compile(rb".{257}ustar(\x00|  \x00)", re.DOTALL)
# A workbook is a zip archive too. Only the names of its members, which are not compressed, show it.
WORKBOOK = re.compile(rb"PK\x03\x04.{26}(\[Content_Types\]\.xml|_rels/|docProps/|xl/|mimetype)", re.DOTALL)


def is_archive(file: OpenFile) -> bool:
    return bool(_TAR.match(file.head) or (_ZIP.match(file.head) and not WORKBOOK.match(file.head)))


@contextmanager
def open_archive(file: OpenFile) -> Iterator[dict[str, DataFile]]:
    """The regular files of the archive, by their paths inside it."""
    with file.seekable() as stream:
        outer = file.origin.expansion
        stored = file.origin.path.stat().st_size if file.origin.path else 0
        expansion = Expansion(file.name, outer.limit, max(stored, outer.stored))
        members: dict[str, DataFile] = {}

        def neighbour(folder: str, name: str) -> DataFile | None:
            return members.get(posixpath.join(folder, name))

        for path, open_member in _list_members(stream, file).items():
            beside = partial(neighbour, posixpath.dirname(path))
            members[path] = DataFile(f"{file.name}/{path}", open_member, beside, expansion)
        yield members


def _list_members(stream: IO[bytes], file: OpenFile) -> _Members:
    kind, list_members = ("zip", _zip_members) if _ZIP.match(file.head) else ("tar", _tar_members)
    members: _Members = {}
    try:
        for path, open_member in list_members(stream, file.name):
            members[posixpath.normpath(path.replace("\\", "/")).lstrip("/")] = open_member
            if len(members) > MAX_MEMBERS:
                raise LoadError(f"{file.name}: the archive holds more than {MAX_MEMBERS:,} files")
    except LoadError:
        raise
    except (zipfile.BadZipFile, tarfile.TarError, OSError, ValueError, RuntimeError, OverflowError) as error:
        raise LoadError(
            f"{file.name}, offset {stream.tell()}: the {kind} archive is truncated or corrupt ({error}); "
            "download or copy it again"
        ) from None
    return members


def _zip_members(stream: IO[bytes], name: str) -> Iterator[tuple[str, Callable[[], IO[bytes]]]]:
    archive = zipfile.ZipFile(stream)
    for member in archive.infolist():
        if member.flag_bits & 1:
            raise LoadError(f"{name}: the archive needs a password; unpack it and load the files inside")
        is_link = member.external_attr >> 28 == 0xA
        if not (member.filename.endswith("/") or is_link):
            yield member.filename, partial(archive.open, member)


def _tar_members(stream: IO[bytes], name: str) -> Iterator[tuple[str, Callable[[], IO[bytes]]]]:
    archive = tarfile.TarFile(fileobj=stream)
    for member in archive:
        if member.isfile():
            yield member.name, cast(Callable[[], IO[bytes]], partial(archive.extractfile, member))
    # The library takes a damaged or missing header after the first for the end of the archive.
    stream.seek(archive.offset)
    if stream.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
        stream.seek(archive.offset)
        raise tarfile.ReadError("neither a member nor the end mark follows")
