"""The cores and the memory that this process may use, in a container or a batch job too."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_ROOT = Path("/")
_ASSUMED_ON_WINDOWS = 8 << 30


def cores(root: Path = _ROOT) -> int:
    counts = [len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1]
    for group in _cgroups("cpu", root):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # "max" is no limit, nor is -1
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                counts += [math.ceil(quota / period)] if quota > 0 else []
    return min(counts)


def default_threads() -> int:
    """OMP_NUM_THREADS may list a number for each level of nesting."""
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(int(asked), cores()) if asked.isdecimal() and int(asked) else cores()


def memory(root: Path = _ROOT) -> int:
    """The usable bytes. Under `ulimit` 0, since libraries take an unknown share of such a cap."""
    if sys.platform == "win32":
        return _ASSUMED_ON_WINDOWS
    import resource

    caps = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    if any(cap != resource.RLIM_INFINITY for cap in caps):
        return 0
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for group in _cgroups("memory", root):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((group / name).read_text()))
    return min(limits)


def _cgroups(controller: str, root: Path) -> Iterator[Path]:
    """The folders of the process's group and of all above it, in either version.

    A container may see its own group at the top, under a path that it cannot follow.
    """
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                for mount in {controllers, controller if controllers else ""}:
                    yield from (
                        root / "sys/fs/cgroup" / mount / up for up in (group, *group.parents)
                    )
