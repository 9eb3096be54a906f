"""The materials of one surface. Each takes the direct path if it can, and else goes to Cycles."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from ...core.model.arrays import Array
from ...core.model.layers import LAYERS, TRANSMITTANCE, Layer
from ...core.model.material import Attribute, Constant, Source
from ..cycles.answers import Originals
from ..cycles.atlas import atlas_source
from ..scene.evaluation import Placed
from .closures import transmittance
from .direct import ImageLibrary, NeedsCycles, Principled
from .nodes import is_bare_color, node_tree
from .recipes import RECIPES


class SurfaceMaterials:
    def __init__(self, placed: Placed, originals: Originals, images: ImageLibrary) -> None:
        self._placed, self._originals = placed, originals
        self._principled = cache(partial(Principled, mesh=placed.mesh, images=images))
        self._sources: dict[object, list[Source]] = {}

    def slots(self) -> tuple["_Slot", ...]:
        return tuple(_Slot(self, index) for index in range(len(self._placed.materials)))

    def sources(self, map_name: str, voxel_size: Array) -> list[Source]:
        key = map_name, tuple(voxel_size)
        if key not in self._sources:
            layer = TRANSMITTANCE if map_name == TRANSMITTANCE.name else LAYERS[map_name]
            direct: dict[int, Source] = {}
            slots = range(len(self._placed.materials))
            for slot, material in enumerate(self._placed.materials):
                with suppress(NeedsCycles):
                    direct[slot] = self._direct(material, layer)
            if rest := [slot for slot in slots if slot not in direct]:
                baked = atlas_source(self._placed, rest, layer, voxel_size, self._originals)
                direct |= dict.fromkeys(rest, baked)
            self._sources[key] = [direct[slot] for slot in slots]
        return self._sources[key]

    def _direct(self, material: Any, layer: Layer) -> Source:
        recipe, tree = RECIPES[layer.name], node_tree(material)
        neutral = Constant(layer.neutral[: layer.channels])
        if layer is TRANSMITTANCE:
            least, most = transmittance(material)
            if (least == most).all():
                return Constant(tuple(least.tolist()))
        if not tree:
            return recipe.without_nodes(material, self._placed.mesh) or neutral
        if layer.name == "emission" or not is_bare_color(tree):
            return recipe.read(self._principled(tree))
        if layer.name == "normal":
            return Attribute(self._placed.mesh.geometry.normals)
        return Constant((0.0, 0.0, 0.0)) if layer.name == "base_color" else neutral


@dataclass(frozen=True)
class _Slot:
    owner: SurfaceMaterials
    index: int

    def source(self, map_name: str, voxel_size: Array) -> Source:
        return self.owner.sources(map_name, voxel_size)[self.index]
