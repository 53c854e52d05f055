"""Exit with 0 if the user database answers a query. Readiness.java is the other end."""

import socket
import sys

SOCKET = "/tmp/neo4j-health.socket"
SECONDS = 8  # less than the image's own limit, so that the reason gets into the engine's log


def verdict() -> str:
    try:
        with socket.socket(socket.AF_UNIX) as server:
            server.settimeout(SECONDS)
            server.connect(SOCKET)
            return server.recv(4096).decode(errors="replace") or "Neo4j is stopping."
    except TimeoutError:
        return f"Neo4j did not answer within {SECONDS} s."
    except OSError:
        return "Neo4j has not started."


if __name__ == "__main__":
    print(said := verdict())
    sys.exit(said != "ready")
