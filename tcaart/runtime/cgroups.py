"""The limits that Linux's control groups set on this process, as containers and Slurm use them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

_MEMBERSHIP, _ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


@cache
def memory() -> float:
    """Bytes, or infinity."""
    names = ("memory.max", "memory.limit_in_bytes")
    limits = (_numbers(group / name) for group in _groups("memory") for name in names)
    return min((limit[0] for limit in limits if limit), default=math.inf)


@cache
def cores() -> float:
    """The processors' time that it may take, in cores, or infinity."""
    names = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
    quotas = ([n for name in names for n in _numbers(group / name)] for group in _groups("cpu"))
    return min((quota[0] / quota[1] for quota in quotas if len(quota) == 2), default=math.inf)


def _groups(controller: str) -> Iterator[Path]:
    """Its own group and those above it, whose limits all hold. Version 2 names no controller."""
    with suppress(OSError, ValueError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                own = Path(path.lstrip("/"))
                yield from (_ROOT / controllers / group for group in (own, *own.parents))


def _numbers(path: Path) -> list[int]:
    """A limit that is not set reads "max" or -1, and is left out."""
    with suppress(OSError):
        return [int(word) for word in path.read_text().split() if word.isdecimal()]
    return []
