"""Refusing a sweep that memory cannot hold, before any of it is taken."""

import os
from contextlib import suppress
from pathlib import Path

from symseir.errors import InputError

GIGABYTE, SHARE = 2**30, 0.8
ASSUMED = 64 * GIGABYTE  # where the system does not say


def require_memory(members: int, numbers: int) -> None:
    """Each member holds so many numbers."""
    needed, usable = 8 * members * numbers, SHARE * _memory()
    if needed > usable:
        raise InputError(
            f"{members:,} members need {needed / GIGABYTE:,.1f} GB of memory, and "
            f"{usable / GIGABYTE:,.1f} GB can be used here. Sweep at most "
            f"{int(usable / (8 * numbers)):,} at a time"
        )


def _memory() -> int:
    """The least of the machine's, a container's and the process's own limit."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    with suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    return min((limit for limit in limits if limit > 0), default=ASSUMED)
