"""What this process may use of its machine, within its affinity and its container's limits."""

import math
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import psutil

WORKER_BYTES = 400 * 2**20
"""Roughly what a worker takes while it compiles."""
_LEAST_STORE, _MOST_STORE = 80 * 2**20, 2**30
_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def usable_cpus() -> int:
    cpus = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for group in _groups("cpu"):
        first_version = _numbers(group / "cpu.cfs_quota_us") + _numbers(group / "cpu.cfs_period_us")
        numbers = _numbers(group / "cpu.max") or first_version
        if len(numbers) == 2 and min(numbers) > 0:
            cpus = min(cpus, max(numbers[0] // numbers[1], 1))
    return cpus


def free_memory() -> int:
    free = psutil.virtual_memory().available
    for group in _groups("memory"):
        for limit in _numbers(group / "memory.max") or _numbers(group / "memory.limit_in_bytes"):
            # The files that the group has cached can be dropped, so only its processes' own memory counts.
            figures = dict(line.split() for line in _text(group / "memory.stat").splitlines())
            free = min(free, limit - int(figures.get("anon") or figures.get("total_rss") or 0))
    return max(free, 0)


def object_store_bytes(free: int) -> int:
    """It holds little but the instances, and spills those to disk if need be."""
    shared = shutil.disk_usage("/dev/shm").free if os.path.isdir("/dev/shm") else math.inf
    return int(max(min(free / 10, shared * 0.9, _MOST_STORE), _LEAST_STORE))


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's control group and of those above it, in either version."""
    for line in _text(_OWN_GROUPS).splitlines():
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            yield from (_GROUPS / controllers / part for part in (own, *own.parents))


def _numbers(path: Path) -> list[int]:
    words = _text(path).split()
    return list(map(int, words)) if all(word.lstrip("-").isdecimal() for word in words) else []


def _text(path: Path) -> str:
    try:
        return path.read_text()
    except OSError:
        return ""
