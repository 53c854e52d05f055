"""Opens what the user gave as `cluster=`: a Dask client, a scheduler's address, or local workers."""

import logging
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from coterie.cluster.connection import cluster_error
from coterie.cluster.workers import Cluster
from coterie.errors import ArgumentError
from coterie.loaders import literal, option
from coterie.runtime.extras import require

if TYPE_CHECKING:
    from distributed import Client

ClusterLike: TypeAlias = "Client | Cluster | str"

LOOPBACK = "127.0.0.1"
CONNECT_SECONDS = 5
START_SECONDS = 60

_LOCAL = re.compile(r"local(?::([1-9]\d{0,2}))?")
_ADDRESS = re.compile(r"(?!(?i:local):)((tcp|tls)://)?(\[[0-9a-fA-F:]+\]|[\w.-]+):\d{1,5}")


def check_cluster(value: Any, name: str) -> Any:
    distributed = sys.modules.get("distributed")
    if isinstance(value, Cluster) or (distributed and isinstance(value, distributed.Client)):
        return value
    if isinstance(value, str) and (_LOCAL.fullmatch(value) or _ADDRESS.fullmatch(value)):
        return value
    raise ArgumentError(
        option(name)
        + ' must be a Dask Client, a scheduler\'s address such as "tcp://127.0.0.1:8786", "local", '
        'or "local:4" for 1 to 999 workers, not ' + literal(value)
    )


@contextmanager
def open_cluster(given: ClusterLike) -> Iterator[Cluster]:
    """Opens a cluster, and afterwards stops whatever it started. The user's own client stays open."""
    if isinstance(check_cluster(given, "cluster"), Cluster):
        yield given  # type: ignore[misc]
        return
    with ExitStack() as stack:
        client = given
        if isinstance(given, str):
            local = _LOCAL.fullmatch(given)
            client = stack.enter_context(local_client(int(local[1] or 0)) if local else _connect(given))
        yield Cluster(client)  # type: ignore[arg-type]


def _connect(address: str) -> "Client":
    distributed = require("distributed", "cluster")
    try:
        client: Client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise cluster_error(
            f"no Dask scheduler answers at {address} ({error}); start one, or correct the address"
        ) from None
    return client


@contextmanager
def local_client(n_workers: int = 0) -> Iterator["Client"]:
    """A scheduler in this process, and a worker process for each core, or `n_workers`, all on loopback.

    Workers are started as commands: Dask's own way imports the user's script again in each. They end when
    the scheduler does, also if this process is killed.
    """
    distributed, n_workers = require("distributed", "cluster"), n_workers or os.cpu_count() or 1
    with ExitStack() as stack:
        folder = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="coterie-", ignore_cleanup_errors=True)
        )
        workers: list[subprocess.Popen[bytes]] = []
        # It logs a traceback for a worker that we have ended, after `silence_logs` has lapsed.
        sender = logging.getLogger("distributed.batched")
        stack.callback(sender.setLevel, sender.level)
        sender.setLevel(logging.WARNING)
        # Without a host, Dask finds its own address through a socket aimed at a public one.
        scheduler = distributed.LocalCluster(
            n_workers=0,
            host=LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"},
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(scheduler)
        stack.callback(_stop, workers)
        client = stack.enter_context(_connect(scheduler.scheduler_address))
        log = stack.enter_context(Path(folder, "workers.log").open("wb"))
        for _ in range(n_workers):
            command = _worker_command(scheduler.scheduler_address, folder)
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            workers.append(subprocess.Popen(command, start_new_session=True, **streams))
        _await_workers(client, workers, Path(log.name))
        yield client


def _worker_command(scheduler: str, folder: str) -> list[str]:
    options = {
        "host": LOOPBACK,
        "dashboard-address": f"{LOOPBACK}:0",
        "nthreads": 1,
        "memory-limit": 0,
        "death-timeout": START_SECONDS,
        "local-directory": folder,
    }
    flags = [f"--{name}={value}" for name, value in options.items()]
    command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", scheduler]
    return [*command, "--no-nanny", "--no-dashboard", *flags]


def _await_workers(client: "Client", workers: list[subprocess.Popen[bytes]], log: Path) -> None:
    deadline = time.monotonic() + START_SECONDS
    while len(client.nthreads()) < len(workers):  # type: ignore[no-untyped-call]
        if time.monotonic() > deadline or any(worker.poll() is not None for worker in workers):
            last_line = log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise cluster_error(f"the local workers did not start: {last_line}")
        time.sleep(0.05)


def _stop(workers: list[subprocess.Popen[bytes]]) -> None:
    """Kills the workers. They hold nothing to save, and a running kernel would delay a clean shutdown."""
    for worker in workers:
        worker.kill()
    for worker in workers:
        worker.wait()
