"""Files that several processes share: locks, whole writes, and plain words for what can go wrong."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from coterie.errors import ServerError

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def explained(folder: Path, variable: str) -> Iterator[None]:
    """Turn trouble with files in `folder` into advice. `variable` is the setting that moves the folder."""
    try:
        yield
    except OSError as error:
        reason = error.strerror or str(error)
        if error.errno in DISK_FULL:
            problem = f"There is no room left for {folder} ({reason}). Free some disk space"
        else:
            problem = f"Cannot use {error.filename or folder} ({reason}). Make {folder} a writable folder"
        raise ServerError(f"{problem}, or set {variable} to another folder.") from None


@contextmanager
def locked(path: Path, seconds: float) -> Iterator[None]:
    """Exclude other threads and processes. The system releases the lock if its holder dies."""
    import filelock

    lock = filelock.FileLock(path)
    try:
        lock.acquire(timeout=seconds, poll_interval=0.02)
    except filelock.Timeout:
        raise ServerError(
            f"Another process has held {path} for {seconds:g} s. "
            "Let it finish, or end it if it is suspended or stuck, and try again."
        ) from None
    try:
        yield
    finally:
        lock.release()


def write_private(path: Path, text: str) -> None:
    """Replace a file in one step, readable by its owner alone. The caller holds the folder's lock."""
    staged = path.with_name(f"{path.name}.new")
    staged.unlink(missing_ok=True)
    with open(staged, "x", encoding="utf-8", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(text)
    staged.replace(path)


def require_room(folder: Path, n_bytes: int) -> None:
    """Fail as a full disk would. Java, left to find out, could not even log the reason."""
    free = shutil.disk_usage(folder).free
    if free < n_bytes:
        raise OSError(errno.ENOSPC, f"{free >> 20} MB free, {n_bytes >> 20} MB needed")
