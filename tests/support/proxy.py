"""A TCP proxy on loopback, between a test and its own Neo4j, that can cut connections and change bytes."""

import socket
import socketserver
import threading
from contextlib import contextmanager, suppress

COMMIT = b"\x00\x02\xb0\x12\x00\x00"  # Bolt's message, with its framing


class CutError(Exception):
    """Raised by a filter. `last` is what still gets through."""

    def __init__(self, last=b""):
        self.last = last


class _Handler(socketserver.BaseRequestHandler):
    def handle(self):
        with socket.create_connection(self.server.target) as upstream:
            for each in upstream, self.request:
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            replies = threading.Thread(target=self.pump, args=(upstream, self.request, "to_client"))
            replies.start()
            self.pump(self.request, upstream, "to_server")
            replies.join()

    def pump(self, source, sink, direction):
        with suppress(OSError):
            try:
                while data := source.recv(1 << 16):
                    sink.sendall(getattr(self.server, direction)(data))
            except CutError as cut:
                self.request.shutdown(socket.SHUT_RDWR)  # first, so that the client hears no answer
                if cut.last:
                    sink.sendall(cut.last)
                    threading.Event().wait(0.02)  # for the server to act on it
        for each in source, sink:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)


@contextmanager
def proxy_to(endpoint):
    """Yields the proxy, with its `uri`. A test may replace its filters, `to_server` and `to_client`."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Handler) as proxy:
        proxy.daemon_threads = True
        proxy.target = "127.0.0.1", int(endpoint.uri.rpartition(":")[2])
        proxy.uri = f"bolt://127.0.0.1:{proxy.server_address[1]}"
        proxy.to_server = proxy.to_client = lambda data: data
        threading.Thread(target=proxy.serve_forever, args=(0.01,)).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
