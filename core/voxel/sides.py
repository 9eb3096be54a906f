"""Choosing a mesh's sides.

Faces that lie within a filter's reach but point different ways would bleed into each other. Each
side is a root of its own for the normals near one axis, and a mesh gets as few as keep them apart.
"""

from itertools import product

import numpy as np

from ...kernels.voxel.sides import count_conflicts
from ..model.arrays import Array, area_vectors, lengths, run_starts, unit
from .macrocells import ONE_SIDE, binned

_REACH = 4.0  # voxels; faces within twice this share a filter footprint at mip level 2
_TOLERATED = 0.25  # of the cells; past it, eight more sides are worth their memory
AXES = np.concatenate((np.eye(3), -np.eye(3)))
_DIAGONALS = unit(np.array(list(product((1.0, -1.0), repeat=3))))


def choose_sides(corners: Array) -> Array:
    """The axes (sides, 3) for triangles in grid space: one zero axis, or 6 or 14 unit ones."""
    oriented = area_vectors(corners)
    facing = unit(oriented)
    codes, triangles = binned(corners, np.arange(len(corners), dtype=np.int32), _REACH)
    order = np.argsort(codes, kind="stable")
    starts, triangles = run_starts(codes[order]), triangles[order]

    def conflicts(axes: Array, least_cosine: float) -> float:
        sides = (facing @ axes.T).argmax(axis=1)
        return count_conflicts(starts, triangles, facing, sides, least_cosine) / (len(starts) - 1)

    if conflicts(ONE_SIDE, 0.35) == 0:
        return ONE_SIDE
    frame = dominant_frame(facing, lengths(oriented))
    # One of six sides can still hold two faces at a right angle, as on a tilted box.
    if conflicts(AXES @ frame, 0.02) < _TOLERATED:
        return AXES @ frame
    return np.concatenate((AXES, _DIAGONALS)) @ frame


def dominant_frame(facing: Array, areas: Array) -> Array:
    """Three perpendicular axes, along the largest flat regions if there are any."""
    first = _commonest(facing, areas)
    if first is None:
        return np.eye(3)
    across = np.abs(facing @ first) < 0.1
    second = _commonest(facing[across], areas[across])
    if second is None:
        second = np.eye(3)[np.abs(first).argmin()]
    second = unit(second - first * (second @ first))
    return np.array([first, second, np.cross(first, second)])


def _commonest(facing: Array, areas: Array) -> Array | None:
    bins = np.rint(facing * 15 + 15).astype(np.int64) @ (1, 32, 1024)
    totals = np.bincount(bins, areas, minlength=1)
    if totals.max() <= 0.03 * areas.sum():
        return None
    members = bins == totals.argmax()
    return unit(areas[members] @ facing[members])
