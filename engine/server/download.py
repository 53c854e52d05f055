"""Download jars from a Maven repository. A file reaches its place only whole and verified."""

import logging
import os
import re
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path

import pooch
import requests

from coterie.errors import ServerError
from coterie.server.lockfile import Jar
from coterie.server.progress import byte_bar

MAVEN_CENTRAL = "https://repo.maven.apache.org/maven2"
N_THREADS = 8
N_RETRIES = 6  # with pauses of 1, 2, 3, ... seconds
SOCKET_SECONDS = 20.0

_MIRROR = "set COTERIE_MAVEN_MIRROR to a Maven repository that works"
_LOGIN = "Put a user and password that it accepts into the URL in COTERIE_MAVEN_MIRROR"
# Another try would get the same answer.
_REFUSALS = {
    401: f"it wants a login (401). {_LOGIN}",
    403: f"it refuses access (403). {_LOGIN}",
    404: f"it does not have that file (404). To use another, {_MIRROR}",
    407: "the proxy wants a login (407). Put its user and password into the URL in HTTPS_PROXY or HTTP_PROXY",
}

pooch.get_logger().setLevel(logging.WARNING)  # it would print a line for each file


class _RefusedError(Exception):
    """Pooch tries again after the errors of `requests`, and not after this one."""


def download(jars: list[Jar], folder: Path, *, progress: bool) -> None:
    """Put each jar at its path in `folder`. The caller holds the folder's lock."""
    repository = (os.environ.get("COTERIE_MAVEN_MIRROR") or MAVEN_CENTRAL).rstrip("/")
    if not re.match(r"https?://[^/]", repository, re.IGNORECASE):
        raise ServerError("COTERIE_MAVEN_MIRROR must be the http:// or https:// URL of a Maven repository.")
    for unfinished in folder.glob("*/tmp????????"):  # of a download that was killed
        unfinished.unlink(missing_ok=True)
    # Largest first, so that no thread is left with a long transfer at the end.
    jars, done = sorted(jars, key=lambda jar: -jar.size), 0
    # This pool's threads are daemons, so neither Ctrl-C nor the exit waits for a blocked socket.
    with (
        byte_bar("Fetching Neo4j", sum(jar.size for jar in jars), progress) as report,
        ThreadPool(N_THREADS) as pool,
        requests.Session() as session,  # a new TLS connection for each jar would take most of the time
    ):
        for jar in pool.imap_unordered(partial(_fetch, session, repository, folder), jars):
            done += jar.size
            report(done)


def _fetch(session: requests.Session, repository: str, folder: Path, jar: Jar) -> Jar:
    path = jar.path_in(folder)
    path.parent.mkdir(exist_ok=True)
    files = pooch.Pooch(
        path.parent,
        base_url="",
        registry={path.name: f"sha256:{jar.sha256}"},
        urls={path.name: f"{repository}/{jar.repository_path}"},
        retry_if_failed=N_RETRIES,
    )
    try:
        files.fetch(path.name, downloader=partial(_transfer, session))
    except _RefusedError as error:
        reason = str(error)
    except requests.RequestException as error:
        reason = f"{_first_cause(error)}. Check the network and try again, or {_MIRROR}"
    except ValueError:
        reason = f"it arrived with the wrong SHA-256 checksum, and was discarded. Try again, or {_MIRROR}"
    else:
        path.chmod(0o644)  # other users may share the cache
        return jar
    message = f"Could not download {jar.filename} from {repository}: {reason}. Finished files are kept."
    raise ServerError(re.sub(r"(?<=://)[^/\s]*@", "", message))  # a mirror's URL may hold a password


def _transfer(session: requests.Session, url: str, file: str, files: pooch.Pooch) -> None:
    try:
        with (
            session.get(url, stream=True, timeout=SOCKET_SECONDS) as response,
            Path(file).open("wb") as saved,
        ):
            response.raise_for_status()
            saved.writelines(response.iter_content(1 << 16))
    except requests.RequestException as error:
        status = None if error.response is None else error.response.status_code
        # A proxy's refusal of a tunnel comes with no response.
        if refusal := _REFUSALS.get(407 if "Tunnel connection failed: 407" in str(error) else status or 0):
            raise _RefusedError(refusal) from None
        raise


def _first_cause(error: BaseException) -> str:
    if isinstance(error, requests.HTTPError):
        return f"it keeps answering {error.response.status_code} {error.response.reason}"
    while (earlier := error.__cause__ or error.__context__) is not None:
        error = earlier
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
