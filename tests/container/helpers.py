"""Starting the image, and looking into its containers."""

import os
import time

from testcontainers.core.container import DockerContainer

IMAGE = os.environ.get("COTERIE_IMAGE", "coterie")
BOLT = 7687

# A container that lives for seconds gains nothing from the optimising compiler.
QUICK_START = {"NEO4J_server_jvm_additional": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"}


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"Waited {seconds} s for {what}."
        time.sleep(0.5)


def on_loopback(container):
    container.ports[BOLT] = ("127.0.0.1", None)
    return container


def new_container(**variables):
    """With Bolt on loopback, and not yet started."""
    return on_loopback(DockerContainer(IMAGE).with_envs(**{**QUICK_START, **variables}))


def bolt_uri(container):
    """Asked each time, because a restart may change the port."""
    return f"bolt://127.0.0.1:{container.get_exposed_port(BOLT)}"


def run_inside(container, *command, **variables):
    status, output = container.exec_run(list(command), environment=variables)
    assert status == 0, output.decode()
    return output.decode()


def health(container):
    """The status and output of the image's own check. Podman runs it by itself only under systemd."""
    kind, *command = container.attrs["Config"]["Healthcheck"]["Test"]
    assert kind == "CMD"
    status, output = container.exec_run(command)
    return status, output.decode().strip()


def wait_for_health(container, text="ready"):
    def is_reported():
        container.reload()
        log = container.logs().decode()
        assert container.status == "running", log
        # The log comes first, because under Podman each exec is costly and leaves processes for minutes.
        return log.count("Started.") > log.count("Stopped.") and health(container)[1].startswith(text)

    wait_for(is_reported, f"the health check to say {text!r}")
