"""Refusing work that cannot fit, before anything is allocated."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from targetctl.errors import InputError

# Assumed where the system does not say.
DEFAULT_BYTES = 64e9


def available_bytes() -> float:
    """The machine's memory, or less if this process or its container is capped."""
    if sys.platform == "win32":
        return DEFAULT_BYTES
    import resource

    caps = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    caps += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    with suppress(OSError, ValueError):
        caps.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return float(min(cap for cap in caps if cap > 0))


def require_memory(needed: float, what: str, cure: str) -> None:
    if needed > (available := available_bytes()):
        raise InputError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, and "
            f"{available / 1e9:,.1f} GB is there. {cure}"
        )
