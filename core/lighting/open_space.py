"""The empty space of a scene, as rays from points in it find it."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.rays.bvh import Bvh
from ..model.arrays import Array
from ..model.extent import Extent
from ..rays.bvh import cast_rays


def sphere_directions(count: int) -> Array:
    """Unit vectors (count, 3) on a Fibonacci spiral."""
    z, turns = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * math.pi * (3 - 5**0.5)
    across = np.sqrt(1 - z * z)
    return np.column_stack((np.cos(turns) * across, np.sin(turns) * across, z))


AROUND = sphere_directions(32)


class OpenSpace(NamedTuple):
    bvh: Bvh
    extent: Extent

    @property
    def box(self) -> tuple[Array, Array]:
        """The corners of the space in which objects may move."""
        return self.extent.low - self.extent.room / 2, self.extent.high + self.extent.room / 2

    def hits(self, points: Array, directions: Array) -> tuple[Array, Array]:
        """Distances and labels (N, D) from each point along each of `directions` (D, 3)."""
        starts, steps = (
            points.repeat(len(directions), axis=0),
            np.tile(directions, (len(points), 1)),
        )
        distances, labels = cast_rays(self.bvh, starts, steps)
        return distances.reshape(-1, len(directions)), labels.reshape(-1, len(directions))

    def sees(self, starts: Array, ends: Array) -> Array:
        """Whether nothing lies between points (…, 3), which broadcast."""
        starts, steps = np.broadcast_arrays(starts, ends - starts)
        distances, _ = cast_rays(self.bvh, starts.reshape(-1, 3), steps.reshape(-1, 3))
        return (distances > 1).reshape(steps.shape[:-1])

    def is_buried(self, points: Array, width: float) -> Array:
        """Inside a solid most rays end within `width`, even halfway along a point's longest ray."""
        distances, _ = self.hits(points, AROUND[::2])
        shut = np.flatnonzero(np.isfinite(distances).all(axis=1))
        longest = AROUND[::2][distances[shut].argmax(axis=1)] * distances[shut].max(axis=1)[:, None]
        further, _ = self.hits(points[shut] + longest / 2, AROUND[::2])
        buried = np.zeros(len(points), bool)
        buried[shut] = np.isfinite(further).all(axis=1) & (np.median(further, axis=1) < width)
        return buried


def enclosure(distances: Array) -> Array:
    """How likely a player is to be at points with these rays (N, D): most of all indoors."""
    return 0.01 + np.isfinite(distances).mean(axis=1) ** 4
