"""How much memory there is, and sizes as Spark and people write them."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

GIB = 2**30
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def total_memory() -> int:
    """The machine's memory, or its container's limit if that is lower."""
    try:
        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError):  # Windows has no sysconf.
        limits = [8 * GIB]
    found = (*_cgroup_values("", "memory.max"), *_cgroup_values("memory", "memory.limit_in_bytes"))
    return min(limits + [int(text) for (text,) in found if text.isdigit()])


def _cgroup_values(controller: str, *names: str) -> Iterator[list[str]]:
    """These files' words, in this process's control group and in each that it lies in."""
    own = "/"
    with suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            own = path if controller in controllers.split(",") else own
    group = Path(own.lstrip("/"))
    for folder in (group, *group.parents):
        with suppress(OSError):
            yield " ".join((_CGROUPS / controller / folder / n).read_text() for n in names).split()


def parse_size(text: str, bare_unit: str = "m") -> int:
    """Bytes in a Spark size such as ``512m`` or ``4g``. Some settings take ``-1``."""
    match = re.fullmatch(r"(-?\d+)\s*([kmgtp]?)(i?b)?", text.strip().lower())
    if not match:
        raise ValueError(f"not a size: {text!r}")
    unit = match[2] or ("b" if match[3] else bare_unit)
    return int(match[1]) * 1024 ** "bkmgtp".index(unit)


def format_size(size: float) -> str:
    for unit, scale in (("GiB", GIB), ("MiB", 2**20), ("KiB", 2**10)):
        if size >= scale:
            return f"{size / scale:,.1f} {unit}"
    return f"{size:.0f} B"


def usable_cores() -> int:
    """Those that this process may run on, or fewer if it has a quota of their time."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    quotas = (
        *_cgroup_values("", "cpu.max"),
        *_cgroup_values("cpu", "cpu.cfs_quota_us", "cpu.cfs_period_us"),
    )
    shares = (math.ceil(int(quota) / int(period)) for quota, period in quotas if quota.isdigit())
    return max(1, min([cores, *shares]))
