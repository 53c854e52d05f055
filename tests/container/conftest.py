"""The engine and the image for these tests. `make test-container` builds the image first."""

import os
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from testcontainers.core.config import ConnectionMode, testcontainers_config
from testcontainers.core.docker_client import DockerClient

from tools.container_engine import NoEngineError, find_engine, is_podman

from .helpers import IMAGE, wait_for


@contextmanager
def podman_service(command):
    with tempfile.TemporaryDirectory() as folder:  # pytest's own can be too long a path for a socket
        socket = Path(folder, "podman.socket")
        service = subprocess.Popen([command, "system", "service", "--time=0", f"unix://{socket}"])
        try:
            wait_for(socket.exists, "Podman's API socket", seconds=30)
            yield f"unix://{socket}"
        finally:
            service.terminate()
            service.wait()


@pytest.fixture(scope="session")
def engine():
    """The engine's API client. Meanwhile testcontainers and Compose talk to the same engine."""
    try:
        command = find_engine()
    except NoEngineError as error:
        pytest.exit(str(error), returncode=1)
    with ExitStack() as stack:
        if not is_podman(command):
            query = [command, "context", "inspect", "--format", "{{.Endpoints.docker.Host}}"]
            host = subprocess.check_output(query, text=True).strip()
        else:
            host = os.environ.get("DOCKER_HOST") or stack.enter_context(podman_service(command))
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("DOCKER_HOST", host)
        patch.setattr(testcontainers_config, "tc_host_override", "127.0.0.1")
        patch.setattr(testcontainers_config, "connection_mode_override", ConnectionMode.docker_host)
        # Its reaper is another image to pull, and every test here removes its own containers.
        patch.setattr(testcontainers_config, "ryuk_disabled", True)
        client = DockerClient().client
        stack.callback(client.close)
        if subprocess.run([command, "image", "inspect", IMAGE], capture_output=True).returncode:
            pytest.exit(f"{command} has no image {IMAGE}. Run `make test-container`.", returncode=1)
        yield client
