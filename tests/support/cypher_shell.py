"""The real cypher-shell, fetched from its lock file on first use."""

import functools
import subprocess
import tempfile
from pathlib import Path

from coterie.server.jars import fetch_role
from coterie.server.java import java_environment, java_executable
from coterie.server.settings import cache_folder

LOCK = Path(__file__).parents[2] / "docker" / "cypher-shell.lock"
QUICK_START = ["-Xmx256m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"]


@functools.cache
def _class_path():
    return fetch_role(LOCK, cache_folder(), "runtime")


def run_cypher_shell(endpoint, script):
    """Runs `script` as `cypher-shell < script` would. It stops at the first error, with exit code 1."""
    environment = java_environment(_class_path())
    environment |= {"NEO4J_USERNAME": endpoint.user, "NEO4J_PASSWORD": endpoint.password}
    # A home of its own keeps the user's history and settings out of it. The shell's driver sends telemetry
    # only to a server that asks for it, which the local Neo4j does not.
    with tempfile.TemporaryDirectory() as home:
        command = [java_executable(), *QUICK_START, f"-Duser.home={home}", "org.neo4j.shell.Main"]
        command += ["--address", endpoint.uri, "--format", "plain", "--history", "in-memory"]
        return subprocess.run(
            command, input=script, env=environment, capture_output=True, encoding="utf-8", timeout=120
        )
