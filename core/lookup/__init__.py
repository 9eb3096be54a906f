"""Reading baked words, on the CPU or on a CUDA device.

It takes words and query points, and gives values. It also spells the portable reader in C, CUDA,
GLSL or HLSL.
"""

import logging
from functools import cache

from ..model.errors import DagTexError, require_known
from ..model.progress import log
from ..model.settings import BACKENDS
from .cpu import CpuBackend
from .cuda import CudaBackend
from .device import CuPyDevice, NoCuda

Backend = str | CpuBackend


@cache
def _cuda() -> CudaBackend:
    return CudaBackend(CuPyDevice())


@cache
def cuda_is_usable() -> bool:
    try:
        _cuda()
    except DagTexError as error:
        level = logging.INFO if isinstance(error, NoCuda) else logging.WARNING
        log.log(level, f"using the CPU, as {error}")
        return False
    return True


def choose_backend(backend: Backend) -> CpuBackend:
    if isinstance(backend, CpuBackend):
        return backend
    require_known("backend", backend, BACKENDS)
    return (
        _cuda() if backend == "cuda" or (backend == "auto" and cuda_is_usable()) else CpuBackend()
    )
