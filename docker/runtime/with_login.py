"""Usage: with-login COMMAND... Run a client with the address and password of this container's server."""

import os
import re
import sys

from login import USER, parse_login
from settings import read_settings
from variables import ConfigurationError, neo4j_variables

DEFAULT_URI = "bolt://localhost:7687"  # the image's own COTERIE_URI
ADDRESS_OPTION = re.compile(r"-a|(--uri|--address)(=|$)")


def names_a_server(command: list[str]) -> bool:
    return (
        any(ADDRESS_OPTION.match(argument) for argument in command)
        or os.environ.get("COTERIE_URI", DEFAULT_URI) != DEFAULT_URI
        or bool(os.environ.get("NEO4J_URI") or os.environ.get("NEO4J_ADDRESS"))
    )


def log_in() -> None:
    variables = neo4j_variables()
    port = re.search(r":([0-9]+)$", read_settings(variables).get("server.bolt.listen_address", ""))
    os.environ["COTERIE_URI"] = os.environ["NEO4J_URI"] = f"bolt://localhost:{port[1] if port else 7687}"
    given = os.environ.get("COTERIE_PASSWORD") or os.environ.get("NEO4J_PASSWORD")
    if password := given or parse_login(variables.get("AUTH")).password:
        for prefix in "COTERIE", "NEO4J":
            os.environ.setdefault(f"{prefix}_USERNAME", USER)
            os.environ.setdefault(f"{prefix}_PASSWORD", password)


def main(command: list[str]) -> None:
    if not command:
        sys.exit(__doc__)
    try:
        # Our password is not for another server.
        if not names_a_server(command):
            log_in()
        os.execvp(command[0], command)
    except ConfigurationError as error:
        sys.exit(str(error))
    except OSError as error:
        sys.exit(f"Cannot run {command[0]}: {error.strerror}.")


if __name__ == "__main__":
    main(sys.argv[1:])
