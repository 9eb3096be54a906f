"""Refusing at once a job that cannot fit in memory."""

import ctypes
import os
import sys

from ..model.errors import DagTexError

_GIGABYTE = 1e9


def physical_bytes() -> int:
    if sys.platform == "win32":
        # MEMORYSTATUSEX starts with its own size, and its second 64-bit field is the total.
        status = (ctypes.c_uint64 * 8)(64)
        ctypes.WinDLL("kernel32").GlobalMemoryStatusEx(status)
        return status[1]
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def allowed_bytes(gigabytes: float | None) -> float:
    """The user's limit, or else most of this machine's memory."""
    return 0.8 * physical_bytes() if gigabytes is None else gigabytes * _GIGABYTE


def require_memory(needed: float, gigabytes: float | None, remedy: str) -> None:
    allowed = allowed_bytes(gigabytes)
    if not needed <= allowed:
        raise DagTexError(
            f"this needs about {needed / _GIGABYTE:,.2f} GB of memory, and "
            f"{allowed / _GIGABYTE:,.2f} GB are allowed; {remedy}"
        )
