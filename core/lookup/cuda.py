"""Lookups through the portable reader, on a CUDA device."""

import weakref
from typing import Any

import numpy as np

from ...kernels.render.trace import Rays
from ...kernels.shadow.lookup import Receivers
from ...kernels.texture.lookup import Queries
from ...kernels.volume.march import Segments
from ..model.arrays import Array
from ..model.layers import LAYERS
from ..model.progress import log
from .cpu import CpuBackend
from .device import Device

_THREADS = 128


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
        found = self.run("dt_look_up_textures", words, shape, shape[1], inputs)
        return super().textures(words, maps, kind, queries) if found is None else found

    def trace(self, words: Array, index: int, rays: Rays) -> Array:
        count = len(rays.origins)
        found = self.run("dt_trace_rays", words, (count, 2), count, (np.int32(index), *rays))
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
        found = self.run("dt_look_up_shadows", words, (count,), count, inputs)
        return (
            super().shadows(words, light, frame, pcf, receivers, radius) if found is None else found
        )

    def volume(self, words: Array, kind: int, points: Array) -> Array:
        count = len(points)
        found = self.run("dt_look_up_volume", words, (count, 3), count, (np.int32(kind), points))
        return super().volume(words, kind, points) if found is None else found

    def march(self, words: Array, skip: bool, rays: Segments) -> Array:
        count = len(rays.origins)
        found = self.run("dt_march_volume", words, (count, 4), count, (np.int32(skip), *rays))
        return super().march(words, skip, rays) if found is None else found

    def run(
        self,
        entry: str,
        words: Array,
        shape: tuple[int, ...],
        count: int,
        inputs: tuple[Any, ...],
        source: str | None = None,
    ) -> Array | None:
        """The result of an entry point of `source`, or None if the CPU must find it."""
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
            device.launch(entry, -(-count // _THREADS), _THREADS, packed, source)
            return device.download(out)
        except MemoryError:
            log.warning("the CUDA device is out of memory, so this lookup runs on the CPU")
            return None
