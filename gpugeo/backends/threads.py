"""Threads for work that releases the GIL."""

import functools
import math
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def usable_cpus() -> int:
    """How many CPUs this process may use, by its affinity mask and the quotas of its control groups."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([allowed, *map(math.ceil, cpu_quotas(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")))]))


@functools.cache
def cpu_quotas(membership: Path, root: Path) -> tuple[float, ...]:
    """The quotas, in CPUs, of the control groups listed in `membership` and of their parents (versions 1 and 2)."""
    quotas = []
    for line in _words(membership):
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        relative = Path(group.lstrip("/"))
        for folder in (root / controllers / part for part in (relative, *relative.parents)):
            limit = _words(folder / "cpu.max") or _words(folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us")
            if len(limit) == 2 and all(word.isdigit() for word in limit):
                quotas.append(int(limit[0]) / int(limit[1]))
    return tuple(quotas)


def _words(*paths: Path) -> list[str]:
    try:
        return [word for path in paths for word in path.read_text().split()]
    except OSError:
        return []


@functools.cache
def thread_pool(workers: int, process: int) -> ThreadPoolExecutor:
    """One pool for each size and process: a forked child inherits a pool's state but not its threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix="gpugeo")


def map_on_threads(function: Callable[[_Item], _Result], items: Sequence[_Item], threads: int) -> list[_Result]:
    """Apply a function to each item, on this thread and up to `threads - 1` others."""
    results: list[Any] = [None] * len(items)
    pending = list(range(len(items)))[::-1]

    def work() -> None:
        while True:
            try:
                index = pending.pop()
            except IndexError:
                return
            results[index] = function(items[index])

    helpers = [thread_pool(threads - 1, os.getpid()).submit(work) for _ in range(min(threads, len(items)) - 1)]
    try:
        work()
    finally:
        pending.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return results
