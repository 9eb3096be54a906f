"""A surface's own materials at points on it, for the pictures of a lighting bake."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..model.arrays import Array, interpolate, unit
from ..model.layers import LAYERS
from ..model.material import Source
from ..model.scene import Surface
from .shader import Shader

OWN_LAYERS = ("base_color", "alpha", "emission", "orm")
_PROCEDURAL_TEXELS = 1 << 21  # for each mesh, where Cycles has to bake its materials first


class SurfacePoints(NamedTuple):
    triangles: Array  # (N,) int32
    barycentrics: Array  # (N, 2) float32


def source_of(surface: Surface, slot: int, name: str) -> Source:
    """One layer of one material, at the detail that a picture needs."""
    texel = surface.signature[1] / math.sqrt(_PROCEDURAL_TEXELS)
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
    for slot in np.unique(slots).tolist():
        own = np.flatnonzero(slots == slot)
        for name, column in values.items():
            found = shader.shade(source_of(surface, slot, name), *(each[own] for each in points))
            column[own] = found[:, : column.shape[1]]
    bent = shading_normals(shader, surface, points, lambda slot: source_of(surface, slot, "normal"))
    return values | {"normal": bent}
