"""Calling procedures, and seeing their workers."""

import time

import psutil

from coterie.procedures import camel_case


def call(db, procedure, graph, **options):
    config = {camel_case(name): value for name, value in options.items()}
    return db.cypher(f"CALL coterie.{procedure}($graph, $config)", graph=graph, config=config)


def workers_of(pid):
    children = psutil.Process(pid).children()
    return [child for child in children if is_running(child) and "coterie.cypher.worker" in child.cmdline()]


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def eventually(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.01)
    return found
