"""Where a player may stand, and from that how likely each surface is to be seen from near by.

A floor is whatever has headroom above it. It counts more the more walls are around it, and little
if it is a roof: open to the sky, with another floor below. The inside of a solid does not count.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...kernels.lighting.sites import Anchors
from ..model.arrays import Array, area_vectors, lengths
from ..rays.bvh import cast_rays, first_triangles
from ..rays.nearest import Nearest
from .open_space import OpenSpace, sphere_directions
from .tuning import TUNING

_SPACING, _EYE_HEIGHT, _HEADROOM = 0.75, 0.8, 0.9  # in rooms
_MOST_COLUMNS, _MOST_LAYERS = 100_000, 200
_NEAREST = 6  # viewpoints that are tried for a surface
_MOSTLY = 0.75
_AROUND = sphere_directions(28)
_LEVEL = (_AROUND[:, 2] > -0.08) & (_AROUND[:, 2] < 0.4)


def _floors(space: OpenSpace, spacing: float) -> tuple[Array, Array]:
    """Points on all floors, found by rays from above, and whether each has another below it."""
    (low, high), room = space.box, space.extent.room
    x, y = np.meshgrid(*(np.arange(low[a] + 0.317 * spacing, high[a], spacing) for a in (0, 1)))
    points = np.column_stack((x.ravel(), y.ravel(), np.full(x.size, high[2] + room)))
    columns, floors, their_columns = np.arange(x.size), [points[:0]], [np.empty(0, np.int64)]
    for _ in range(_MOST_LAYERS):
        drops, _ = cast_rays(space.bvh, points, np.array((0, 0, -1.0)))
        is_hit = np.isfinite(drops)
        points, columns, drops = points[is_hit], columns[is_hit], drops[is_hit]
        if not len(points):
            break
        points[:, 2] -= drops + space.extent.finest / 10
        floors.append(points[drops > _HEADROOM * room])
        their_columns.append(columns[drops > _HEADROOM * room])
    points, columns = np.concatenate(floors), np.concatenate(their_columns)
    lowest = np.full(x.size, np.inf)
    np.minimum.at(lowest, columns, points[:, 2])
    return points, points[:, 2] > lowest[columns]


def is_inside_a_solid(
    space: OpenSpace, eyes: Array, sources: Array, backs: float = _MOSTLY
) -> Array:
    """Such a point sees over this share of `backs`. So may one in a room, but that sees a lamp."""
    if not len(space.bvh.corners):
        return np.zeros(len(eyes), bool)
    directions = np.tile(_AROUND, (len(eyes), 1))
    _, hits = first_triangles(space.bvh, eyes.repeat(len(_AROUND), axis=0), directions)
    is_back = np.einsum("ni,ni->n", area_vectors(space.bvh.corners)[hits], directions) > 0
    is_inside = (is_back & (hits >= 0)).reshape(-1, len(_AROUND)).mean(axis=1) > backs
    if len(sources) and is_inside.any():
        _, nearest = Nearest(sources).to(own := eyes[is_inside], _NEAREST)
        lit = space.sees(own[:, None], 0.99 * sources[nearest] + 0.01 * own[:, None])
        is_inside[is_inside] = ~lit.any(axis=1)
    return is_inside


@dataclass(frozen=True, eq=False)
class Viewpoints:
    eyes: Array  # (N, 3)
    weights: Array  # (N,): 1 indoors
    floor: float  # the area that they stand for, by those weights and in square rooms

    @classmethod
    def of(cls, space: OpenSpace, sources: Array) -> "Viewpoints":
        """`sources` (N, 3) are where light starts."""
        (low, high), room = space.box, space.extent.room
        spacing = max(_SPACING * room, float(np.prod((high - low)[:2]) / _MOST_COLUMNS) ** 0.5)
        floors, is_upper = _floors(space, spacing)
        eyes = floors + (0, 0, _EYE_HEIGHT * room)
        distances, _ = space.hits(eyes, _AROUND)
        walled = (1 / (1 + np.square(distances[:, _LEVEL] / (TUNING.far_wall * room)))).mean(axis=1)
        covered = np.isfinite(distances[:, _AROUND[:, 2] > 0]).mean(axis=1)
        grounded = np.isfinite(distances[:, _AROUND[:, 2] < -0.15]).mean(axis=1)
        weights = TUNING.open_ground + (1 - TUNING.open_ground) * walled**TUNING.wall_exponent
        weights *= grounded**2 * np.where(is_upper, covered**TUNING.roof_exponent, 1)
        weights[covered == 1] *= ~is_inside_a_solid(space, eyes[covered == 1], sources)
        kept = weights > TUNING.least_presence
        return cls(eyes[kept], weights[kept], float(weights[kept].sum()) * (spacing / room) ** 2)

    @cached_property
    def _tree(self) -> Nearest:
        return Nearest(self.eyes)

    def watching(self, space: OpenSpace, anchors: Anchors) -> Array:
        """For each anchor, the weight of the best viewpoint in sight, less if that is far away."""
        if not (len(self.eyes) and len(anchors.points)):
            return np.zeros(len(anchors.points))
        near = anchors.clearance.clip(max=2 * space.extent.room)
        ahead = anchors.points + anchors.normals * near[:, None] / 2
        _, nearest = self._tree.to(ahead, _NEAREST)
        points, eyes = anchors.points[:, None], self.eyes[nearest]
        is_in_front = np.einsum("nki,ni->nk", eyes - points, anchors.normals) > 0
        # From how far an open surface is seen is known already, by its clearance.
        expected = anchors.clearance.clip(2 * space.extent.room)[:, None]
        nearness = (expected / lengths(eyes - points).clip(expected)) ** 2
        return (self.weights[nearest] * nearness * is_in_front * space.sees(points, eyes)).max(1)
