"""The server's JVM as a process: start it detached, recognise it later, and see it end."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

from coterie.server.files import write_private
from coterie.server.home import Home
from coterie.server.java import java_environment, java_executable

MAIN_CLASS = "coterie.launcher.Launcher"
POLL_SECONDS = 0.02

if sys.platform == "win32":
    _CREATION_FLAGS = subprocess.DETACHED_PROCESS | subprocess.CREATE_NEW_PROCESS_GROUP
else:
    _CREATION_FLAGS = 0


class ServerProcess:
    """A process known to be a home's server. psutil keeps it apart from a later one with the same pid."""

    def __init__(self, process: psutil.Process) -> None:
        self._process = process
        self.pid = process.pid

    @classmethod
    def find(cls, home: Home) -> Self | None:
        """The recorded process, if it is still our launcher and runs in this very folder."""
        pid = home.read_pid()
        if pid is None:
            return None
        try:
            process = psutil.Process(pid)
            ours = process.cmdline()[-1:] == [MAIN_CLASS] and home.path.samefile(process.cwd())
        except (psutil.Error, OSError):
            return None
        return cls(process) if ours else None

    @classmethod
    def spawn(
        cls, home: Home, options: Sequence[str], class_path: Sequence[Path], entries: Mapping[str, str]
    ) -> Self:
        """Run the launcher in a session of its own, and send it `entries` as Launcher.java describes."""
        with home.log_file.open("wb") as log:
            child = subprocess.Popen(
                [java_executable(), *options, MAIN_CLASS],
                cwd=home.path,
                env=java_environment(class_path),
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
                creationflags=_CREATION_FLAGS,
                umask=0o077,
            )
        assert child.stdin is not None
        try:
            # A JVM that died at once breaks the pipe; whoever waits for it reports that.
            with suppress(BrokenPipeError), child.stdin:
                process = cls(psutil.Process(child.pid))
                # The launcher does nothing without its input, so no server can run unrecorded.
                write_private(home.pid_file, f"{child.pid}\n")
                # The bytes of a path as they are on disk, which under LANG=C plain `encode` refuses.
                child.stdin.write(os.fsencode("".join(f"{key}={value}\0" for key, value in entries.items())))
        finally:
            # Unless someone waits, a server that stops while we live stays behind as a zombie.
            threading.Thread(target=child.wait, name="coterie-reaper", daemon=True).start()
        return process

    def is_alive(self) -> bool:
        try:
            if not self._process.is_running():
                return False
            # The main thread shows as a zombie while others may still hold the store's lock.
            return self._process.status() != psutil.STATUS_ZOMBIE or self._process.num_threads() > 1
        except psutil.NoSuchProcess:
            return False

    def kill(self) -> None:
        with suppress(psutil.NoSuchProcess):
            self._process.kill()
        deadline = time.monotonic() + 10
        while self.is_alive() and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
