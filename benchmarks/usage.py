"""What another process uses."""

import time
from pathlib import Path


def cpu_s(pid: int) -> float:
    return time.clock_gettime((~pid << 3) | 2)  # the kernel's id for that process's CPU clock


def memory_mb(pid: int, fields: tuple[str, ...] = ("RssAnon", "RssFile")) -> float:
    """Resident. The default leaves out shared memory, which holds the simulated buses."""
    status = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    return sum(int(status[name].split()[0]) for name in fields) / 1024
