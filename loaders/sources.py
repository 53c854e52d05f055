"""Walks a source: files, folders and archives, less whatever in them is not data."""

import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TypeAlias

from coterie.loaders.archives import is_archive, open_archive
from coterie.loaders.errors import LoadError
from coterie.loaders.files import DataFile, OpenFile, open_file
from coterie.loaders.options import Options

if TYPE_CHECKING:
    import pandas as pd

FilePath: TypeAlias = str | os.PathLike[str]
TableSource: TypeAlias = (
    "FilePath | list[FilePath] | list[str] | list[Path] | tuple[FilePath, ...] | pd.DataFrame"
)

_HIDDEN = re.compile(r"\.[^.]|__MACOSX$")
_CALENDAR = re.compile(r"(?i)\.ics(\.(gz|bz2|xz))?$")  # named after its owner, who may be called anything
_NOT_DATA = re.compile(
    r"(?i)~\$|(read_?me|licen[sc]e|copying|citation)(\b|_)|meta\.|thumbs\.db$|desktop\.ini$"
    r"|_SUCCESS$|_(common_)?metadata$|(md5|sha\d+)(sums?)?\b|.*\.(md|md5|sha\d+|pdf|bib|png|jpe?g|stats)$|.*\.(ifaces|addrs)\b"
    r"|.*\.times(\.(gz|bz2|xz))?$"  # read with the capture beside it
)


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
