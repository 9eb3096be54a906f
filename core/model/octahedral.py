"""Maps of the sphere as a square.

A map of side n has n + 1 samples along it, so its edges match.
"""

from functools import cache

import numpy as np

from .arrays import Array, lengths, unit


def _on_octahedron(side: int) -> Array:
    y, x = np.indices((side + 1, side + 1)) * 2 / side - 1
    z = 1 - np.abs(x) - np.abs(y)
    fold = (-z).clip(0)
    return np.dstack((x - np.copysign(fold, x), y - np.copysign(fold, y), z))


def map_directions(side: int) -> Array:
    """Unit vectors (side + 1, side + 1, 3)."""
    return unit(_on_octahedron(side))


def solid_angles(side: int) -> Array:
    """Each sample's, up to a common factor. Those on an edge share theirs with a twin."""
    shares = np.pad(np.ones(side - 1), 1, constant_values=0.5)
    return np.outer(shares, shares) / lengths(_on_octahedron(side)) ** 3


def _places(directions: Array, side: int) -> Array:
    across = directions[:, :2] + np.copysign((-directions[:, 2:]).clip(0), directions[:, :2] + 0.0)
    across /= np.abs(directions).sum(axis=1, keepdims=True).clip(1e-20)
    return ((across + 1) * (side / 2)).clip(0, side - 1e-3).astype(np.float32)


def splatted(directions: Array, amounts: Array, side: int) -> Array:
    """A map (side + 1, side + 1) whose integral over the sphere is the `amounts` in
    `directions`.
    """
    places, total = _places(directions, side), np.zeros((side + 1, side + 1))
    for corner in ((0, 0), (0, 1), (1, 0), (1, 1)):
        nodes = places.astype(np.int64) + corner
        np.add.at(total, tuple(nodes.T[::-1]), amounts * (1 - np.abs(places - nodes)).prod(axis=1))
    return total / _steradians(side)


@cache
def _steradians(side: int) -> Array:
    return 4 * np.pi * solid_angles(side) / solid_angles(side).sum()


def sample_maps(maps: Array, which: Array | int, directions: Array) -> Array:
    """Bilinear (N, 3), from `which` of some maps (M, side + 1, side + 1, 3) for each direction."""
    side, flat = maps.shape[1] - 1, maps.reshape(-1, 3)
    places = _places(directions, side)
    corners = places.astype(np.int64)
    within: Array = places - corners.astype(np.float32)
    u, v = within[:, :1], within[:, 1:]
    first = (which * (side + 1) + corners[:, 1]) * (side + 1) + corners[:, 0]
    low, high = (
        flat.take(start, axis=0) * (1 - u) + flat.take(start + 1, axis=0) * u
        for start in (first, first + side + 1)
    )
    return low + (high - low) * v


def halved(maps: Array) -> Array:
    """Maps (M, 2n + 1, 2n + 1, 3) at half their side, through a tent filter."""
    for axis in (1, 2):
        lines = np.moveaxis(maps, axis, 0)
        lines = np.concatenate((lines[1:2, :, ::-1], lines, lines[-2:-1, :, ::-1]))
        maps = np.moveaxis((lines[:-2:2] + lines[2::2]) / 4 + lines[1:-1:2] / 2, 0, axis)
    return maps
