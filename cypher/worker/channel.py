"""The worker's end of its pipes. The two sides take turns, so neither can wait for the other in vain.

    worker, once   the greeting, then [fingerprint]
    plugin         procedure, arguments, scope, whether the transaction has changes, the database's position
    worker         ["accepted"]; if it dies before that, the call goes to another worker
    worker         ["run", text, parameters], ["more"] or ["position"], any number of times
      plugin       "done" and its values, or "failed" and why. After rows comes whether there are more
    worker         ["rows", ...] as Rows.java describes, or "refused", "busy" or "failed", and why

The plugin's messages are a length and then values; the worker's are one list.
"""

import os
import threading
from collections.abc import Iterator
from queue import SimpleQueue
from typing import Any, BinaryIO

from coterie.cypher.worker.encoding import LENGTH, decode, encode
from coterie.errors import CypherError
from coterie.procedures import fingerprint

GREETING = b"\0coterie worker\0"


class Channel:
    """During a call it stands for the caller's transaction."""

    def __init__(self, inbound: BinaryIO, outbound: BinaryIO) -> None:
        self._outbound = outbound
        self._messages: SimpleQueue[bytes] = SimpleQueue()
        self.has_changes = False
        self._position: list[int] | None = None  # at the start of the call, until a statement runs
        threading.Thread(target=self._listen, args=(inbound,), name="coterie-pipe", daemon=True).start()
        outbound.write(GREETING)
        self.send([fingerprint()])

    def next_call(self) -> tuple[str, list[Any], str]:
        message = self._messages.get()
        self.send(["accepted"])
        procedure, arguments, scope, self.has_changes, self._position = decode(message)
        return procedure, arguments, scope

    def send(self, message: list[Any]) -> None:
        parts: list[bytes] = []
        encode(message, parts)
        self._outbound.writelines(parts)
        self._outbound.flush()

    def stream(self, text: str, parameters: dict[str, Any]) -> Iterator[tuple[Any, ...]]:
        self._position = None
        request: list[Any] | None = ["run", text, parameters]
        while request:
            *rows, has_more = self._ask(request)
            yield from map(tuple, rows)
            request = ["more"] if has_more else None

    def position(self) -> tuple[int, int]:
        committed, closed = self._position or self._ask(["position"])[0]
        return committed, closed

    def _ask(self, request: list[Any]) -> list[Any]:
        self.send(request)
        outcome, *values = decode(self._messages.get())
        if outcome == "failed":
            raise CypherError(values[0] or "")
        return values

    def _listen(self, inbound: BinaryIO) -> None:
        """On a thread of its own, so that the server's end is seen in the middle of a search too."""
        try:
            while len(header := inbound.read(LENGTH.size)) == LENGTH.size:
                self._messages.put(inbound.read(*LENGTH.unpack(header)))
        finally:
            os._exit(0)
