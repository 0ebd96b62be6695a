"""The software and hardware that results came from."""

import platform
import re
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from rapkit import __version__
from rapkit.campaign.store.records import Session

PACKAGES = ("numpy", "numba", "scipy", "ortools", "pymoo", "loky", "distributed")


def session(command: str, jobs: int, machines: list[dict[str, Any]]) -> Session:
    versions = {"python": platform.python_version(), "rapkit": __version__}
    for name in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    home = hardware()
    everywhere = [home, *(machine for machine in machines if machine != home)]
    return Session(command, datetime.now(UTC).isoformat("T", "seconds"), jobs, versions, everywhere)


def hardware() -> dict[str, Any]:
    processor = None
    with suppress(OSError):
        processor = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    return {
        "host": platform.node(),
        "system": f"{platform.system()} {platform.release()}",
        "processor": processor[1] if processor else platform.processor() or platform.machine(),
        "cores": psutil.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30, 1),
    }
