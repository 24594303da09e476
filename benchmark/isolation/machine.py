"""The machine that times a run."""

import os
import platform
from contextlib import suppress
from functools import cache
from math import ceil
from pathlib import Path


def machine_name() -> str:
    return os.environ.get("RAILBENCH_MACHINE") or platform.node() or "unnamed"


@cache
def hardware() -> str:
    system = f"{platform.system()} {platform.machine()}"
    return f"{_processor()}, {usable_cores()} cores, {system}"


def usable_cores() -> int:
    """The cores that this process may use, given its CPU affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores or 1, ceil(int(quota) / int(period)))
    return cores or 1


def _processor() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return " ".join(line.partition(":")[2].split())
    return platform.processor() or "unknown processor"
