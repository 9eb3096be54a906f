"""The materials of one surface. Each takes the direct path if it can, and else goes to Cycles."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ...core.model.arrays import Array
from ...core.model.material import Source
from ..cycles.atlas import atlas_source
from ..scene.evaluation import Placed
from .direct import DirectReader, ImageLibrary, NeedsCycles


class SurfaceMaterials:
    def __init__(self, placed: Placed, scene: Any, images: ImageLibrary) -> None:
        self._placed, self._scene = placed, scene
        self._reader = DirectReader(placed.mesh, images)
        self._sources: dict[object, list[Source]] = {}

    def slots(self) -> tuple["_Slot", ...]:
        return tuple(_Slot(self, index) for index in range(len(self._placed.materials)))

    def sources(self, map_name: str, voxel_size: Array) -> list[Source]:
        key = map_name, tuple(voxel_size)
        if key not in self._sources:
            direct: dict[int, Source] = {}
            slots = range(len(self._placed.materials))
            for slot, material in enumerate(self._placed.materials):
                with suppress(NeedsCycles):
                    direct[slot] = self._reader.source(material, map_name)
            if rest := [slot for slot in slots if slot not in direct]:
                baked = atlas_source(self._placed, rest, map_name, voxel_size, self._scene)
                direct |= dict.fromkeys(rest, baked)
            self._sources[key] = [direct[slot] for slot in slots]
        return self._sources[key]


@dataclass(frozen=True)
class _Slot:
    owner: SurfaceMaterials
    index: int

    def source(self, map_name: str, voxel_size: Array) -> Source:
        return self.owner.sources(map_name, voxel_size)[self.index]
