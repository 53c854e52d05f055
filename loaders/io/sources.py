"""Opens the data files of a source: a file, a folder, a zip or tar archive, or a list of these.

Nothing is extracted from an archive, so a member's path cannot lead anywhere.
"""

import os
import posixpath
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePath
from typing import IO, TYPE_CHECKING, Any, TypeAlias, cast

from coterie.loaders.errors import LoadError
from coterie.loaders.io.files import DataFile, Expansion, OpenFile, open_file
from coterie.loaders.options import Options

if TYPE_CHECKING:
    import pandas as pd

FilePath: TypeAlias = str | os.PathLike[str]
TableSource: TypeAlias = (
    "FilePath | list[FilePath] | list[str] | list[Path] | tuple[FilePath, ...] | pd.DataFrame"
    "| list[dict[str, Any]]"
)

_HIDDEN = re.compile(r"\.[^.]|__MACOSX$")
_CALENDAR = re.compile(r"(?i)\.ics(\.(gz|bz2|xz))?$")  # named after its owner, who may be called anything
_NOT_DATA = re.compile(
    r"(?i)~\$|(read_?me|licen[sc]e|copying|citation)(\b|_)|meta\.|thumbs\.db$|desktop\.ini$"
    r"|_SUCCESS$|_(common_)?metadata$|(md5|sha\d+)(sums?)?\b|.*\.(md|md5|sha\d+|pdf|bib|png|jpe?g|stats)$|.*\.(ifaces|addrs)\b"
    # What lies beside CAIDA's graphs, and beside an export of GDS.
    r"|.*(dns-names|ppdc-ases|all-paths|as2types|as-org2info|(geo|asnames?)-re\.json)"
    r"|((graph|node|relationship)[-_](schema|info|capabilities)|(label|type)-mappings)\.csv$"
    r"|.*\.times(\.(gz|bz2|xz))?$"  # read with the capture beside it
)

MAX_MEMBERS = 100_000

_Members: TypeAlias = dict[str, Callable[[], IO[bytes]]]

_ZIP = re.compile(rb"PK(\x03\x04|\x05\x06)")
_TAR = re.compile(rb".{257}ustar(\x00|  \x00)", re.DOTALL)
# A workbook is a zip archive too. Only the names of its members, which are not compressed, show it.
WORKBOOK = re.compile(rb"PK\x03\x04.{26}(\[Content_Types\]\.xml|_rels/|docProps/|xl/|mimetype)", re.DOTALL)


def visit_files(
    source: object, options: Options, visit: Callable[[OpenFile], None], *, without: object = None
) -> None:
    """Opens each data file of a path or a list of paths in turn. In a folder, `without` is passed over."""
    entries = list(source) if isinstance(source, list | tuple) else [source]
    if not entries:
        raise LoadError("the list of files is empty")
    for entry in entries:
        if not isinstance(entry, str | os.PathLike):
            raise LoadError(f"expected a path, a list of paths or a data frame, not {type(entry).__name__}")
        paths = _list_files(entry)
        if len(paths) > 1 and isinstance(without, str | os.PathLike):
            paths = [path for path in paths if path.resolve() != Path(without).resolve()]
        for path in paths:
            with open_file(DataFile.at(path, options.max_expansion)) as file:
                (_visit_members if is_archive(file) else _visit_one)(file, visit)


def _visit_one(file: OpenFile, visit: Callable[[OpenFile], None]) -> None:
    if is_archive(file):
        raise LoadError(f"{file.name}: this is an archive inside an archive; unpack the outer one")
    visit(file)


def _visit_members(archive: OpenFile, visit: Callable[[OpenFile], None]) -> None:
    with open_archive(archive) as members:
        if not (paths := _data_among(members)):
            raise LoadError(f"{archive.name}: the archive holds no data files")
        for path in paths:
            with open_file(members[path]) as file:
                _visit_one(file, visit)


def _list_files(source: FilePath) -> list[Path]:
    """The file itself, or the data files of a folder."""
    path = Path(os.path.expanduser(source))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
    try:
        if not os.fspath(source) or not path.is_dir():
            return [path]
        names = _data_among(file.name for file in path.iterdir() if file.is_file())
    except OSError as error:
        raise LoadError(f"{path}: {error.strerror}") from error
    if not names:
        raise LoadError(f"{path}: the folder holds no data files; those in folders below it are not read")
    return [path / name for name in names]


def _data_among(paths: Iterable[str]) -> list[str]:
    """In order of name, with numbers by value, so that part 2 comes before part 10."""
    data = [
        path
        for path in paths
        if not any(map(_HIDDEN.match, PurePath(path).parts))
        and (_CALENDAR.search(path) or not _NOT_DATA.match(PurePath(path).name))
    ]
    data.sort(key=lambda path: (re.sub(r"\d+", lambda digits: digits[0].zfill(30), path), path))
    # KONECT keeps the edges in out.*, beside attributes in ent.* and rel.*.
    return [
        path for path in data if PurePath(path).name.startswith("out.") and not _CALENDAR.search(path)
    ] or data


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
