"""Hair curves as tubes, for shadow maps."""

from typing import Any

import numpy as np

from ...core.model.arrays import Array, unit
from ...core.model.material import Constant, Source
from ...core.model.scene import Surface
from ..scratch import read

_DEFAULT_RADIUS = 0.005
_SIDES = 6
_CORNER = 1.047  # in radii: such a tube is then as wide as a round one, on average


class _Opaque:
    def source(self, map_name: str, voxel_size: Array) -> Source:
        return Constant((0.0,))


def read_strands(curves: Any) -> Surface | None:
    """A prism around each segment between two control points."""
    if not len(curves.points):
        return None
    points, radius = (
        read(curves.attributes["position"].data, "vector", 3),
        curves.attributes.get("radius"),
    )
    starts = read(curves.curve_offset_data, "value", 1, np.int32)
    radii = read(radius.data, "value") if radius else np.full(len(points), _DEFAULT_RADIUS)
    if radius and radius.domain == "CURVE":
        radii = radii.repeat(np.diff(starts))
    firsts = np.setdiff1d(np.arange(len(points)), starts - 1)
    ends = np.column_stack((firsts, firsts + 1))
    along = unit(points[firsts + 1] - points[firsts])
    across = unit(np.cross(along, np.where(np.abs(along[:, 2:]) < 0.9, (0.3, 0.1, 1), (1, 0.3, 0))))
    side = np.arange(_SIDES)
    turns, after = np.exp(2j * np.pi * side / _SIDES)[:, None], (side + 1) % _SIDES
    ring = turns.real * across[:, None] + turns.imag * np.cross(along, across)[:, None]
    vertices = points[ends][:, :, None] + _CORNER * radii[ends][..., None, None] * ring[:, None]
    faces = np.concatenate(
        (np.c_[side, after, after + _SIDES], np.c_[side, after + _SIDES, side + _SIDES])
    )
    triangles = (
        (2 * _SIDES * np.arange(len(ends))[:, None, None] + faces).reshape(-1, 3).astype(np.int32)
    )
    normals = np.broadcast_to(np.float32(0), (len(triangles), 3, 3))
    flat, slots = vertices.reshape(-1, 3).astype(np.float32), np.zeros(len(triangles), np.int32)
    surface = Surface(flat, triangles, normals, slots, (_Opaque(),))
    return surface if len(surface.usable) else None
