"""Download jars from a Maven repository. A file reaches its place only whole and verified."""

import logging
import os
import re
import shutil
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue

from jgo.maven import Artifact, MavenContext, PythonResolver

from coterie.errors import ServerError
from coterie.server.lockfile import Jar
from coterie.server.progress import byte_bar

N_THREADS = 8
RETRY_PAUSES = (0.2, 1.0)
SOCKET_SECONDS = 20
STALL_SECONDS = 90.0  # longer than the minute for which jgo backs off when it is told to slow down

# jgo warns about a wrong SHA-1. Unless the application logs, our own error should be the only word on it.
logging.getLogger("jgo").addHandler(logging.NullHandler())


class _TransferError(Exception):
    """The repository did not deliver a jar; the text says why."""


def download(jars: list[Jar], folder: Path, *, progress: bool) -> None:
    """Put each jar at its path in `folder`. The caller holds the folder's lock."""
    for abandoned in folder.glob(".staging-*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    repositories = _repositories()
    # A folder of its own, because a thread of an interrupted download may still be writing to the last one.
    staging = Path(tempfile.mkdtemp(prefix=".staging-", dir=folder))
    try:
        with byte_bar("Fetching Neo4j", sum(jar.size for jar in jars), progress) as report:
            _Download(jars, folder, staging, repositories).run(report)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _repositories() -> dict[str, str] | None:
    mirror = os.environ.get("COTERIE_MAVEN_MIRROR")
    if not mirror:
        return None
    if not re.match(r"https?://[^/]", mirror, re.IGNORECASE):
        raise ServerError("COTERIE_MAVEN_MIRROR must be the http:// or https:// URL of a Maven repository.")
    return {"mirror": mirror.rstrip("/")}


class _Download:
    def __init__(
        self, jars: list[Jar], folder: Path, staging: Path, repositories: dict[str, str] | None
    ) -> None:
        self._folder = folder
        self._maven = MavenContext(
            resolver=PythonResolver(progress_callback=self._interruptible),
            repo_cache=staging,
            remote_repos=repositories,
            timeout=SOCKET_SECONDS,
        )
        self._artifacts = {jar: self._artifact(jar) for jar in jars}
        # Largest first, so that no thread is left with a long transfer at the end.
        self._waiting = deque(sorted(jars, key=lambda jar: -jar.size))
        self._outcomes: SimpleQueue[tuple[Jar, Exception | None]] = SimpleQueue()
        self._ended = threading.Event()

    def run(self, report: Callable[[int], None]) -> None:
        try:
            # Daemon threads, not a pool: neither Ctrl-C nor the exit should wait for a blocked socket.
            for _ in range(N_THREADS):
                threading.Thread(target=self._work, name="coterie-download", daemon=True).start()
            self._watch(report)
        finally:
            self._ended.set()

    def _watch(self, report: Callable[[int], None]) -> None:
        unfinished = set(self._artifacts)
        total = sum(jar.size for jar in unfinished)
        last_done, last_change = 0, time.monotonic()
        while unfinished:
            with suppress(Empty):
                jar, error = self._outcomes.get(timeout=0.1)
                if isinstance(error, _TransferError):
                    raise self._failure(jar.filename, str(error))
                if error is not None:
                    raise error
                unfinished.remove(jar)
            if not self._outcomes.empty():
                continue
            done = total - sum(self._bytes_left(jar) for jar in unfinished)
            report(done)
            if done != last_done:
                last_done, last_change = done, time.monotonic()
            elif time.monotonic() - last_change > STALL_SECONDS:
                raise self._failure("Neo4j", f"nothing arrived for {STALL_SECONDS:g} s")

    def _work(self) -> None:
        while not self._ended.is_set():
            try:
                jar = self._waiting.popleft()
            except IndexError:
                return
            try:
                self._fetch(jar)
            except Exception as error:
                self._outcomes.put((jar, error))
            else:
                self._outcomes.put((jar, None))

    def _fetch(self, jar: Jar) -> None:
        for pause in RETRY_PAUSES:
            with suppress(_TransferError):
                return self._fetch_once(jar)
            if self._ended.wait(pause):
                return None
        return self._fetch_once(jar)

    def _fetch_once(self, jar: Jar) -> None:
        staged = self._staged(jar)
        staged.unlink(missing_ok=True)  # jgo would take the remains of an attempt for the whole file
        try:
            self._artifacts[jar].resolve()
        except RuntimeError:  # jgo's answer to any status but 200
            raise _TransferError("the repository does not have it, or refused the request") from None
        except Exception as error:
            # Network errors are OSErrors too, but arrive wrapped, with no errno.
            if isinstance(error, OSError) and error.errno is not None:
                raise
            raise _TransferError(_first_cause(error)) from None
        if not jar.matches(staged):
            raise _TransferError("the file that arrived has the wrong SHA-256 checksum, and was discarded")
        target = jar.path_in(self._folder)
        target.parent.mkdir(exist_ok=True)
        staged.replace(target)

    @contextmanager
    def _interruptible(self, filename: str, size: int) -> Iterator[Callable[[int], None]]:
        """jgo's progress hook is the only way to end a transfer that is under way."""

        def check(n_bytes: int) -> None:
            if self._ended.is_set():
                raise _TransferError("cancelled")

        yield check

    def _artifact(self, jar: Jar) -> Artifact:
        component = self._maven.project(jar.group, jar.name).at_version(jar.version)
        return component.artifact(classifier=jar.classifier)

    def _staged(self, jar: Jar) -> Path:
        path = self._artifacts[jar].cached_path
        assert path is not None
        return path

    def _bytes_left(self, jar: Jar) -> int:
        try:
            return max(0, jar.size - self._staged(jar).stat().st_size)
        except FileNotFoundError:
            return jar.size

    def _failure(self, what: str, reason: str) -> ServerError:
        (repository,) = self._maven.remote_repos.values()
        message = (
            f"Could not download {what} from {repository}: {reason}. Check the network and try again, or set "
            "COTERIE_MAVEN_MIRROR to a Maven repository that works. Finished files are kept."
        )
        return ServerError(re.sub(r"(?<=://)[^/\s]*@", "", message))  # a mirror's URL may hold a password


def _first_cause(error: BaseException) -> str:
    while (earlier := error.__cause__ or error.__context__) is not None:
        error = earlier
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
