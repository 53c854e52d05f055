"""Attach to, start and stop the Neo4j of one home folder."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from coterie.errors import ArgumentError, ServerError
from coterie.server.diagnosis import launch_failure
from coterie.server.files import explained, locked
from coterie.server.home import Home
from coterie.server.progress import spinner
from coterie.server.settings import HOST, USER, Settings, home_folder

if TYPE_CHECKING:
    from coterie.server.process import ServerProcess

POLL_SECONDS = 0.02
STOP_SECONDS = 120.0  # a stop writes out the whole page cache


@dataclass(frozen=True)
class Endpoint:
    """Where a running local Neo4j listens, and how to log in."""

    uri: str
    user: str
    password: str = field(repr=False)
    password_file: Path
    pid: int


class LocalServer:
    """The Neo4j whose files are in `home`, else in `COTERIE_HOME`, else in the user's data folder.

    All objects, threads and processes with the same home share one server. Every method raises
    `ServerError` when it cannot do its job.
    """

    def __init__(self, home: str | os.PathLike[str] | None = None) -> None:
        self.home = home_folder(home)
        self._files = Home(self.home)

    def __repr__(self) -> str:
        return f"LocalServer({str(self.home)!r})"

    def start(self, *, keep: bool = False, progress: bool | None = None, port: int | None = None) -> Endpoint:
        """Attach to the server, after fetching and starting Neo4j if need be.

        The server outlives this process, and stops once it has had no client for `COTERIE_IDLE_SECONDS`.
        `keep` turns that off until `stop`, also for a server that already runs. `port` fixes the Bolt port,
        through restarts too, until `stop`. `progress` shows bars on stderr; by default only on a terminal.
        """
        if port is not None and (type(port) is not int or not 0 < port < 1 << 16):
            raise ArgumentError(f"port must be a whole number from 1 to 65,535, not {port!r}")
        with explained(self.home, "COTERIE_HOME"):
            process = self._find()
            if process and (found := self._files.claim_port(keep=keep)):
                endpoint = self._endpoint(process, found)
            else:
                if progress is None:
                    progress = sys.stderr is not None and sys.stderr.isatty()
                endpoint = self._launch(keep, progress, port or self._files.read_fixed_port() or 0)
            if port is not None:
                if endpoint.uri != f"bolt://{HOST}:{port}":
                    raise ServerError(
                        f"The local Neo4j already runs at {endpoint.uri}. Run `coterie server stop`, and "
                        f"then start it on port {port}."
                    )
                self._files.fixed_port_file.write_text(f"{port}\n")
            return endpoint

    def ran_out_of_heap(self) -> bool:
        """Whether that ended the last server, and none has been started since."""
        with suppress(OSError):
            return b"Terminating due to java.lang.OutOfMemoryError" in self._files.log_file.read_bytes()
        return False

    def status(self) -> Endpoint | None:
        """The server if it is ready for clients. Changes nothing, and does not count as use."""
        with explained(self.home, "COTERIE_HOME"):
            process = self._find()
            if process and (port := self._files.read_port()):
                return self._endpoint(process, port)
            return None

    def stop(self) -> bool:
        """Stop the server cleanly, even if it has clients, and wait. False if it was not running."""
        with explained(self.home, "COTERIE_HOME"):
            if self._files.read_fixed_port():
                self._files.fixed_port_file.unlink(missing_ok=True)
            if self._find() is None:
                return False
            with locked(self._files.lock_file, 2 * STOP_SECONDS):
                process = self._find()
                if process is not None:
                    self._shut_down(process)
                return process is not None

    def has_fixed_port(self) -> bool:
        return bool(self._files.read_fixed_port())

    def replace_empty_store(self, write_input: Callable[[Path], Sequence[str]], last_commit: int) -> bool:
        """Runs the offline importer, and restarts the server on its store. False if there was a later commit.

        `write_input` fills a folder, and returns the importer's arguments.
        """
        from coterie.server import importer

        with explained(self.home, "COTERIE_HOME"), importer.side_home(self._files) as folder:
            importer.build_store(folder, write_input(folder))
            is_kept = self._files.keep_file.exists()
            with locked(self._files.lock_file, 2 * STOP_SECONDS):
                if (process := self._find()) is not None:
                    self._shut_down(process)
                if is_unchanged := importer.last_transaction(self._files) == last_commit:
                    importer.install_store(folder, self._files)
        self.start(keep=is_kept)
        return is_unchanged

    def _find(self) -> ServerProcess | None:
        from coterie.server.process import ServerProcess

        return ServerProcess.find(self._files)

    def _launch(self, keep: bool, progress: bool, port: int) -> Endpoint:
        from coterie.server.launch import build_programs, launch

        settings = replace(Settings.from_environment(), port=port)
        self._files.create()
        programs = build_programs(settings, progress=progress)
        with (
            spinner("Starting Neo4j", progress),
            locked(self._files.lock_file, settings.start_seconds + STOP_SECONDS),
        ):
            # A process that exists is ready by now, is stopping, or was left starting by a Ctrl-C.
            process = self._find()
            if process and (endpoint := self._await_ready(process, keep, settings.start_seconds)):
                return endpoint
            process = launch(self._files, settings, programs)
            if endpoint := self._await_ready(process, keep, settings.start_seconds):
                return endpoint
            raise launch_failure(self._files)

    def _await_ready(self, process: ServerProcess, keep: bool, seconds: float) -> Endpoint | None:
        """Waits until the server is ready. Returns None if its process ends instead."""
        deadline = time.monotonic() + seconds
        while process.is_alive():
            if port := self._files.claim_port(keep=keep):
                return self._endpoint(process, port)
            if time.monotonic() > deadline:
                process.kill()
                raise ServerError(
                    f"Neo4j in {self.home} was not ready after {seconds:g} s, and was ended. Try again, with "
                    "a higher COTERIE_START_SECONDS if the machine is slow or a large store is recovering "
                    f"from a crash. See the logs in {self._files.log_file.parent}."
                )
            time.sleep(POLL_SECONDS)
        return None

    def _shut_down(self, process: ServerProcess) -> None:
        deadline = time.monotonic() + STOP_SECONDS
        while process.is_alive():
            # This is the request to stop. It is repeated because a server that is starting writes the file.
            self._files.port_file.unlink(missing_ok=True)
            if time.monotonic() > deadline:
                process.kill()
                raise ServerError(
                    f"Neo4j in {self.home} did not stop within {STOP_SECONDS:g} s, and was killed. The next "
                    f"start recovers all committed data. See the logs in {self._files.log_file.parent}."
                )
            time.sleep(POLL_SECONDS)
        self._files.pid_file.unlink(missing_ok=True)

    def _endpoint(self, process: ServerProcess, port: int) -> Endpoint:
        password = self._files.read_password()
        if password is None:
            raise ServerError(
                f"Neo4j runs, but its password file {self._files.password_file} is missing or damaged. Run "
                "`coterie server stop`; the next start sets a new password and keeps the data."
            )
        return Endpoint(f"bolt://{HOST}:{port}", USER, password, self._files.password_file, process.pid)
