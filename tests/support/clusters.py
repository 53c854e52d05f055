"""Real Dask clusters on loopback, and the processes of their workers."""

import os
import threading
import time

import psutil


def worker_pids(client):
    return sorted(client.run(os.getpid).values())


def killing_one(client, stage):
    """A `progress` function that kills a worker the first time that it hears of a stage."""
    victim, done = psutil.Process(worker_pids(client)[0]), threading.Event()

    def progress(heard, *_):
        if heard.startswith(stage) and not done.is_set():
            done.set()
            victim.kill()
            time.sleep(0.05)

    progress.has_killed = done.is_set
    return progress
