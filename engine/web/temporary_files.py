"""Hands what was uploaded or pasted to the loaders, which read files."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from coterie.loaders import LoadError, Message

LONGEST_NAME = 60  # characters, of up to four bytes each


@contextmanager
def as_file(name: str, content: bytes) -> Iterator[Path]:
    """The name serves only the messages and the extension, so nothing in it can lead to another folder."""
    plain_name = re.sub(r"[^\w.()+ -]", "_", name)[-LONGEST_NAME:].strip(". ") or "upload"
    with TemporaryDirectory() as folder:
        file = Path(folder, plain_name)
        file.write_bytes(content)
        try:
            yield file
        except LoadError as error:
            raise LoadError(without_folder(str(error), file)) from None


def without_folder(message: str, file: Path) -> Message:
    """The temporary folder means nothing to the user."""
    folder = f"{file.parent}{os.sep}"
    return Message(
        *(part.replace(folder, "") if isinstance(part, str) else part for part in Message(message).parts)
    )
