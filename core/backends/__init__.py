"""Where lookups run."""

from ..errors import require_known
from ..settings import BACKENDS
from .cpu import CpuBackend


def choose_backend(name: str) -> CpuBackend:
    require_known("backend", name, BACKENDS)
    return CpuBackend()
