"""How much memory this process can still have."""

import math
import os
from contextlib import suppress
from pathlib import Path


def available_memory() -> float:
    """Bytes: the least that the machine, a container or batch job, and `ulimit -v` leave. Infinite if unknown."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    if "MemAvailable:" in (machine := _figures(Path("/proc/meminfo"))):
        limits.append((machine["MemAvailable:"] + machine.get("SwapFree:", 0)) * 1024)
    with suppress(ImportError):
        import resource

        if (space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(space - _figures(Path("/proc/self/status")).get("VmSize:", 0) * 1024)
    return min(*limits, *_control_group_room(), math.inf)


def _control_group_room() -> list[int]:
    """What each of the control groups around this process leaves, if its file cache were dropped."""
    room = []
    for line in _text(Path("/proc/self/cgroup")).splitlines():
        _, controllers, group = line.split(":", 2)
        if controllers in ("", "memory"):
            limit, used = ("memory.limit_in_bytes", "total_rss") if controllers else ("memory.max", "anon")
            for part in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
                folder = Path("/sys/fs/cgroup", controllers, part)
                if (size := _text(folder / limit).strip()).isdecimal():
                    room.append(int(size) - _figures(folder / "memory.stat").get(used, 0))
    return room


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _figures(path: Path) -> dict[str, int]:
    rows = (line.split() for line in _text(path).splitlines())
    return {row[0]: int(row[1]) for row in rows if len(row) > 1 and row[1].isdecimal()}
