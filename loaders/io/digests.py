"""Digests of what a source's files hold, by which an append knows a file that it has seen before."""

import hashlib
import os
from pathlib import Path
from typing import NamedTuple

from coterie.loaders.io.files import OpenFile
from coterie.loaders.io.sources import visit_files
from coterie.loaders.options import Options

DIGEST_LENGTH = 24  # hexadecimal digits


class FileDigest(NamedTuple):
    name: str
    digest: str


def file_digests(source: object, options: Options, *, without: object = None) -> list[FileDigest]:
    """One for each data file, of its content after unpacking. A data frame or a pipe has none."""
    entries = source if isinstance(source, list | tuple) else [source]
    if not entries or not all(map(_can_be_read_twice, entries)):
        return []
    found = []

    def digest(file: OpenFile) -> None:
        content = hashlib.sha256()
        for block in file.blocks():
            content.update(block)
        found.append(FileDigest(file.name, content.hexdigest()[:DIGEST_LENGTH]))

    visit_files(source, options, digest, without=without)
    return found


def _can_be_read_twice(entry: object) -> bool:
    if not isinstance(entry, str | os.PathLike):
        return False
    path = Path(os.path.expanduser(entry))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
    return os.path.isfile(path) or os.path.isdir(path)  # noqa: PTH112, PTH113  (these never raise)
