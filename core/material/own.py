"""A surface's own materials at points on it, for the pictures of a lighting bake."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, area_vectors, interpolate, lengths, unit
from ..model.layers import LAYERS
from ..model.material import Source
from ..model.scene import Surface
from .shader import Shader

OWN_LAYERS = ("base_color", "alpha", "emission", "orm")
_PROCEDURAL_TEXELS = 1 << 21  # at most for each mesh, where Cycles has to bake its materials first
_TEXELS_A_PIXEL = 1.0


class SurfacePoints(NamedTuple):
    triangles: Array  # (N,) int32
    barycentrics: Array  # (N, 2) float32


def _texels_for(surface: Surface, pixel_areas: Array) -> float:
    """Enough for all of it where it is nearest, in steps, so that the layers of a picture agree."""
    seen = np.intersect1d(np.flatnonzero(pixel_areas > 1e-9), surface.usable)
    areas = lengths(area_vectors(surface.vertices[surface.triangles[seen]].astype(float)))
    wanted = (
        _TEXELS_A_PIXEL * (pixel_areas[seen] / areas).max(initial=0) * surface.signature[1] ** 2
    )
    return min(2 * 4.0 ** math.ceil(math.log(max(wanted / 2, 1024), 4)), _PROCEDURAL_TEXELS)


def source_of(surface: Surface, slot: int, name: str, pixel_areas: Array | None = None) -> Source:
    """One layer of one material, for a picture in which its triangles have `pixel_areas` (T,)."""
    texels = _PROCEDURAL_TEXELS if pixel_areas is None else _texels_for(surface, pixel_areas)
    return _source(surface, slot, name, texels)


def _source(surface: Surface, slot: int, name: str, texels: float) -> Source:
    texel = surface.signature[1] / math.sqrt(texels)
    return surface.materials[slot].source(name, np.full(3, texel))


def shading_normals(
    shader: Shader, surface: Surface, points: SurfacePoints, source: Callable[[int], Source]
) -> Array:
    """Unit normals (N, 3) in the surface's space, bent by the `source` of each bumpy material."""
    normals = interpolate(surface.normals, *points)
    for slot in surface.bumpy:
        own = np.flatnonzero(surface.material_indices[points.triangles] == slot)
        if len(own):
            normals[own] = shader.shade(source(slot), *(each[own] for each in points))
    return unit(normals)


def own_values(shader: Shader, surface: Surface, points: SurfacePoints) -> dict[str, Array]:
    """The `OWN_LAYERS` and the normal, each float32 (N, channels)."""
    slots = surface.material_indices[points.triangles]
    values = {
        name: np.empty((len(slots), LAYERS[name].channels), np.float32) for name in OWN_LAYERS
    }
    texels = _texels_for(surface, shader.voxel_areas)
    for slot in np.unique(slots).tolist():
        own = np.flatnonzero(slots == slot)
        for name, column in values.items():
            found = shader.shade(
                _source(surface, slot, name, texels), *(each[own] for each in points)
            )
            column[own] = found[:, : column.shape[1]]
    bent = shading_normals(
        shader, surface, points, lambda slot: _source(surface, slot, "normal", texels)
    )
    return values | {"normal": bent}
