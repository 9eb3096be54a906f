"""Embree 4, as Blender ships it for Cycles on every platform."""

import ctypes
import sys
import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress
from ctypes import c_char_p, c_size_t, c_uint, c_void_p
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...kernels.rays.embree import FIRSTS
from ..model.arrays import Array, run_starts
from ..model.errors import DagTexError

_NAME = {"win32": "embree4.dll", "darwin": "libembree4.dylib"}.get(sys.platform, "libembree4.so.4")
_TRIANGLES, _INSTANCE, _INDICES, _VERTICES = 0, 121, 0, 1
_UINT3, _FLOAT3, _ROWS_3X4 = 0x5003, 0x9003, 0x9134
_ROBUST, _HAS_MASKS, _CULLS_BACKS = 4, 64, 65
_SIGNATURES = {
    "NewDevice": (c_void_p, c_char_p),
    "GetDeviceProperty": (c_size_t, c_void_p, c_uint),
    "GetDeviceError": (c_uint, c_void_p),
    "NewScene": (c_void_p, c_void_p),
    "SetSceneFlags": (None, c_void_p, c_uint),
    "CommitScene": (None, c_void_p),
    "ReleaseScene": (None, c_void_p),
    "NewGeometry": (c_void_p, c_void_p, c_uint),
    "SetNewGeometryBuffer": (c_void_p, c_void_p, c_uint, c_uint, c_uint, c_size_t, c_size_t),
    "SetGeometryMask": (None, c_void_p, c_uint),
    "SetGeometryInstancedScene": (None, c_void_p, c_void_p),
    "SetGeometryTransform": (None, c_void_p, c_uint, c_uint, c_void_p),
    "CommitGeometry": (None, c_void_p),
    "AttachGeometryByID": (None, c_void_p, c_void_p, c_uint),
    "ReleaseGeometry": (None, c_void_p),
}


class SharedMesh(NamedTuple):
    """Triangles in a space of their own, and where its copies are."""

    first: int  # its triangles end where the next such mesh begins
    matrices: Array  # (copies, 4, 4)


def _paths() -> Iterator[str]:
    yield _NAME  # a name alone finds the copy that is loaded already
    # A child of Blender's module has that one's scripts on its path, which hide the module itself.
    folders = [Path(each, "bpy") for each in sys.path]
    folders += [Path(sys.executable).parent, *Path(sys.prefix).parents[:2]]
    for folder in folders:
        yield from (str(folder / below / _NAME) for below in ("", "lib", "blender.shared"))


@cache
def embree() -> "Embree | None":
    for path in _paths():
        with suppress(OSError, AttributeError):
            if (found := Embree(ctypes.CDLL(path))).is_usable:
                return found
    return None


class Embree:
    def __init__(self, library: Any) -> None:
        self._rtc = library
        for name, (result, *arguments) in _SIGNATURES.items():
            function = getattr(library, f"rtc{name}")
            function.restype, function.argtypes = result, arguments
        # Any limit on its threads would hold for Cycles too, which shares their pool.
        self._device = library.rtcNewDevice(None)

    @property
    def is_usable(self) -> bool:
        has = self._rtc.rtcGetDeviceProperty
        return bool(
            self._device and has(self._device, _HAS_MASKS) and not has(self._device, _CULLS_BACKS)
        )

    def build(
        self, corners: Array, masks: Array, shared: Sequence[SharedMesh]
    ) -> tuple[Array, Array]:
        """The `order` and `handle` of a `Bvh`. Its scene lives for as long as that handle."""
        rtc, ends = self._rtc, [*(mesh.first for mesh in shared), len(corners)]
        meshes = np.arange(len(ends)).repeat(np.diff(ends, prepend=0))
        # Embree has one mask for each geometry, so each mask of each mesh becomes one.
        keys = meshes.astype(np.int64) << 32 | masks
        order = np.argsort(keys, kind="stable").astype(np.int32)
        starts = run_starts(keys[order]) if len(keys) else np.zeros(1, np.int64)
        scenes = [rtc.rtcNewScene(self._device) for _ in ends]
        for number, own in enumerate(np.split(order, starts[1:-1]) if len(keys) else ()):
            geometry = rtc.rtcNewGeometry(self._device, _TRIANGLES)
            self._fill(geometry, _VERTICES, _FLOAT3, corners[own])
            self._fill(geometry, _INDICES, _UINT3, np.arange(3 * len(own), dtype=np.uint32))
            self._attach(scenes[meshes[own[0]]], geometry, number, int(masks[own[0]]))
        number = first_copy = len(starts)
        for mesh, scene in zip(shared, scenes[1:], strict=True):
            self._commit(scene)
            for matrix in np.ascontiguousarray(mesh.matrices[:, :3], np.float32):
                geometry = rtc.rtcNewGeometry(self._device, _INSTANCE)
                rtc.rtcSetGeometryInstancedScene(geometry, scene)
                rtc.rtcSetGeometryTransform(geometry, 0, _ROWS_3X4, matrix.ctypes.data)
                self._attach(scenes[0], geometry, number, 0xFFFFFFFF)
                number += 1
            rtc.rtcReleaseScene(scene)
        calls = (
            ctypes.cast(each, c_void_p).value for each in (rtc.rtcIntersect1, rtc.rtcOccluded1)
        )
        handle = np.empty(FIRSTS + len(starts), np.int64)
        handle[:FIRSTS], handle[FIRSTS:] = (scenes[0], *calls, first_copy), starts
        weakref.finalize(handle, rtc.rtcReleaseScene, scenes[0]).atexit = False
        self._commit(scenes[0])
        return order, handle

    def _fill(self, geometry: int, kind: int, form: int, values: Array) -> None:
        buffer = self._rtc.rtcSetNewGeometryBuffer(geometry, kind, 0, form, 12, values.size // 3)
        self._check()
        ctypes.memmove(buffer, values.ctypes.data, values.nbytes)

    def _attach(self, scene: int, geometry: int, number: int, mask: int) -> None:
        self._rtc.rtcSetGeometryMask(geometry, mask)
        self._rtc.rtcCommitGeometry(geometry)
        self._rtc.rtcAttachGeometryByID(scene, geometry, number)
        self._rtc.rtcReleaseGeometry(geometry)

    def _commit(self, scene: int) -> None:
        self._rtc.rtcSetSceneFlags(scene, _ROBUST)  # or rays would slip between triangles
        self._rtc.rtcCommitScene(scene)
        self._check()

    def _check(self) -> None:
        if code := self._rtc.rtcGetDeviceError(self._device):
            cause = "it ran out of memory" if code == 4 else f"error {code}"
            raise DagTexError(f"Embree could not take the scene: {cause}")
