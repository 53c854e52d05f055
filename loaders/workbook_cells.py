"""A workbook's cells as text, from a process that is stopped if it outgrows the file."""

import json
import os
import subprocess
import sys
import tempfile
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import IO

from coterie.loaders.errors import LoadError
from coterie.loaders.files import FREE_EXPANSION, Expansion, OpenFile
from coterie.loaders.options import Options

MEMORY_PER_BYTE = 6  # for each byte that the file may unpack to
FREE_SECONDS = 10  # of processor time, and one more for each BYTES_PER_SECOND that it may unpack to
BYTES_PER_SECOND = 4 << 20

_WORKER = Path(__file__).with_name("workbook_worker.py")
_TOO_LARGE = (
    "a sheet is far larger than the file, so it is corrupt or has a stray cell far from the table; "
    "delete that cell, or if you trust the file pass a larger max_expansion="
)


@dataclass(frozen=True)
class Sheet:
    """Without its empty rows and columns."""

    name: str
    is_hidden: bool
    lines: list[int]  # the number of each row
    columns: list[list[str]]


def read_sheets(file: OpenFile, options: Options) -> tuple[list[Sheet], int]:
    """The sheets, and how many formulas were saved with no value."""
    if find_spec("python_calamine") is None:
        raise LoadError(
            f"{file.name}: reading a workbook needs python-calamine; "
            'run pip install "coterie[excel]", or save the sheet as CSV'
        )
    expansion = file.origin.expansion
    with file.seekable() as stream, tempfile.TemporaryFile() as output:
        size = stream.seek(0, 2)
        expansion.stored = max(expansion.stored, file.origin.path.stat().st_size if file.origin.path else 0)
        if file.head.startswith(b"PK"):
            _count_members(stream, expansion, f"{file.name}, offset {size}")
        stream.seek(0)
        allowed = max(FREE_EXPANSION, expansion.limit * min(size, expansion.stored))
        _run_worker(stream, output, options.decimal or ".", allowed, file.name)
        expansion.add(output.seek(0, 2))
        output.seek(0)
        answer = json.load(output)
    match answer.get("error"):
        case None:
            return [Sheet(**sheet) for sheet in answer["sheets"]], answer["n_uncomputed"]
        case "PasswordError":
            raise LoadError(f"{file.name}: the workbook needs a password; save it without one")
        case error if error == "MemoryError" or "limit exceeded" in answer["reason"]:
            raise LoadError(f"{file.name}: {_TOO_LARGE}")
    raise _corrupt(f"{file.name}, before offset {size}", answer["reason"])


def _corrupt(place: str, reason: object) -> LoadError:
    return LoadError(f"{place}: this is no workbook, or it is truncated or corrupt ({reason}); save it again")


def _count_members(stream: IO[bytes], expansion: Expansion, place: str) -> None:
    try:
        members = zipfile.ZipFile(stream).infolist()
    except (zipfile.BadZipFile, OSError, ValueError, RuntimeError, OverflowError) as error:
        raise _corrupt(place, error) from None
    expansion.add(sum(member.file_size for member in members))


def _run_worker(stream: IO[bytes], output: IO[bytes], mark: str, allowed: int, name: str) -> None:
    import psutil

    # A buffered stream may rewind without moving its descriptor, which is what the child reads.
    os.lseek(stream.fileno(), 0, os.SEEK_SET)
    command = [sys.executable, "-P", str(_WORKER), mark]
    with subprocess.Popen(command, stdin=stream, stdout=output, stderr=subprocess.DEVNULL) as worker:
        try:
            while worker.poll() is None:
                with suppress(psutil.Error, subprocess.TimeoutExpired):
                    usage = psutil.Process(worker.pid)
                    if usage.memory_info().rss > MEMORY_PER_BYTE * allowed:
                        break
                    if usage.cpu_times().user > FREE_SECONDS + allowed / BYTES_PER_SECOND:
                        break
                    worker.wait(0.02)
        finally:
            worker.kill()
    if worker.returncode:
        raise LoadError(f"{name}: {_TOO_LARGE}")
