"""A mesh's own materials as the viewport's shader takes them."""

from functools import cache
from typing import Any

import numpy as np

from ...core.material.flatten import NotFlat, flatten, flatten_normal_map
from ...core.material.images import PyramidCache
from ...core.material.own import OWN_LAYERS, source_of
from ...core.model.arrays import Array
from ...core.model.digest import digest
from ...core.model.material import Constant
from ...core.model.scene import Surface
from .contents import Part

_WHITE, _UPRIGHT = Constant((1.0,)), Constant((0.0, 0.0, 1.0))


class PartMaker:
    """Instances of a mesh share their parts, and equal textures are kept once."""

    def __init__(self) -> None:
        self._pyramids = PyramidCache()
        self._textures: dict[str, Array] = {}
        self.of = cache(self._parts)

    def _parts(self, surface: Surface, is_baked: bool) -> list[Part] | None:
        """With `is_baked` the materials come from a DAG. None means that they have to."""
        try:
            return [
                self._part(surface, slot, is_baked)
                for slot in np.unique(surface.material_indices).tolist()
            ]
        except NotFlat:
            return None

    def _part(self, surface: Surface, slot: int, is_baked: bool) -> Part:
        triangles = np.flatnonzero(surface.material_indices == slot)
        sources = (_WHITE if is_baked else source_of(surface, slot, name) for name in OWN_LAYERS)
        layers = [flatten(source, self._pyramids) for source in sources]
        if slot in surface.bumpy and not is_baked:
            layers.append(flatten_normal_map(source_of(surface, slot, "normal"), self._pyramids))
        else:
            layers.append(flatten(_UPRIGHT, self._pyramids))

        def at_corners(values: Array | None, neutral: Any) -> Array:
            own = np.array(neutral) if values is None else values[triangles][..., : len(neutral)]
            return np.broadcast_to(own, (len(triangles), 3, len(neutral))).astype(np.float32)

        uvs = [at_corners(layer.uvs, (0, 0)) for layer in layers]
        attributes = {
            "surface_uvs": np.dstack(uvs[:2]),
            "other_uvs": np.dstack(uvs[2:4]),
            "gloss": np.dstack((uvs[4], at_corners(None, surface.gloss[slot]))),
            "tint": at_corners(layers[0].corners, (1, 1, 1)),
            "tangent": at_corners(layers[4].corners, (0, 0, 0, 0)),
        }
        textures = [self._textures.setdefault(digest(each.levels), each.levels) for each in layers]
        return Part(triangles, textures, attributes, slot in surface.see_through)
