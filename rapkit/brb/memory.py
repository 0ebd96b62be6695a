"""How much memory a search may take."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

MEGABYTE = 2**20
USUAL_MOST = 4096 * MEGABYTE
LEAST = 4 * MEGABYTE
# A container's limit and its use, in the two layouts of Linux control groups.
_CONTAINER_FILES = (
    ("memory.max", "memory.current"),
    ("memory/memory.limit_in_bytes", "memory/memory.usage_in_bytes"),
)


def search_bytes(megabytes: float | None) -> int:
    """What a limit on the whole process leaves; by default half of what is free, up to 4 GB."""
    if megabytes is None:
        return _default_bytes()
    return max(LEAST, int(min(megabytes * MEGABYTE - psutil.Process().memory_info().rss, 2**60)))


@cache
def _default_bytes() -> int:
    free = psutil.virtual_memory().available
    for names in _CONTAINER_FILES:
        with suppress(OSError, ValueError):
            limit, used = (int(Path("/sys/fs/cgroup", name).read_text()) for name in names)
            free = min(free, max(limit - used, limit // 2))  # `used` includes cached files
    return int(max(LEAST, min(USUAL_MOST, free // 2)))
