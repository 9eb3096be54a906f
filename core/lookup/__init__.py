"""Reading baked words, on the CPU or on a CUDA device.

It takes words and query points, and gives values. It also spells the portable reader in C, CUDA,
GLSL or HLSL.
"""

from functools import cache

from ..model.errors import DagTexError, require_known
from ..model.settings import BACKENDS
from .cpu import CpuBackend
from .cuda import CudaBackend, CuPyDevice

Backend = str | CpuBackend


@cache
def _cuda() -> CudaBackend:
    return CudaBackend(CuPyDevice())


@cache
def cuda_is_usable() -> bool:
    try:
        _cuda()
    except DagTexError:
        return False
    return True


def choose_backend(backend: Backend) -> CpuBackend:
    if isinstance(backend, CpuBackend):
        return backend
    require_known("backend", backend, BACKENDS)
    return (
        _cuda() if backend == "cuda" or (backend == "auto" and cuda_is_usable()) else CpuBackend()
    )
