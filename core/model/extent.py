"""How large a scene is where it has detail. A ground plane may be far larger than the rest."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, area_vectors, bounds, lengths
from .lamp import Lamp
from .scene import Scene

_HIGHEST_LAMP = 12.0  # metres; one that is higher lights the ground evenly, as a sun does
_WIDEST_POOL = 0.85  # a cosine; less spreads the voxels over more ground


def without_ground(corners: Array) -> Array:
    """Triangles (T, 3, 3) less those in one plane that has most of their area, if any are left."""
    oriented = area_vectors(corners)
    areas = lengths(oriented)
    largest = int(areas.argmax())
    normal, reach = oriented[largest] / areas[largest], np.ptp(corners[largest], axis=0).max()
    in_plane = np.abs((corners - corners[largest, 0]) @ normal).max(axis=1) < 1e-6 * reach
    is_ground = areas[in_plane].sum() > 0.5 * areas.sum() and not in_plane.all()
    return corners[~in_plane] if is_ground else corners


def _pool(lamp: Lamp, ground: float, highest: float) -> Array:
    """Two corners of the ground that a lamp is aimed at, or none. Its light is detail too."""
    place, axis = lamp.matrix[:3, 3], lamp.axis
    if (
        lamp.kind in ("sun", "point")
        or not 0 < (height := place[2] - ground) < highest
        or axis[2] > -0.2
    ):
        return np.empty((0, 3))
    distance, cosine = height / -axis[2], max(lamp.cone[3], _WIDEST_POOL)
    reach = distance * np.sqrt(1 - cosine**2) / cosine * np.array((1, 1, 0))
    return place + distance * axis + np.array((-reach, reach))


@dataclass(frozen=True)
class Extent:
    """Lengths in the world that a lighting bake takes its scale from."""

    low: Array  # (3,): the box around all but the ground, and around the lamps' pools on that
    high: Array
    metre: float = 1.0

    @classmethod
    def of(cls, scene: Scene) -> "Extent":
        corners = np.concatenate([each.world_corners() for each in scene.instances])
        low, high = bounds(detail := without_ground(corners))
        if len(detail) < len(corners):
            whole = bounds(corners)
            pools = [_pool(each, whole[0][2], _HIGHEST_LAMP * scene.metre) for each in scene.lamps]
            low, high = bounds(np.vstack((low, high, *pools)).clip(*whole))
        return cls(low, high, scene.metre)

    @property
    def diagonal(self) -> float:
        return float(lengths(self.high - self.low))

    def distance_to(self, points: Array) -> Array:
        """How far points (N, 3) are outside the box."""
        return lengths(points - points.clip(self.low, self.high))

    @property
    def room(self) -> float:
        """About the least distance from which a player sees a surface."""
        return min(self.diagonal / 8, 2.0 * self.metre)

    @property
    def finest(self) -> float:
        """The width of the smallest cell that is worth its cost."""
        return min(self.diagonal / 400, 0.015 * self.metre)

    @property
    def point_width(self) -> float:
        """Of the square over which the light at one point is measured."""
        return self.finest / 40
