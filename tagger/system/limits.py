"""The memory and cores that this process may have: the machine's, a container's, or ulimit's."""

import importlib
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from math import inf
from pathlib import Path

CGROUPS = Path("/sys/fs/cgroup")
OWN_CGROUPS = Path("/proc/self/cgroup")
# Address space that numba, and the stacks and heaps of threads, will reserve and not use.
RESERVED_LATER = 300e6


def machine_bytes() -> float:
    """Return the most that may be resident."""
    limits = [inf, *_container_limits(), *_process_limits()]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    return min(limits)


def allow_only(more_bytes: float) -> None:
    """Have this process's allocations fail once it has taken so much more, if Linux can tell."""
    with suppress(ImportError, OSError, ValueError, OverflowError):
        resource = importlib.import_module("resource")
        pages = int(Path("/proc/self/statm").read_text().split()[0])
        limit = int(pages * resource.getpagesize() + more_bytes + RESERVED_LATER)
        old, highest = resource.getrlimit(resource.RLIMIT_AS)
        if old == resource.RLIM_INFINITY or limit < old:
            resource.setrlimit(resource.RLIMIT_AS, (limit, highest))


def container_cores() -> int | None:
    """Return how many cores a container's share of time would keep busy, if it has a limit."""
    shares = []
    for folder in _control_groups("cpu"):
        for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
            with suppress(OSError, ValueError, ZeroDivisionError):  # "max" is no limit
                quota, period = (int(n) for f in names for n in (folder / f).read_text().split())
                if quota > 0:  # and nor is -1
                    shares.append(quota / period)
    return max(1, round(min(shares))) if shares else None


def _container_limits() -> Iterator[int]:
    for folder in _control_groups("memory"):
        for name in "memory.max", "memory.limit_in_bytes":
            with suppress(OSError, ValueError):  # "max" is no limit
                yield int((folder / name).read_text())


def _control_groups(controller: str) -> Iterator[Path]:
    """A limit may be on our own control group or on any above it, in version 2 or 1."""
    groups = {CGROUPS: "/", CGROUPS / controller: "/"}
    with suppress(OSError, ValueError):
        for line in OWN_CGROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                groups[CGROUPS / controller if controllers else CGROUPS] = group
    for root, group in groups.items():
        own = Path(group.lstrip("/"))
        yield from (root / folder for folder in (own, *own.parents))


def _process_limits() -> Iterator[float]:
    with suppress(ImportError, OSError):  # only Linux has both the module and the file
        resource = importlib.import_module("resource")
        for kind, pages in zip((resource.RLIMIT_AS, resource.RLIMIT_DATA), _reserved_pages()):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield max(0, limit - pages * resource.getpagesize())


@cache
def _reserved_pages() -> tuple[float, float]:
    """`ulimit -v` and `-d` count address space, of which libraries take more than they use.

    Return how much each counts beyond what is resident, as it stands before the first model.
    """
    size, resident, _, _, _, data = map(int, Path("/proc/self/statm").read_text().split()[:6])
    later = RESERVED_LATER / os.sysconf("SC_PAGE_SIZE")
    return size - resident + later, max(0, data - resident)


def ran_out(error: BaseException) -> bool:
    """PyTorch reports a failed allocation as a RuntimeError, and numba as a MemoryError."""
    signs = "can't allocate memory", "not enough memory", "out of memory", "bad_alloc"
    return isinstance(error, MemoryError) or any(sign in str(error) for sign in signs)
