"""Serves Neo4j Browser on loopback. It is a static page, which speaks Bolt to the server by itself."""

import json
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from coterie.server.jars import fetch_role
from coterie.server.local import Endpoint
from coterie.server.settings import HOST, cache_folder

BROWSER_LOCK = Path(__file__).with_name("browser.lock")


@contextmanager
def serving_browser(
    endpoint: Endpoint, *, progress: bool = False
) -> Iterator[tuple[ThreadingHTTPServer, str]]:
    """Yields a server that is bound and not yet serving, and the page's address."""
    (jar,) = fetch_role(BROWSER_LOCK, cache_folder(), "runtime", progress=progress)
    # Whatever the page's settings say, it can reach only itself and this Neo4j.
    policy = (
        "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'; "
        f"connect-src 'self' {endpoint.uri.replace('bolt', 'ws', 1)}"
    )
    with tempfile.TemporaryDirectory(prefix="coterie-") as folder:
        with zipfile.ZipFile(jar) as archive:
            archive.extractall(folder, [name for name in archive.namelist() if name.startswith("browser/")])
        # The page asks the root of its site where Bolt is.
        Path(folder, "index.html").write_text(json.dumps({"bolt_direct": endpoint.uri}), encoding="utf-8")

        class Handler(SimpleHTTPRequestHandler):
            def __init__(self, *arguments: Any) -> None:
                super().__init__(*arguments, directory=folder)

            def end_headers(self) -> None:
                self.send_header("Content-Security-Policy", policy)
                super().end_headers()

            def log_message(self, format: str, *args: Any) -> None:
                """Requests are not worth a line each."""

        with ThreadingHTTPServer((HOST, 0), Handler) as site:
            query = urlencode({"connectURL": endpoint.uri.replace("://", f"://{endpoint.user}@")})
            yield site, f"http://{HOST}:{site.server_port}/browser/?{query}"
