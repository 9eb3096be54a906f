"""A CUDA device through CuPy, or the true reason that there is none."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ..model.arrays import Array
from ..model.errors import DagTexError, cause_of
from .reader_source import reader_source


class Device(Protocol):
    """What runs kernels. One that is full raises MemoryError. No `source` means the lookups."""

    def upload(self, array: Array) -> Any: ...
    def allocate(self, shape: tuple[int, ...]) -> Any: ...
    def launch(
        self, name: str, blocks: int, threads: int, arguments: tuple[Any, ...], source: str | None
    ) -> None: ...
    def download(self, array: Any) -> Array: ...


class NoCuda(DagTexError):
    """There is no CuPy or no driver, so nobody can have expected CUDA to work."""


def _wheel_folders(name: str) -> list[Path]:
    try:
        return list(map(Path, import_module(f"nvidia.{name}").__path__))
    except ImportError:
        return []


def _header_wheels(version: str) -> list[Path]:
    """CuPy takes the headers from a wheel only if that is of NVRTC's `version`."""
    with suppress(metadata.PackageNotFoundError):
        if metadata.version("nvidia-cuda-runtime-cu12").startswith(f"{version}."):
            return _wheel_folders("cuda_runtime")
    return []


@contextmanager
def _blaming(cause: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # CuPy has no one class for its failures
        raise DagTexError(f"{cause} ({cause_of(error)})") from error


def load_cupy() -> Any:
    try:
        return import_module("cupy")
    except ImportError as error:
        if error.name == "cupy":
            raise NoCuda("CuPy is not installed; install DagTex's `cuda` extra") from error
        raise DagTexError(f"CuPy is installed, but does not load ({cause_of(error)})") from error


def require_compiler(cupy: Any) -> str:
    """Returns NVRTC's version. CuPy also needs CUDA's headers, for its own kernels."""
    # CuPy 13 does not look where pip puts NVRTC, but uses one that is loaded already.
    for folder in _wheel_folders("cuda_nvrtc"):
        for library in sorted((*folder.glob("lib/libnvrtc*.so*"), *folder.glob("bin/*.dll"))):
            with suppress(OSError):
                if ".alt" not in library.name:
                    ctypes.CDLL(str(library))
    with _blaming("NVRTC does not load; install `nvidia-cuda-nvrtc-cu12`"):
        version = "{}.{}".format(*cupy.cuda.nvrtc.getVersion())
    homes = [*map(Path, filter(None, [cupy.cuda.get_cuda_path()])), *_header_wheels(version)]
    if not any((each / "include" / "cuda_fp16.h").exists() for each in homes):
        raise DagTexError(
            f"CUDA's headers are missing; install `nvidia-cuda-runtime-cu12=={version}.*`"
        )
    return version


def require_device(cupy: Any) -> None:
    with _blaming("CUDA's runtime does not load"):
        driver = cupy.cuda.runtime.driverGetVersion()
    if not driver:
        raise NoCuda("there is no NVIDIA driver")
    if driver < 12000:
        raise DagTexError("the NVIDIA driver is older than CUDA 12; update it")
    with _blaming("the NVIDIA driver finds no device"):
        cupy.cuda.runtime.getDeviceCount()


class CuPyDevice:
    def __init__(self) -> None:
        self._cupy = load_cupy()
        self._modules: dict[str | None, Any] = {}
        require_device(self._cupy)
        require_compiler(self._cupy)
        self._module(None)

    def _module(self, source: str | None) -> Any:
        """CuPy keeps what it has compiled on disk."""
        if source not in self._modules:
            with _blaming("DagTex's CUDA code does not compile"):
                module = self._cupy.RawModule(code=source or reader_source("cuda"))
                module.compile()
            self._modules[source] = module
        return self._modules[source]

    def upload(self, array: Array) -> Any:
        return self._cupy.asarray(array)

    def allocate(self, shape: tuple[int, ...]) -> Any:
        return self._cupy.empty(shape, np.float32)

    def launch(
        self, name: str, blocks: int, threads: int, arguments: tuple[Any, ...], source: str | None
    ) -> None:
        self._module(source).get_function(name)((blocks,), (threads,), arguments)

    def download(self, array: Any) -> Array:
        return array.get()
