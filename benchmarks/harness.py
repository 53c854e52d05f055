"""Runs a contender in a process of its own, with a memory cap and a time limit."""

import ctypes
import gc
import multiprocessing
import os
import resource
import signal
import statistics
import sys
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Generic, TypeVar

import psutil

T = TypeVar("T")

MEMORY_CAP = 8 << 30
TIME_LIMIT = 1800


@dataclass(frozen=True)
class Run(Generic[T]):
    value: T
    peak_megabytes: float  # of the whole process: Python, its imports and the graph too


def isolated(work: Callable[..., T], *args: Any) -> Run[T]:
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(sender, work, args))
    child.start()
    sender.close()
    try:
        if not receiver.poll(TIME_LIMIT):
            raise RuntimeError(f"{work.__name__} did not finish in {TIME_LIMIT} s")
        return Run(*receiver.recv())
    except EOFError:
        raise RuntimeError(f"{work.__name__} failed, or passed the cap of {MEMORY_CAP >> 30} GB") from None
    finally:
        child.kill()
        child.join()


def _serve(sender: Connection, work: Callable[..., Any], args: tuple[Any, ...]) -> None:
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    else:
        threading.Thread(target=_watch_memory, daemon=True).start()
    sender.send((work(*args), _peak_megabytes()))


def _watch_memory() -> None:
    while psutil.Process().memory_info().rss < MEMORY_CAP:
        time.sleep(0.1)
    os._exit(1)


def _peak_megabytes() -> float:
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return _status_bytes("VmHWM") / 1e6  # getrusage would count the parent's peak too


def _status_bytes(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) * 1024


def peak_growth(work: Callable[[], object]) -> int:
    """The most bytes that the process holds during the work, over what it held before. Needs glibc."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)  # or the work could hide in memory that was freed earlier
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = _status_bytes("VmRSS")
    work()
    return _status_bytes("VmHWM") - before


def interrupt_latency(work: Callable[[], object]) -> float:
    """The most seconds for which the work would not have heard Ctrl-C: the longest gap between handlers."""
    heard = [time.perf_counter()]
    previous = signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        work()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    return max(later - earlier for earlier, later in pairwise([*heard, time.perf_counter()]))


def timed(work: Callable[[], T]) -> tuple[float, T]:
    started = time.perf_counter()
    value = work()
    return time.perf_counter() - started, value


def median_time(work: Callable[[], T], repeats: int) -> tuple[float, T]:
    """The median of several runs, and the last one's value."""
    times = []
    for _ in range(repeats):
        seconds, value = timed(work)
        times.append(seconds)
    return statistics.median(times), value
