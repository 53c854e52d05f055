"""Serves the page on loopback."""

import errno
import os
import secrets
import socket
from collections.abc import Callable

import uvicorn

from coterie.errors import ArgumentError
from coterie.web.graph_providers import GraphProvider
from coterie.web.guard import Guard
from coterie.web.jobs import Jobs
from coterie.web.routes import make_app

LOOPBACK = "127.0.0.1"


def listen(port: int = 0) -> socket.socket:
    """A socket that listens on loopback. Port 0 means any that is free."""
    # asyncio turns off Nagle's delay only where the protocol is named.
    listener = socket.socket(socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    try:
        if os.name == "posix":  # on Windows this would let two servers share a port
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((LOOPBACK, port))
        listener.listen()
    except OSError as error:
        listener.close()
        cause = "is taken" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
        raise ArgumentError(f"port {port} {cause}; choose another, or leave out --port") from None
    return listener


class PageServer(uvicorn.Server):
    """Runs until Ctrl-C, or until `should_exit` is set. `on_ready` gets the address, with its token."""

    def __init__(
        self, provider: GraphProvider, listener: socket.socket, on_ready: Callable[[str], object]
    ) -> None:
        self._listener, self._on_ready, self._jobs = listener, on_ready, Jobs()
        token, port = secrets.token_urlsafe(32), listener.getsockname()[1]
        self._url = f"http://{LOOPBACK}:{port}/?token={token}"
        config = uvicorn.Config(
            Guard(make_app(provider, self._jobs), token, port),
            access_log=False,  # it would hold the token
            log_config=None,
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_keep_alive=60,
            timeout_graceful_shutdown=2,
        )
        super().__init__(config)

    def run(self, sockets: list[socket.socket] | None = None) -> None:
        super().run([self._listener])

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._on_ready(self._url)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._jobs.cancel_all()
        await super().shutdown(sockets)
