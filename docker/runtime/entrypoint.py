"""Become the Neo4j server that the container's variables describe, or else the command that was given."""

import os
import sys
from pathlib import Path
from typing import NoReturn

from healthcheck import SOCKET
from jvm import jvm_options, with_memory_defaults
from login import check_password, parse_login
from settings import HOME, read_settings, write_settings
from variables import ConfigurationError, neo4j_variables

# Not in the home, so that the container can have a read-only root and any user.
CONF = Path("/tmp/neo4j-conf")
CLASS_PATH = f"{Path(__file__).with_name('server.jar')}:{HOME}/plugins/*:{HOME}/lib/*"


def serve() -> NoReturn:
    variables = neo4j_variables()
    if variables.get("PLUGINS", "[]") != "[]":
        raise ConfigurationError(
            f"NEO4J_PLUGINS is set, but this image downloads nothing. Mount each jar into {HOME}/plugins."
        )
    login = parse_login(variables.get("AUTH"))
    settings = with_memory_defaults(read_settings(variables))
    if not login.is_required:
        settings["dbms.security.auth_enabled"] = "false"
    if login.password:
        check_password(login.password, settings)
    command = ["java", *jvm_options(settings), "-cp", CLASS_PATH, "coterie.image.Server"]
    command += [str(HOME), str(CONF), SOCKET, str(login.must_change).lower()]

    for folder in settings["server.directories.data"], settings["server.directories.logs"], CONF.parent:
        _require_writable(HOME / folder)
    CONF.mkdir(mode=0o700, exist_ok=True)
    write_settings(settings, CONF / "neo4j.conf")
    _put_on_stdin(login.password)
    os.chdir(HOME)
    # Neither the server nor its workers need the password.
    withheld = ("NEO4J_AUTH", "NEO4J_PASSWORD", "COTERIE_PASSWORD")
    os.execvpe("java", command, {name: value for name, value in os.environ.items() if name not in withheld})


def _require_writable(folder: Path) -> None:
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    if not os.access(existing, os.W_OK | os.X_OK):
        raise ConfigurationError(
            f"User {os.getuid()} cannot write to {folder}. Mount a writable folder that this user owns, "
            "or run the container as the folder's owner, with --user."
        )


def _put_on_stdin(text: str) -> None:
    with os.fdopen(os.memfd_create("password"), "w+b") as file:
        file.write(text.encode())
        file.seek(0)
        os.dup2(file.fileno(), 0)


def main(command: list[str]) -> None:
    if command in ([], ["neo4j"]):
        serve()
    try:
        os.execvp(command[0], command)
    except OSError as error:
        raise ConfigurationError(f"Cannot run {command[0]}: {error.strerror}.") from None


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except ConfigurationError as error:
        sys.exit(str(error))
