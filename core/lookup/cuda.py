"""Lookups through the portable reader, on a CUDA device."""

import ctypes
import weakref
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from ...kernels.render.trace import Rays
from ...kernels.shadow.lookup import Receivers
from ...kernels.texture.lookup import Queries
from ...kernels.volume.march import Segments
from ..model.arrays import Array
from ..model.errors import DagTexError
from ..model.layers import LAYERS
from ..model.progress import log
from .cpu import CpuBackend
from .reader_source import reader_source

_THREADS = 128


def load_nvrtc() -> None:
    """CuPy 13 does not look where pip puts NVRTC, but uses one that is loaded already."""
    with suppress(ImportError, OSError):
        for folder in map(Path, import_module("nvidia.cuda_nvrtc").__path__):
            for library in sorted((*folder.glob("lib/libnvrtc*.so*"), *folder.glob("bin/*.dll"))):
                if ".alt" not in library.name:
                    ctypes.CDLL(str(library))


class Device(Protocol):
    """What runs kernels. A device that is full raises MemoryError."""

    def upload(self, array: Array) -> Any: ...
    def allocate(self, shape: tuple[int, ...]) -> Any: ...
    def launch(self, name: str, blocks: int, threads: int, arguments: tuple[Any, ...]) -> None: ...
    def download(self, array: Any) -> Array: ...


class CuPyDevice:
    def __init__(self) -> None:
        try:
            import cupy
        except ImportError as error:
            raise DagTexError(
                "the CUDA back end needs CuPy; install `cupy-cuda12x`, or use the cpu back end"
            ) from error
        try:
            cupy.cuda.runtime.getDeviceCount()
            load_nvrtc()
            self._module = cupy.RawModule(code=reader_source("cuda"))
            self._module.compile()
        except Exception as error:  # CuPy has no one class for a missing driver, device or NVRTC
            raise DagTexError(
                f"CuPy found no usable CUDA device ({error}); use the cpu back end"
            ) from error
        self._cupy = cupy

    def upload(self, array: Array) -> Any:
        return self._cupy.asarray(array)

    def allocate(self, shape: tuple[int, ...]) -> Any:
        return self._cupy.empty(shape, np.float32)

    def launch(self, name: str, blocks: int, threads: int, arguments: tuple[Any, ...]) -> None:
        self._module.get_function(name)((blocks,), (threads,), arguments)

    def download(self, array: Any) -> Array:
        return array.get()


class CudaBackend(CpuBackend):
    """Each baked buffer is uploaded once, and kept for as long as its host copy lives."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._resident: dict[int, Any] = {}

    def textures(self, words: Array, maps: Array, kind: int, queries: Queries) -> Array:
        if len(maps) > len(LAYERS):  # the kernel has registers for as many as DagTex bakes
            halves = np.array_split(maps, 2)
            return np.concatenate([self.textures(words, half, kind, queries) for half in halves])
        shape = len(maps), len(queries.objects), 3
        inputs = maps, np.int32(len(maps)), np.int32(kind), *queries
        found = self._run("dt_look_up_textures", words, shape, shape[1], inputs)
        return super().textures(words, maps, kind, queries) if found is None else found

    def trace(self, words: Array, index: int, rays: Rays) -> Array:
        count = len(rays.origins)
        found = self._run("dt_trace_rays", words, (count, 2), count, (np.int32(index), *rays))
        return super().trace(words, index, rays) if found is None else found

    def shadows(
        self,
        words: Array,
        light: int,
        frame: int,
        pcf: int,
        receivers: Receivers,
        radius: float | None = None,
    ) -> Array:
        count = len(receivers.points)
        inputs = (
            *np.array([light, frame, pcf], np.int32),
            np.float32(-1 if radius is None else radius),
            *(a.astype(np.float32) for a in receivers),
        )
        found = self._run("dt_look_up_shadows", words, (count,), count, inputs)
        return (
            super().shadows(words, light, frame, pcf, receivers, radius) if found is None else found
        )

    def volume(self, words: Array, kind: int, points: Array) -> Array:
        count = len(points)
        found = self._run("dt_look_up_volume", words, (count, 3), count, (np.int32(kind), points))
        return super().volume(words, kind, points) if found is None else found

    def march(self, words: Array, skip: bool, rays: Segments) -> Array:
        count = len(rays.origins)
        found = self._run("dt_march_volume", words, (count, 4), count, (np.int32(skip), *rays))
        return super().march(words, skip, rays) if found is None else found

    def _run(
        self, entry: str, words: Array, shape: tuple[int, ...], count: int, inputs: tuple[Any, ...]
    ) -> Array | None:
        """The result, or None if the CPU must find it."""
        if not count:
            return None
        device = self._device
        try:
            if id(words) not in self._resident:
                self._resident[id(words)] = device.upload(words)
                weakref.finalize(words, self._resident.pop, id(words), None)
            out = device.allocate(shape)
            arguments = [
                device.upload(np.ascontiguousarray(each)) if isinstance(each, np.ndarray) else each
                for each in inputs
            ]
            packed = self._resident[id(words)], out, np.uint32(count), *arguments
            device.launch(entry, -(-count // _THREADS), _THREADS, packed)
            return device.download(out)
        except MemoryError:
            log.warning("the CUDA device is out of memory, so this lookup runs on the CPU")
            return None
