"""Files that the user asks for: checked before any work is done, and written whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from coterie.errors import ArgumentError


def check_destination(path: str | os.PathLike[str], extensions: tuple[str, ...]) -> Path:
    """Refuses a file that cannot be written, before any work is done for it."""
    file = Path(path).expanduser()
    if file.suffix.lower() not in extensions:
        raise ArgumentError(
            f"cannot tell how to write {file}; end its name with one of {', '.join(extensions)}"
        )
    if file.is_dir() or not file.parent.is_dir():
        cause = "it is a folder" if file.is_dir() else f"there is no folder {file.parent}"
        raise ArgumentError(f"cannot write {file}: {cause}")
    return file


@contextmanager
def replacing(file: Path) -> Iterator[Path]:
    """A temporary file that takes the place of `file` once it is whole."""
    staged = file.with_name(f".{uuid.uuid4().hex}{file.suffix}")
    try:
        yield staged
        staged.replace(file)
    except OSError as error:
        raise ArgumentError(f"cannot write {file}: {error.strerror or error}") from None
    finally:
        staged.unlink(missing_ok=True)
