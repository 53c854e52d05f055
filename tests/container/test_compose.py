"""docker/compose.yaml, under a real Compose."""

import json
import os
import secrets
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

import coterie
from support.graphs import graph_of

from .helpers import IMAGE, wait_for_health

FILE = Path(__file__).parents[2] / "docker" / "compose.yaml"
PROJECT = f"coterie-test-{secrets.token_hex(4)}"


def is_installed(command):
    return (
        shutil.which(command[0]) and not subprocess.run([*command, "version"], capture_output=True).returncode
    )


@pytest.fixture(scope="module")
def compose(engine):
    command = next(filter(is_installed, [["docker", "compose"], ["docker-compose"]]), None)
    assert command, "Install Docker Compose: neither `docker compose` nor `docker-compose` works."

    def run(*arguments, **variables):
        environment = {name: value for name, value in os.environ.items() if name != "NEO4J_AUTH"}
        return subprocess.run(
            [*command, "--file", FILE, "--project-name", PROJECT, *arguments],
            env={**environment, "COTERIE_IMAGE": IMAGE, **variables},
            capture_output=True,
            text=True,
        )

    return run


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        return str(one.getsockname()[1]), str(other.getsockname()[1])


def test_there_is_no_default_password(compose):
    refused = compose("config")
    assert refused.returncode != 0
    assert "set it to neo4j/PASSWORD" in refused.stderr


def test_it_comes_up_on_loopback_with_a_volume_and_a_cluster(engine, compose):
    password, (bolt, http) = secrets.token_hex(12), free_ports()
    variables = {"NEO4J_AUTH": f"neo4j/{password}", "COTERIE_BOLT_PORT": bolt, "COTERIE_HTTP_PORT": http}
    try:
        up = compose("--profile", "cluster", "up", "--detach", "--no-build", **variables)
        assert up.returncode == 0, up.stderr
        running = engine.containers.list(filters={"label": f"com.docker.compose.project={PROJECT}"})
        (container,) = (each for each in running if each.labels["com.docker.compose.service"] == "neo4j")
        wait_for_health(container)
        published = {(port["HostIp"], port["HostPort"]) for (port,) in container.ports.values()}
        assert published == {("127.0.0.1", bolt), ("127.0.0.1", http)}
        volumes = {mount["Destination"]: mount["Name"] for mount in container.attrs["Mounts"]}
        assert volumes["/data"] == f"{PROJECT}_data"
        with coterie.connect(f"bolt://127.0.0.1:{bolt}", ("neo4j", password)) as db:
            assert db.cypher("CALL coterie.graphs()") == []
            db.load(graph_of([(1, 2), (2, 3)], start=[1, 2]), "events")
        asked = container.exec_run("coterie temporal-betweenness events --cluster 127.0.0.1:8786 --json")
        assert json.loads(asked.output)["values"] == [0, 1, 0], asked.output
    finally:
        compose("--profile", "cluster", "down", "--volumes", **variables)
