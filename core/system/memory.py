"""Refusing at once a job that cannot fit in memory."""

import os

from ..model.errors import DagTexError

_GIGABYTE = 1e9
_ASSUMED = 64 * _GIGABYTE  # where the system does not say


def allowed_bytes(gigabytes: float | None) -> float:
    """The user's limit, or else most of this machine's memory."""
    if gigabytes is not None:
        return gigabytes * _GIGABYTE
    try:
        return 0.8 * os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        return _ASSUMED


def require_memory(needed: float, gigabytes: float | None, remedy: str) -> None:
    allowed = allowed_bytes(gigabytes)
    if not needed <= allowed:
        raise DagTexError(
            f"this needs about {needed / _GIGABYTE:,.2f} GB of memory, and "
            f"{allowed / _GIGABYTE:,.2f} GB are allowed; {remedy}"
        )
